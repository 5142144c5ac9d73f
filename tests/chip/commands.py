"""A builder's first evening: the real commands, on a new board behind a serial port."""

import json
import subprocess
import sys
import time
from urllib.parse import urlsplit
from urllib.request import urlopen

import numpy as np

from capnokit import analyze, read, simulate
from capnokit.readers.handheld import read_log
from tests.benchmarks.figure import Figure

_CAPNO = [sys.executable, "-m", "capnokit"]


def _capno(port, *arguments):
    command = [*_CAPNO, *map(str, arguments), "--port", port, "--json"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def _etco2_on_the_page(port, folder):
    command = [*_CAPNO, "monitor", "--port", port, "--out", folder, "--no-browser", "--clock"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as monitor:
        try:
            page = urlsplit(monitor.stdout.readline().split()[2])
            address = page._replace(path=page.path.rstrip("/") + "/state").geturl()
            for _ in range(120):
                time.sleep(1)
                with urlopen(address) as reply:
                    status = json.load(reply)["status"]
                if status and status["etco2_mmhg"]:
                    return status["etco2_mmhg"]
            return np.nan
        finally:
            monitor.terminate()


def first_evening(new_pico):
    patient = simulate("healthy", duration_s=600)[0]
    pico = new_pico(patient)
    with pico.plugged_in() as port:
        time.sleep(3)  # A new board formats its flash.
        flashed = _capno(port, "flash", "--board", "pico")
        yield Figure(
            f"capno flash: files on MicroPython {flashed['micropython']}", flashed["files"]
        )
        faults = [f for f in _capno(port, "doctor")["findings"] if f["state"] == "fault"]
        yield Figure("capno doctor: faults", len(faults), at_most=0)
        etco2_mmhg = _etco2_on_the_page(port, pico.folder)
        yield Figure("capno monitor: EtCO2", etco2_mmhg, "mmHg", at_least=36, at_most=40)
        _capno(port, "record", pico.folder / "live.csv", "--duration", 20)
        number = _capno(port, "config")["status"]["recording"]
        _capno(port, "config", "--stop")
        saved = _capno(port, "download", number, "--out", pico.folder)["file"]

    live, sent = (np.round(100 * r.co2_mmhg) for r in (read(pico.folder / "live.csv"), patient))
    windows = np.lib.stride_tricks.sliding_window_view(sent, len(live))
    start = np.abs(windows[:, :100] - live[:100]).sum(axis=1).argmin()
    unlike = np.sum(~(np.abs(windows[start] - live) <= 1))
    yield Figure(f"capno record: samples unlike those sent, of {len(live)}", unlike, at_most=0)
    stored = [breath["t_exp_s"] for breath in read_log(saved).breaths]
    again = np.array([breath["t_exp_s"] for breath in analyze(saved).breaths])
    missed = sum(np.abs(again - t_s).min() > 0.2 for t_s in stored)
    name = f"capno download: breaths not found again, of {len(stored)}"
    yield Figure(name, missed if stored else np.nan, at_most=0)
    yield Figure("  sensor bytes lost all evening", pico.last_run.bytes_lost, at_most=0)

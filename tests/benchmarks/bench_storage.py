"""Recording and link: hours in 1 MB of littlefs, fidelity, power cuts, work and memory."""

import tempfile
from pathlib import Path

import numpy as np

from capnofw.storage.recorder import Recorder
from capnokit import analyze, read, simulate
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers import find_recordings
from capnokit.resample import resample, to_samples
from capnokit.runtimes.mpy import compile_tree
from capnokit.runtimes.unix import find_micropython
from capnokit.runtimes.wasm import run_wasm, wasm_available
from tests import littlefs
from tests.benchmarks.figure import Figure, Unavailable
from tests.real_data import REAL_DATA

# The whole disk: littlefs's own blocks and the 32 kB that the recorder leaves free are part of it.
DISK_BLOCKS = 1_000_000 // 4096
PLAIN_HOURS = 1_000_000 / (2 * 20 * 3600)


def capacity(micropython, folder, name, samples):
    full = littlefs.fill(micropython, folder, DISK_BLOCKS, samples)
    assert len(full["co2_mmhg"]) == full["fed"]
    hours = full["fed"] / 20 / 3600
    yield Figure(
        f"hours in 1 MB, {name}",
        hours,
        "h",
        at_least=7.5,
        baseline=PLAIN_HOURS,
        baseline_name="bare 16-bit samples",
    )
    yield Figure("  flash erases a minute", full["erases"] / hours / 60)


def through_the_recorder(recording, folder):
    recorder = Recorder(100, f"{folder}/")
    recorder.start({})
    for sample in to_samples(recording, 100).tolist():
        recorder.sample(sample)
    recorder.stop()
    return read(recorder.path_of(recorder.number))


def agreement(pairs):
    """F1 of the breaths of two analyses, paired within 0.25 s, and their mean EtCO2 difference."""
    total, errors = 0, []
    for ours, theirs in pairs:
        total += len(ours) + len(theirs)
        for breath in ours:
            near = [b for b in theirs if abs(b["t_exp_s"] - breath["t_exp_s"]) <= 0.25]
            errors += [abs(b["etco2_mmhg"] - breath["etco2_mmhg"]) for b in near[:1]]
    return 2 * len(errors) / total, float(np.mean(errors))


def fidelity(recordings, folder):
    live = [analyze(resample(recording, 100)).breaths for recording in recordings]
    stored = [analyze(through_the_recorder(r, folder)).breaths for r in recordings]
    ideal = [analyze(resample(recording, 20)).breaths for recording in recordings]
    (f1, error), (ideal_f1, ideal_error) = (
        agreement(zip(live, other, strict=True)) for other in (stored, ideal)
    )
    beside = {"baseline_name": "unrounded 20 Hz"}
    name = f"real: download against live 100 Hz, {sum(map(len, live))} breaths"
    yield Figure(f"{name}, F1", f1, at_least=0.99, baseline=ideal_f1, **beside)
    yield Figure("  EtCO2 difference", error, "mmHg", at_most=0.1, baseline=ideal_error, **beside)


def power_cuts(micropython, folder):
    cuts = littlefs.power_cuts(micropython, folder, 1000, seed=1)
    lazy = littlefs.power_cuts(micropython, folder, 100, seed=1, sync=False)
    yield Figure(
        "1,000 power cuts: most lost",
        max(cut["lost_s"] for cut in cuts),
        "s",
        at_most=10,
        baseline=max(cut["lost_s"] for cut in lazy),
        baseline_name="syncing only a full buffer",
    )
    checks = ("wave_right", "earlier_kept", "settings_kept", "number_new", "subject_kept")
    harmed = [not all(cut[check] for check in checks) for cut in cuts]
    yield Figure("  cuts that harmed anything else", sum(harmed), at_most=0)


WORK = """
import io, micropython
from capnofw.clinical.monitor import Monitor
from capnofw.link import frame
from capnofw.link.server import Link
from capnofw.state.case import Case
from capnofw.state.device import Device
from capnofw.storage import catalog, recorder, settings
catalog.room_bytes = lambda root: 1 << 20
recorder._catalog = lambda: catalog
catalog.open = recorder.open = lambda path, mode: io.BytesIO()

class App:
    rate_hz = 100
    state = "ok"
    def read(self):
        return next(self.incoming, -1)
    def write(self, data):
        return len(data)

def run():
    mark()  # The first one allocates.
    app = App()
    stored = recorder.Recorder(100, "/job/")
    device = Device("bench", settings.Settings("/nowhere/"), app, stored)
    link = Link(app, Case(device, Monitor(100)))
    link.boot = 1
    stored.start({})
    before = gc.mem_alloc()
    mark()
    for i in range(700):
        stored.sample(i * 37 % 4000)
        link.sample(i)
    mark()
    allocated = gc.mem_alloc() - before
    mark()
    for do in ("wave", "status"):
        app.incoming = iter(frame.encode(frame.REQUEST, {"id": 1, "do": do, "first": 0}))
        while link.poll():
            mark()
    stored.stop()
    mark()
    print(allocated)
run()
"""


def work(folder):
    compile_tree(FIRMWARE_PACKAGE, folder / "capnofw")
    done = run_wasm(WORK, import_path=[folder])
    assert done.ok, done.stderr
    _, samples, _, *passes = np.diff(done.marks)
    yield Figure("recorder and link, per 100 Hz sample", samples / 700, "fuel")
    yield Figure("  allocated in 700 samples", int(done.stdout), "B", at_most=0)
    yield Figure("  longest pass, flash and console excluded", max(passes), "fuel", at_most=800_000)


def run():
    micropython = find_micropython()
    if micropython is None or not wasm_available():
        raise Unavailable("needs the MicroPython unix port and the WASM runtime")
    noisy = {"duration_s": 600, "rate_hz": 20, "noise_mmhg": 1.0}
    waves = {
        "simulated, 1 mmHg noise": to_samples(simulate("healthy", **noisy)[0], 20),
        "the same at 60 breaths/min": to_samples(simulate("healthy", rr_bpm=60, **noisy)[0], 20),
    }
    invivo = REAL_DATA / "capnobase" / "invivo"
    real = [read(path) for path in find_recordings(invivo)] if invivo.is_dir() else []
    if real:
        waves["real (CapnoBase InVivo)"] = np.concatenate([to_samples(r, 20) for r in real])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        figures = [f for item in waves.items() for f in capacity(micropython, folder, *item)]
        if real:
            figures += fidelity(real, folder)
        return [*figures, *power_cuts(micropython, folder), *work(folder)]

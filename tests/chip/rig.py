"""Run pico/main.js, and read what it saw."""

import json
import os
import pty
import shutil
import struct
import subprocess
import tty
from base64 import b64decode
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from capnofw.link import frame
from capnokit.emulator import Emulator
from capnokit.emulator.display import Display
from capnokit.resample import to_samples

SOURCE = Path(__file__).parent / "pico"
TOOLS = Path(__file__).parents[2] / ".chip"
_RP2040 = struct.pack("<I", 0xE48BFF56)  # its family, in a UF2 block
RATES_HZ = {"capnostat": 100, "sprintir-r": 50}


def unfit(image):
    """Why this file cannot be run, or None."""
    if not Path(image).is_file():
        return "is not a file" if image else "is not given"
    with open(image, "rb") as file:
        block = file.read(32)
    return None if block[:4] == b"UF2\n" and block[28:] == _RP2040 else "is not an RP2040 image"


def prepare():
    """Put the scripts, and the boot ROM, beside the packages that `make chip` has installed."""
    for script in SOURCE.glob("*.js"):
        shutil.copy(script, TOOLS)
    names = {}
    exec((TOOLS / "python/rp2040py/device/bootrom.py").read_text(), names)
    words = names["BOOTROM_B1"]
    (TOOLS / "rom.bin").write_bytes(struct.pack(f"<{len(words)}I", *words))


@dataclass
class Run:
    """A pass goes from one feeding of the watchdog to the next. Sleep is in neither duration."""

    began_s: np.ndarray
    busy_ms: np.ndarray
    flash_ms: np.ndarray
    resets: list
    tones: list
    bytes_lost: int
    unplugged_s: float | None
    sent_s: list
    display: Display
    console: bytes

    def cpu_percent(self, from_s, to_s=np.inf):
        within = np.flatnonzero((self.began_s >= from_s) & (self.began_s < to_s))
        span_s = self.began_s[within[-1]] - self.began_s[within[0]]
        return self.busy_ms[within[:-1]].sum() / span_s / 10

    def longest_pass_ms(self):
        return self.busy_ms[self.flash_ms == 0].max()

    def replies(self):
        decoded = map(frame.decode, self.console.splitlines())
        return [reply for reply in decoded if reply is not None]


class Pico:
    """A new board, whose flash lasts from run to run."""

    def __init__(self, image, folder, patient, sensor="capnostat"):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True)
        self._plan = {
            "image": str(Path(image).absolute()),
            "rom": str(TOOLS / "rom.bin"),
            "files": str(self.folder / "flash.img"),
            "report": str(self.folder / "report.json"),
            "sensor": sensor,
            "wave": (to_samples(patient, RATES_HZ[sensor]) / 100).tolist(),
            "erase_ms": 45,
            "presses": [],
            "requests": [],
        }

    def install(self, files=None, **settings):
        """Write the firmware straight into the flash, which the emulator lays out alike."""
        settings["sensor"] = self._plan["sensor"]
        with Emulator(flash=self._plan["files"], settings=settings) as emulator:
            for path, content in (files or {}).items():
                emulator.write_file(path, content)
        return self

    def read_file(self, path):
        with Emulator(flash=self._plan["files"], blank=True, heap_kb=2000) as emulator:
            return emulator.read_file(path) if path in emulator.files() else None

    def run(self, seconds, requests=(), **plan):
        """`requests` are (seconds, request), and `presses` (seconds, key, seconds held)."""
        lines = [
            (at_s, frame.encode(frame.REQUEST, {"id": number} | request).decode())
            for number, (at_s, request) in enumerate(requests)
        ]
        command = self._command(seconds=seconds, requests=lines, **plan)
        done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True)
        return self._report(done.stdout)

    @contextmanager
    def plugged_in(self, **plan):
        """Run at up to real time behind a serial port. Afterwards `last_run` is the report."""
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        process = subprocess.Popen(self._command(**plan), stdin=ours, stdout=ours)
        try:
            yield os.ttyname(theirs)
        finally:
            process.terminate()
            process.wait()
            os.close(ours)
            os.close(theirs)
        self.last_run = self._report(b"")

    def _command(self, **plan):
        path = self.folder / "plan.json"
        path.write_text(json.dumps(self._plan | plan))
        return ["node", str(TOOLS / "main.js"), str(path)]

    def _report(self, console):
        report = json.loads(Path(self._plan["report"]).read_text())
        passes = np.array(report.pop("passes")).reshape(-1, 3)
        display = Display()
        display.add(b64decode(report.pop("display")))
        return Run(*passes.T, display=display, console=console, **report)

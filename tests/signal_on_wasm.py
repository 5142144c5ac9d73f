"""Run the firmware's Monitor over samples on the 32-bit WASM runtime."""

import tempfile
from pathlib import Path

from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.runtimes.wasm import run_wasm

_SCRIPT = """
import json, micropython
from array import array
from capnofw.clinical.monitor import Monitor
samples = array("h", open("/lib1/samples", "rb").read())
monitor = Monitor({rate_hz})
monitor.set_sensor({rise_time_ms})
def feed(step):
    breaths = windows = 0
    mark()
    micropython.heap_lock()
    for sample in samples:
        events = step(sample)
        {each_sample}
        if events:
            breaths += events & 1
            windows += events >> 1 & 1
    micropython.heap_unlock()
    mark()
    print(json.dumps([breaths, windows, monitor.breath.row(), monitor.window.row()]))
feed(monitor.step)
"""


def run_locked(samples, rate_hz, each_sample="pass", rise_time_ms=0):
    """With the heap locked, an allocation or an integer of 2**30 or more ends the run."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "samples").write_bytes(samples.astype("<i2").tobytes())
        script = _SCRIPT.format(rate_hz=rate_hz, each_sample=each_sample, rise_time_ms=rise_time_ms)
        return run_wasm(script, import_path=[FIRMWARE_PACKAGE.parent, Path(folder)])

"""Count the work from a sensor's bytes to the monitor, with 32-bit words, on the WASM runtime."""

import tempfile
from functools import cache
from pathlib import Path

from capnokit.emulator.guest.capnostat_twin import CapnostatTwin
from capnokit.emulator.guest.sprintir_twin import SprintIRTwin
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.resample import to_samples
from capnokit.runtimes.mpy import compile_tree
from capnokit.runtimes.wasm import run_wasm

HERE = Path(__file__).parent


def stream(recording, sensor="capnostat"):
    """What a sensor that is set up sends in each sample period."""
    if sensor == "capnostat":
        twin = CapnostatTwin({})
        twin.misconfigure()
        twin.receive(bytes.fromhex("8403080071 8403070072 84040105787A 84060B100000005B 8002007E"))
    else:
        twin = SprintIRTwin(sensor, {})
        twin.receive(b"M 2\r\n")
    sent = (twin.tick(sample, 760) for sample in to_samples(recording, twin.rate_hz).tolist())
    return [data for data in sent if data]


@cache
def _compiled():
    folder = tempfile.TemporaryDirectory()
    compile_tree(FIRMWARE_PACKAGE, Path(folder.name, "capnofw"))
    return folder


def run_sample_path(sent, rate_hz=100, **options):
    script = f"import guest\nguest.run(mark, {rate_hz}, {tuple(sent)}, **{options})"
    # As bytecode, since a part that is loaded on demand would otherwise be compiled each time.
    return run_wasm(script, import_path=[Path(_compiled().name), HERE])

"""Count the whole firmware's work and memory with a board's 32-bit words, on the WASM runtime."""

import json
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from capnofw.link import frame
from capnofw.storage.settings import Settings
from capnokit.device.tree import build_tree
from capnokit.emulator.guest.capnostat_twin import CapnostatTwin
from capnokit.emulator.guest.sprintir_twin import SprintIRTwin
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.resample import to_samples
from capnokit.runtimes.mpy import compile_mpy, compile_tree
from capnokit.runtimes.wasm import run_wasm

HERE = Path(__file__).parent
STORED_RECORDINGS = 40
REQUESTS = [
    {"do": "status"},
    {"do": "wave", "first": 0},
    {"do": "read", "number": 1, "offset": 0},
    {"do": "list", "first": 0},
]
SELDOM = [
    {"do": "hello"},
    {"do": "settings", "set": {"unit": "kPa", "no_breath_s": 30}},
    {"do": "clock", "clock_s": 1_800_000_000},
    {"do": "zero"},
    {"do": "stop"},
    {"do": "start"},
    {"do": "settings", "set": {"unit": "mmHg"}},
    {"do": "room"},
    {"do": "mark", "text": "a mark of the length that one would type"},
    {"do": "history", "first": 0},
    {"do": "trend"},
    {"do": "subject", "subject": "P31"},
]


@dataclass
class Passes:
    fuel: np.ndarray
    allocated_bytes: np.ndarray
    live_heap_bytes: int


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
    script = f"import sample_path\nsample_path.run(mark, {rate_hz}, {tuple(sent)}, **{options})"
    # As bytecode, since a part that is loaded on demand would otherwise be compiled each time.
    return run_wasm(script, import_path=[Path(_compiled().name), HERE])


def run_main(recording, *, busy=False, settings=None):
    """Run main.py on a Pico's tree.

    With `busy` a host makes ten requests a second, and the user goes round the screens.
    """
    lines = []
    for tick, packet in enumerate(stream(recording)):
        request = b""
        if busy and tick % 10 == 0:
            asked = (
                SELDOM[tick // 110 % len(SELDOM)] if tick % 110 == 0 else REQUESTS[tick // 10 % 4]
            )
            request = frame.encode(frame.REQUEST, {"id": tick} | asked)
        pressed = busy and tick % 170 > 150
        lines.append([list(packet), request.decode(), [2] * pressed])
    with tempfile.TemporaryDirectory() as tree, tempfile.TemporaryDirectory() as rig:
        build_tree(tree, "pico")
        if settings:
            Settings(tree + "/").change(settings)
        Path(tree, "rec").mkdir()
        for number in range(1, STORED_RECORDINGS + 1):
            Path(tree, f"rec/{number:04d}.cap").write_bytes(bytes(4096))
        compile_mpy(HERE / "bare_board.py", Path(rig, "bare_board.mpy"))
        Path(tree, "script.txt").write_text("\n".join(map(json.dumps, [*lines, None])))
        empty, booted = (
            run_wasm(f"import bare_board\nbare_board.run(mark, {boot})", import_path=[tree, rig])
            for boot in (False, True)
        )
        # How the run ends says nothing, as it has collected garbage by then.
        assert not Path(tree, "crash.log").exists(), booted.stderr
    taken, heap = booted.stdout.splitlines()
    marks = np.array(booted.marks)
    heap_bytes = int(heap) - int(empty.stdout.split()[-1])
    return Passes(marks[2::2] - marks[1:-1:2], np.array(json.loads(taken)[1:]), heap_bytes)

"""Choose what an emulated handheld is made of: interpreter, board, flash and firmware files."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from capnofw.storage.settings import Settings
from capnokit.device.tree import firmware_files
from capnokit.emulator.guest.flash import BLOCK_BYTES
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.paths import board_names
from capnokit.runtimes.unix import find_micropython

PathLike = str | os.PathLike[str]

RUNTIMES = ("micropython", "cpython")
# The file systems of MicroPython's stock builds: 1408 kB on a Pico, 2 MB on a 4 MB ESP32.
_BLOCKS = {"rp2": 352, "esp32": 512}


def choose_interpreter(runtime: str | None) -> str | None:
    """The path of MicroPython, or None for CPython."""
    if runtime not in (None, *RUNTIMES):
        raise CapnoError(str(runtime), "is not a runtime", "Choose micropython or cpython.")
    found = None if runtime == "cpython" else find_micropython()
    if runtime == "micropython" and not found:
        raise CapnoError("micropython", "was not found", "Put MicroPython's unix port on PATH.")
    return found


def board_of(files: Mapping[str, bytes]) -> str:
    """The board whose name a tree's board file holds."""
    content = files.get("board.mpy") or files.get("board.py") or b""
    return max(
        (name for name in board_names() if name.encode() in content), key=len, default="pico"
    )


def read_tree(tree: PathLike, *, compiled: bool) -> dict[str, bytes]:
    root = Path(tree)
    try:
        if not (root / "main.py").is_file():
            raise CapnoError(root, "holds no main.py", "Build a tree with: capno flash --to DIR")
        paths = sorted(path for path in root.rglob("*") if path.is_file())
        files = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}
    except OSError as error:
        raise CapnoError(root, f"cannot be read ({error.strerror})", "Check it.") from error
    if not compiled and "board.mpy" in files:
        remedy = "Put MicroPython's unix port on PATH, or leave --tree out."
        raise CapnoError(root, "is bytecode, which CPython cannot run", remedy)
    return files


def installed_firmware(board: str, models: Sequence[PathLike], compiled: bool) -> dict[str, bytes]:
    if models:
        return firmware_files(board, models=models, compiled=compiled)
    return _stock_firmware(board, compiled)


@cache
def _stock_firmware(board: str, compiled: bool) -> dict[str, bytes]:
    return firmware_files(board, compiled=compiled)


def check_settings(changes: Mapping[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            Settings(scratch + "/").change(dict(changes))
        except ValueError as error:
            raise CapnoError("settings", str(error), "Correct it and try again.") from error


def flash_blocks(port: str) -> int:
    return _BLOCKS.get(port, _BLOCKS["rp2"])


def prepare_image(image: Path, port: str) -> bool:
    """Make an erased flash image unless there is one, and say whether it is new."""
    size = flash_blocks(port) * BLOCK_BYTES
    if not image.exists():
        with replacing(image) as scratch:
            scratch.write_bytes(b"\xff" * size)
        return True
    if not image.is_file() or image.stat().st_size != size or not os.access(image, os.W_OK):
        cause = f"is not a writable flash image of this board, which would have {size:,} bytes"
        raise CapnoError(image, cause, "Check --board, or name a new file.")
    return False

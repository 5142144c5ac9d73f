"""Put the firmware on a board that runs MicroPython.

main.py is removed first and put back last, by rename, when all else has been verified. A board
whose flashing was interrupted therefore starts at the REPL, never in half a firmware, and
flashing it again copies only what is still wrong.
"""

import ast
from binascii import crc32
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from mpremote.transport_serial import SerialTransport

from capnofw.app.startup import OLDEST_MICROPYTHON
from capnofw.storage.settings import FILE as SETTINGS
from capnokit.device.client import wait_for_handheld
from capnokit.device.connection import LinkLost
from capnokit.device.repl import raw_repl, restart
from capnokit.device.tree import (
    PathLike,
    firmware_files,
    is_firmware,
    port_of,
    settings_with_sensor,
)
from capnokit.errors import CapnoError
from capnokit.progress import Progress

_SCRATCH = "capnofw/upload.tmp"

# Run on the board. `survey` prints the size and checksum of each file under a path.
_HELPERS = """\
import os, sys
from binascii import crc32
def survey(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            survey(path + '/' + name)
        return
    size = crc = 0
    with open(path, 'rb') as file:
        while piece := file.read(512):
            size += len(piece)
            crc = crc32(piece, crc)
    print(repr((path, (size, crc))))
"""

Fingerprints = dict[str, tuple[int, int]]


@dataclass(frozen=True)
class Flashed:
    port: str
    micropython: str
    firmware: str
    sensor: str
    files: int
    copied: int
    notes: list[str]


def flash(
    board: str,
    *,
    port: str | None = None,
    models: Iterable[PathLike] = (),
    sensor: str | None = None,
    progress: Progress | None = None,
    timeout_s: float = 30.0,
) -> Flashed:
    """Compile, copy, verify, restart, and check that the firmware answers.

    Recordings and settings stay, except that `sensor` is stored if it is given.
    """
    files = firmware_files(board, models=models)
    if sensor is not None:
        settings_with_sensor(None, sensor)  # Refuse a wrong name before touching the board.
    with raw_repl(port, timeout_s) as repl:
        try:
            version = _check_micropython(repl, board, mpy_version=files["board.mpy"][1])
            repl.exec(_HELPERS)
            present = _survey(repl)
            changed = {n: files[n] for n in files if present.get(n) != _fingerprint(files[n])}
            _check_room(repl, changed, present)
        except CapnoError:
            restart(repl)  # Nothing has changed, so let it go back to its work.
            raise
        notes = _set_aside_foreign_files(repl)
        _copy(repl, files, progress)
        if sensor is not None:
            stored = bytes(repl.fs_readfile(SETTINGS)) if repl.fs_exists(SETTINGS) else None
            _replace(repl, SETTINGS, settings_with_sensor(stored, sensor))
        _replace(repl, "main.py", files["main.py"])
        restart(repl)
        path = repl.device_name
    try:
        with wait_for_handheld(port, timeout_s) as handheld:
            info = handheld.info
    except LinkLost as error:
        cause = "the firmware is copied and verified, but does not answer"
        remedy = "Switch the handheld off and on, and run capno doctor."
        raise CapnoError(path, cause, remedy) from error
    notes += info["problems"]
    return Flashed(path, version, info["firmware"], info["sensor"], len(files), len(changed), notes)


def require_micropython(port: str, version: tuple[int, ...]) -> str:
    """Return the version as text, or refuse one that is too old."""
    name = ".".join(map(str, version))
    if version < OLDEST_MICROPYTHON:
        oldest = ".".join(map(str, OLDEST_MICROPYTHON))
        remedy = f"Install {oldest} or later from micropython.org/download."
        raise CapnoError(port, f"MicroPython {name} is too old", remedy)
    return name


def _check_micropython(repl: SerialTransport, board: str, mpy_version: int) -> str:
    repl.exec("import sys")
    version, mpy, platform = repl.eval(
        "(sys.implementation.version[:3], getattr(sys.implementation, '_mpy', 0), sys.platform)"
    )
    name = require_micropython(repl.device_name, version)
    if mpy & 0xFF != mpy_version:
        cause = f"MicroPython {name} runs .mpy version {mpy & 0xFF}, not {mpy_version}"
        remedy = f"Install its compiler with: pip install 'mpy-cross=={version[0]}.{version[1]}.*'"
        raise CapnoError(repl.device_name, cause, remedy)
    if port_of(board) not in (platform, None):
        cause = f"this board runs MicroPython for {platform}, and {board} needs {port_of(board)}"
        raise CapnoError(repl.device_name, cause, "Check --board and --port.")
    return name


def _fingerprint(content: bytes) -> tuple[int, int]:
    return len(content), crc32(content)


def _survey(repl: SerialTransport, *paths: str) -> Fingerprints:
    """Read files back on the board; by default, all that belong to the firmware."""
    tops = paths or [name for name in repl.eval("os.listdir()") if is_firmware(name)]
    lines = repl.exec(f"for path in {list(tops)!r}: survey(path)").decode().splitlines()
    return dict(map(ast.literal_eval, lines))


def _check_room(repl: SerialTransport, changed: Mapping[str, bytes], present: Fingerprints) -> None:
    _, block, _, _, free = repl.eval("tuple(os.statvfs('/'))[:5]")
    freed = sum(-(-present[name][0] // block) for name in changed if name in present)
    # littlefs takes two blocks for each new folder, and needs a few to work in.
    folders = {str(PurePosixPath(name).parent) for name in changed}
    folders -= {str(PurePosixPath(name).parent) for name in present}
    needed = sum(-(-len(content) // block) for content in changed.values()) + 2 * len(folders) + 2
    short = needed - freed - free
    if short > 0:
        cause = f"the board's flash is {short * block // 1024} kB too full for the firmware"
        remedy = "Make room with capno download --delete or mpremote rm."
        raise CapnoError(repl.device_name, cause, remedy)


def _set_aside_foreign_files(repl: SerialTransport) -> list[str]:
    """On a board's first flashing, keep the main.py and board file of whatever it ran before."""
    names = repl.eval("os.listdir()")
    notes = []
    if "capnofw" not in names:
        for name in filter(is_firmware, names):
            spare = f"{name}.bak"
            while spare in names:
                spare += "~"
            repl.exec(f"os.rename({name!r}, {spare!r})")
            notes.append(f"the board's own {name} is kept as {spare}")
        repl.fs_mkdir("capnofw")
    return notes


def _copy(repl: SerialTransport, files: Mapping[str, bytes], progress: Progress | None) -> None:
    """Make the board hold exactly `files`, but for main.py, and verify that it does."""
    wanted = {name: _fingerprint(content) for name, content in files.items() if name != "main.py"}
    present = _survey(repl)
    for name in sorted(present, key=lambda name: name != "main.py"):
        if present[name] != wanted.get(name):
            repl.fs_rmfile(name)
    missing = [name for name in wanted if present.get(name) != wanted[name]]
    for folder in sorted({str(up) for name in missing for up in PurePosixPath(name).parents[:-1]}):
        if not repl.fs_isdir(folder):
            repl.fs_mkdir(folder)
    done, total = 0, sum(len(files[name]) for name in missing)
    for name in missing:
        repl.fs_writefile(name, files[name])
        done += len(files[name])
        if progress:
            progress(done, total)
    _verify(repl, _survey(repl), wanted)


def _replace(repl: SerialTransport, name: str, content: bytes) -> None:
    repl.fs_writefile(_SCRATCH, content)
    _verify(repl, {name: _survey(repl, _SCRATCH)[_SCRATCH]}, {name: _fingerprint(content)})
    repl.exec(f"os.rename({_SCRATCH!r}, {name!r})")


def _verify(repl: SerialTransport, present: Fingerprints, wanted: Fingerprints) -> None:
    if wrong := sorted(name for name, _ in present.items() ^ wanted.items()):
        remedy = "Run capno flash again; if it recurs, try another cable or board."
        raise CapnoError(repl.device_name, f"{wrong[0]} did not read back as written", remedy)

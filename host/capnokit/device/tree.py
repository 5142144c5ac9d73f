"""The files that go on a handheld: main.py, its board file and the compiled firmware."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from capnofw.storage.settings import CHOICES, FILE, Settings
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.paths import BOARDS, FIRMWARE_PACKAGE, MAIN_PY, board_names
from capnokit.runtimes.mpy import compile_mpy

PathLike = str | os.PathLike[str]

# Names every file of a tree, which is how a later build tells them from the user's own.
MANIFEST = "capnofw/files.txt"
_HOST_ONLY = {"capnofw/clinical/journal.py"}


def build_tree(
    folder: PathLike,
    board: str,
    *,
    models: Iterable[PathLike] = (),
    sensor: str | None = None,
    compiled: bool = True,
) -> list[str]:
    """Write a handheld's files into a folder, and return their paths within it.

    The firmware of an earlier tree is replaced. All other files stay, settings and recordings
    among them, and a file that is in the way is an error.
    """
    root = Path(folder)
    if root.exists() and not root.is_dir():
        raise CapnoError(root, "is a file, not a folder", "Choose a new or empty folder.")
    files = firmware_files(board, models=models, compiled=compiled)
    earlier = set((_content(root / MANIFEST) or b"").decode(errors="replace").splitlines())
    # board.py is in the way of board.mpy too: MicroPython would import it first.
    for name in sorted({*files, "board.py"} - earlier):
        if os.path.lexists(root / name):
            cause = "is in the way, and was not written by capno flash"
            raise CapnoError(root / name, cause, "Move it, or choose a new or empty folder.")
    if sensor is not None:
        files[FILE] = settings_with_sensor(_content(root / FILE), sensor)

    # Claim the names first and release them last, so that an interrupted build can be repeated.
    stale = [name for name in earlier - set(files) if is_firmware(name)]
    manifest = files.pop(MANIFEST)
    _write(root / MANIFEST, manifest + "".join(f"{name}\n" for name in stale).encode())
    for name, content in files.items():
        _write(root / name, content)
    for name in stale:
        (root / name).unlink(missing_ok=True)
    _write(root / MANIFEST, manifest)
    return sorted([*files, MANIFEST])


def firmware_files(
    board: str, *, models: Iterable[PathLike] = (), compiled: bool = True
) -> dict[str, bytes]:
    """The content of each file, by its path on the handheld. `models` replace the shipped ones."""
    sources = {"board.py": _board_file(board)}
    for source in sorted(FIRMWARE_PACKAGE.rglob("[!.]*.py")):
        sources[source.relative_to(FIRMWARE_PACKAGE.parent).as_posix()] = source
    files = {"main.py": MAIN_PY.read_bytes()}
    with tempfile.TemporaryDirectory() as scratch:
        sources |= _model_sources(models, board, Path(scratch))
        for name, source in sources.items():
            if name in _HOST_ONLY:
                continue
            if compiled:
                target = Path(scratch, "compiled.mpy")
                compile_mpy(source, target)
                files[name.removesuffix(".py") + ".mpy"] = target.read_bytes()
            else:
                files[name] = source.read_bytes()
    files[MANIFEST] = "".join(f"{name}\n" for name in sorted([*files, MANIFEST])).encode()
    return files


def port_of(board: str) -> str | None:
    """The MicroPython port (`sys.platform`) that a board file names in its `PORT` line."""
    source = _board_file(board).read_text(encoding="utf-8")
    match = re.search(r"""^PORT = ["'](\w+)""", source, re.MULTILINE)
    return match[1] if match else None


def _board_file(board: str) -> Path:
    if board not in board_names():
        remedy = f"Choose one of: {', '.join(board_names())}."
        raise CapnoError(board, "is not a known board", remedy)
    return BOARDS / board / "board.py"


def is_firmware(name: str) -> bool:
    """Whether a path on the handheld is the firmware's to replace or remove."""
    inside = name.split("/")[0] == "capnofw" and ".." not in name
    return inside or name in ("main.py", "board.py", "board.mpy")


def settings_with_sensor(stored: bytes | None, sensor: str) -> bytes:
    """A settings file that names the sensor and keeps all else that is in `stored`."""
    if sensor not in CHOICES["sensor"]:
        remedy = f"Choose one of: {', '.join(CHOICES['sensor'])}."
        raise CapnoError(sensor, "is not a known sensor", remedy)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, FILE)
        path.write_bytes(stored or b"")
        Settings(scratch + "/").change({"sensor": sensor})
        return path.read_bytes()


def _model_sources(models: Iterable[PathLike], board: str, scratch: Path) -> dict[str, Path]:
    sources: dict[str, Path] = {}
    for path in map(Path, models):
        from capnokit.export import export_model, load_firmware_model

        task = load_firmware_model(path).module.TASK
        name = f"capnofw/models/{task}.py"
        if name in sources:
            raise CapnoError(path, f"is a second {task} model", "Give one model for each task.")
        sources[name] = scratch / f"{task}.py"
        if path.suffix == ".py":
            sources[name].write_bytes(path.read_bytes())
        else:
            export_model(path, sources[name], board=board)
    return sources


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise CapnoError(path, cause, "Choose a new or empty folder.") from error


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)

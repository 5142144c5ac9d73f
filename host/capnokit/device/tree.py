"""The files that go on a handheld: main.py, its board file and the compiled firmware."""

import json
import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from capnofw.storage.settings import CHOICES, FILE, Settings
from capnokit.device.bytecode import compiled_package, is_model, source_files
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.models import load_models
from capnokit.paths import BOARDS, MAIN_PY, board_names, firmware_checksum
from capnokit.runtimes.mpy import compile_mpy
from capnokit.runtimes.seal import checksum_in

PathLike = str | os.PathLike[str]

# Names every file of a tree, which is how a later build tells them from the user's own.
MANIFEST = "capnofw/files.txt"
BUILD = "capnofw/build.json"
_LONGEST_NAME = 40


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
    models = list(models)
    sources = {"board.py": _board_file(board)}
    sources |= {path: s for path, s in source_files().items() if is_model(path) or not compiled}
    files = {"main.py": MAIN_PY.read_bytes(), **(compiled_package() if compiled else {})}
    with tempfile.TemporaryDirectory() as scratch:
        sources |= _model_sources(models, board, Path(scratch))
        for name, source in sources.items():
            if compiled:
                target = Path(scratch, "compiled.mpy")
                compile_mpy(source, target)
                files[name.removesuffix(".py") + ".mpy"] = target.read_bytes()
            else:
                files[name] = source.read_bytes()
    files[BUILD] = _build_facts(files, models, ".mpy" if compiled else ".py")
    files[MANIFEST] = "".join(f"{name}\n" for name in sorted([*files, MANIFEST])).encode()
    return files


def _build_facts(files: dict[str, bytes], models: list[PathLike], suffix: str) -> bytes:
    """What recordings will name. Bytecode has a seal of its own, so this maps it to the source."""
    named = {}
    for task, identity in load_models(models).identities.items():
        # The handheld's JSON cannot hold every character that a file name can.
        name = re.sub(r"[^ -\ud7ff]", "?", identity["name"])[:_LONGEST_NAME]
        named[checksum_in(files[f"capnofw/models/{task}{suffix}"])] = identity | {"name": name}
    return json.dumps({"version": 1, "checksum": firmware_checksum(), "models": named}).encode()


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

"""Compile the firmware package into the files that a board loads."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from capnofw.ondemand import PACK
from capnokit.device.compact import compacted, imported_by, with_words_interned
from capnokit.device.linking import CORE, linked
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.runtimes.mpy import compile_mpy

_HOST_ONLY = {"capnofw.clinical.journal"}
# These stay out of the joined module. Safe mode and a failed start must work without it, and the
# others are loaded only for some boards or sensors.
_APART = {
    *("capnofw.app.hardware", "capnofw.ondemand", "capnofw.storage.bootlog"),
    *("capnofw.drivers.dma_uart", "capnofw.drivers.capnostat", "capnofw.drivers.sprintir"),
    "capnofw.dsp.restore",
}


def source_files() -> dict[str, Path]:
    """The modules that go on a board, by their path there."""
    found = {
        source.relative_to(FIRMWARE_PACKAGE.parent).as_posix(): source
        for source in sorted(FIRMWARE_PACKAGE.rglob("[!.]*.py"))
    }
    return {path: source for path, source in found.items() if _module(path) not in _HOST_ONLY}


def is_model(path: str) -> bool:
    folder, _, name = path.rpartition("/")
    return folder == "capnofw/models" and name not in ("__init__.py", "loader.py", "model.py")


@cache
def compiled_package() -> dict[str, bytes]:
    """All but the models, by path on the board. Those that are only ever borrowed share a file."""
    sources = source_files()
    paths = {_module(path): path for path in sources if not is_model(path)}
    texts = {name: sources[path].read_text("utf-8") for name, path in paths.items()}
    packages = {name for name, path in paths.items() if path.endswith("__init__.py")}
    resident = (imported_by(texts) | _APART | {"capnofw.app.loop"}) & texts.keys() - packages
    program = linked(compacted(texts), resident - _APART)
    small = program.sources | {CORE: with_words_interned(program.sources[CORE])}
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        # What tracebacks call each is a name that the board has anyway, and so costs nothing.
        titles = [n if n in resident | packages | {CORE} else n.split(".")[-1] for n in small]
        compiled = pool.map(partial(_compile, Path(scratch)), small, titles, small.values())
        bytecode = dict(zip(small, compiled, strict=True))
    files = {"capnofw/core.mpy": bytecode[CORE]}
    borrowed = {"lines": program.line_table}
    for name, path in paths.items():
        if name in resident | packages:
            files[path.removesuffix(".py") + ".mpy"] = bytecode[name]
        else:
            borrowed[name.removeprefix("capnofw.")] = bytecode[name]
    return files | {PACK: _packed(borrowed)}


def _module(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _compile(scratch: Path, name: str, title: str, text: str) -> bytes:
    source, target = scratch / f"{name}.py", scratch / f"{name}.mpy"
    source.write_text(text, "utf-8")
    compile_mpy(source, target, title)
    return target.read_bytes()


def _packed(modules: dict[str, bytes]) -> bytes:
    """Four digits of length, an index of " name start size", and then what `start` counts into."""
    index, start = "", 0
    for name, content in modules.items():
        index += f" {name} {start} {len(content)}"
        start += len(content)
    return f"{len(index):04d}{index}".encode() + b"".join(modules.values())

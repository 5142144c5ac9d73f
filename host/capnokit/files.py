"""Where files go, and writing them so that a failure never leaves half of one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capnokit.errors import CapnoError

LABELS_SUFFIX = ".labels.json"
EDITS_SUFFIX = ".edits.json"
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def beside(recording: str | os.PathLike[str], suffix: str) -> Path:
    """Where a recording's companion lives: a.csv and a.csv.gz both give a<suffix>."""
    path = Path(recording)
    if path.name.endswith(suffix):
        return path
    if path.suffix.lower() in COMPRESSED_SUFFIXES:
        path = path.with_suffix("")
    return path.parent / (path.stem + suffix)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it over `path` on success."""
    target = Path(path)
    scratch = target.parent / f".{os.getpid()}.{target.name}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error})"
        raise CapnoError(target, cause, "Choose another path, or free some space.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def refuse_overwriting(output: Path, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Stop an output from replacing one of the files it is made from."""
    if output.exists() and any(Path(p).exists() and output.samefile(p) for p in inputs):
        raise CapnoError(output, "is also an input", "Give the output another name.")

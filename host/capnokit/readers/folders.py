"""Find the recordings in a folder."""

import os
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.readers import capnobase
from capnokit.readers.labels import sidecar_of
from capnokit.readers.source import COMPRESSED_SUFFIXES

_SIGNAL_SUFFIXES = (".edf", ".bdf", ".hea", ".vital", ".cap", ".mat")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".log", ".xlsx", ".bin")


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """The recordings in `folder` and below it, sorted, going by their names.

    A table counts only if it has labels or is a CapnoBase signal: a folder of recordings
    usually holds other tables too, such as a list of its subjects.
    """
    return [path for path in _candidates(folder) if _is_recording(path)]


def unlabelled_tables(folder: str | os.PathLike[str]) -> list[Path]:
    """The tables that `find_recordings` passes over, which the user should be told of."""
    others = (path for path in _candidates(folder) if not _is_recording(path))
    return [path for path in others if not capnobase.PART.fullmatch(path.name)]


def _candidates(folder: str | os.PathLike[str]) -> list[Path]:
    if not os.path.isdir(folder):
        cause = "is not a folder" if os.path.exists(folder) else "does not exist"
        raise CapnoError(folder, cause, "Name a folder of recordings.")
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    return sorted(path for path in found if _suffix(path) in _SIGNAL_SUFFIXES + _TABLE_SUFFIXES)


def _suffix(path: Path) -> str:
    unpacked = path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path
    return unpacked.suffix.lower()


def _is_recording(path: Path) -> bool:
    suffix = _suffix(path)
    if sidecar_of(path).is_file():
        return True
    if part := capnobase.PART.fullmatch(path.name):
        return part["part"] == "signal" and (suffix == ".mat" or capnobase.is_csv_record(path))
    return suffix in _SIGNAL_SUFFIXES

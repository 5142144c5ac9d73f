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
    if not os.path.isdir(folder):
        cause = "is not a folder" if os.path.exists(folder) else "does not exist"
        raise CapnoError(folder, cause, "Name a folder of recordings.")
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if _is_recording(Path(parent, name))]
    return sorted(found)


def _is_recording(path: Path) -> bool:
    unpacked = path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path
    suffix = unpacked.suffix.lower()
    if path.name.startswith((".", "~$")) or suffix not in _SIGNAL_SUFFIXES + _TABLE_SUFFIXES:
        return False
    if sidecar_of(path).is_file():
        return True
    if part := capnobase.PART.fullmatch(path.name):
        return part["part"] == "signal" and (suffix == ".mat" or capnobase.is_csv_record(path))
    return suffix in _SIGNAL_SUFFIXES

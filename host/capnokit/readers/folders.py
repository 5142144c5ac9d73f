"""Find the recordings in a folder."""

import os
import re
from contextlib import suppress
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.files import COMPRESSED_SUFFIXES, beside
from capnokit.outputs import is_table_of_results
from capnokit.readers.formats import capnobase, registry
from capnokit.readers.labels import read_labels, sidecar_of
from capnokit.recording import Recording

_SIGNAL_SUFFIXES = (*registry.SUFFIXES, ".cap")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".log", ".xlsx", ".bin")
_ABOUT_RECORDINGS = re.compile(r"(manifest|readme|licen[cs]e|participants|notes)\b", re.IGNORECASE)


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


def every_recording(folder: str | os.PathLike[str]) -> list[Path]:
    """As `find_recordings`, and also each table that is not known to be something else."""
    found = find_recordings(folder)
    # A wave that was converted beside its original would be the same recording twice.
    originals = {beside(path, ".") for path in found}
    return sorted(
        found
        + [
            path
            for path in unlabelled_tables(folder)
            if beside(path, ".") not in originals
            if not (_ABOUT_RECORDINGS.match(path.name) or is_table_of_results(path))
        ]
    )


def expand(path: Path) -> list[Path]:
    """A folder's recordings; or the path itself, if that is a file or a CapnoBase record."""
    if not os.path.isdir(path) or capnobase.signal_file(path):
        return [path]
    if not (found := every_recording(path)):
        raise CapnoError(
            path, "holds no recordings", "Check the folder; docs/files.md has the formats."
        )
    return found


def presumed_subject(path: Path, recording: Recording | None) -> str:
    """The code that the handheld or the labels give, or else the file's name."""
    if recording and recording.handheld and recording.handheld.subject:
        return recording.handheld.subject
    with suppress(CapnoError, OSError):
        # A simulation's subject is its seed, which says nothing of whom it stands for.
        if not (labels := read_labels(path)).simulated:
            return labels.subject
    return beside(path.absolute(), " ").name.rstrip()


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

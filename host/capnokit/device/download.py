"""Copy a recording from a handheld into a folder, without replacing any other."""

import os
import re
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from capnokit.device.client import Handheld
from capnokit.device.names import stem_for, unused_path
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.outputs import DOWNLOADED_WAVE, check_output, table
from capnokit.progress import Progress
from capnokit.readers.formats.handheld import read_log
from capnokit.readers.formats.handheld_blocks import Decoder, blocks_in
from capnokit.readers.formats.handheld_notes import start_of, subject_of
from capnokit.writers import write_table, write_wave
from capnokit.writers.manifest import add_to_manifest


def download(
    handheld: Handheld,
    number: int,
    folder: str | os.PathLike[str] = ".",
    *,
    progress: Progress | None = None,
    on_note: Callable[[str], None] = lambda note: None,
) -> Path:
    """Save a recording, list it in the folder's manifest.csv, and return its path once on disk.

    Number 7 is P31_20260105-093000_0007.cap, or with no subject and no date 0007.cap. If the name
    belongs to another recording, 0007-2.cap is used. An earlier copy of the same one is brought up
    to date, and with the files beside it takes the new name if it has gained a subject or a date.
    """
    content, folder = handheld.read_recording(number, progress), Path(folder)
    identity = _identity(content)
    stem = stem_for(identity.subject, identity.started, number)
    former = None
    if earlier := _earlier_copy(content, folder, number):
        path, was = earlier
        if not _is_named(path, stem):
            former = (path.name, was.subject)
            path = _rename(path, unused_path(folder, stem, ".cap"))
        elif was.subject != identity.subject:
            former = (path.name, was.subject)
    else:
        path = unused_path(folder, stem, ".cap")
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if identity.has_samples:
        try:
            add_to_manifest(path, identity.subject, identity.started, former=former)
        except CapnoError as error:
            on_note(f"{path.name} is saved, but not listed. {error}")
    return path


class _Identity(NamedTuple):
    subject: str | None
    started: datetime | None
    has_samples: bool


def _identity(content: bytes) -> _Identity:
    log = Decoder()
    log.add_all(blocks_in(content))
    return _Identity(subject_of(log.events), start_of(log.events), bool(log.levels))


def _is_named(path: Path, stem: str) -> bool:
    return bool(re.fullmatch(rf"{re.escape(stem)}(-\d+)?", path.stem))


def _earlier_copy(content: bytes, folder: Path, number: int) -> tuple[Path, _Identity] | None:
    """A recording only ever grows. A copy that the user has renamed is theirs, and stays."""
    for path in sorted(folder.glob(f"*{number:04d}*.cap")):
        try:
            held = path.read_bytes() if path.is_file() else None
        except OSError as error:
            cause = f"cannot be read ({error.strerror})"
            raise CapnoError(path, cause, "Choose another folder.") from error
        if held is not None and content.startswith(held):
            was = _identity(held)
            if _is_named(path, stem_for(was.subject, was.started, number)):
                return path, was
    return None


def _rename(old: Path, new: Path) -> Path:
    """The recording goes last, so that after a failure the next download finds it again."""
    for path in sorted(old.parent.glob(f"{old.stem}.*"), key=old.__eq__):
        try:
            path.rename(path.with_name(new.stem + path.name.removeprefix(old.stem)))
        except OSError as error:
            cause = f"cannot be renamed ({error.strerror})"
            raise CapnoError(path, cause, "Close it, or choose another folder.") from error
    return new


def write_tables(path: Path, *, force: bool = False) -> list[Path]:
    """Write a downloaded recording's wave, and any breaths, alarms and marks, as CSV beside it."""
    log = read_log(path)
    assert log.recording.handheld
    tables = {
        ".breaths.csv": log.breaths,
        ".alarms.csv": [asdict(alarm) for alarm in log.alarms],
        ".marks.csv": [asdict(mark) for mark in log.recording.handheld.marks],
    }
    filled = {path.with_suffix(suffix): rows for suffix, rows in tables.items() if rows}
    wave = path.with_suffix(".csv")
    check_output(wave, DOWNLOADED_WAVE, force=force)
    for file, rows in filled.items():
        check_output(file, table("a recording's table", list(rows[0]), ()), force=force)
    write_wave(log.recording, wave, converted=True)
    for file, rows in filled.items():
        write_table(rows, file)
    return [wave, *filled]

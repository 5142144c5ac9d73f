"""Copy a recording from a handheld into a folder, without replacing any other."""

import os
from dataclasses import asdict
from itertools import count
from pathlib import Path

from capnokit.device.client import Handheld
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.progress import Progress


def download(
    handheld: Handheld,
    number: int,
    folder: str | os.PathLike[str] = ".",
    *,
    progress: Progress | None = None,
) -> Path:
    """Save recording 7 as 0007.cap, and return the path once the copy is safely on disk.

    Handhelds reuse numbers. If the name belongs to another recording, 0007-2.cap is used; an
    earlier copy of the same one is brought up to date.
    """
    content = handheld.read_recording(number, progress)
    path = _name_for(content, Path(folder), number)
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return path


def _name_for(content: bytes, folder: Path, number: int) -> Path:
    for attempt in count(1):
        stem = f"{number:04d}" + (f"-{attempt}" if attempt > 1 else "")
        path = folder / f"{stem}.cap"
        try:
            if path.is_file() and content.startswith(path.read_bytes()):
                break
            # The tables made from a recording share its stem, so all of it must be free.
            if not any(folder.glob(f"{stem}.*")):
                break
        except OSError as error:
            cause = f"cannot be read ({error.strerror})"
            raise CapnoError(path, cause, "Choose another folder.") from error
    return path


def write_tables(path: Path) -> list[Path]:
    """Write a downloaded recording's wave, and its breaths and alarms if any, as CSV beside it."""
    from capnokit.readers.handheld import read_log
    from capnokit.writers import write_table, write_wave

    log = read_log(path)
    alarms = [asdict(alarm) for alarm in log.alarms]
    written = [path.with_suffix(".csv")]
    write_wave(log.recording, written[0])
    for suffix, rows in ((".breaths.csv", log.breaths), (".alarms.csv", alarms)):
        if rows:
            written.append(path.with_suffix(suffix))
            write_table(rows, written[-1])
    return written

"""File names for recordings. Of a subject's code, they use only the letters and digits."""

import re
import unicodedata
from datetime import datetime
from itertools import count
from pathlib import Path


def stem_for(subject: str | None, started: datetime | None, number: int | None = None) -> str:
    """Such as P31_20260105-093000_0007, in local time, without the parts that are not known."""
    code = re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", subject or "")).strip("-")[:32]
    date = f"{started.astimezone():%Y%m%d-%H%M%S}" if started else ""
    return "_".join(filter(None, (code, date, "" if number is None else f"{number:04d}")))


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    """The files made from a recording share its stem, so all of that must be free."""
    stems = (f"{stem}-{attempt}" if attempt > 1 else stem for attempt in count(1))
    return folder / (next(s for s in stems if not any(folder.glob(f"{s}.*"))) + suffix)


def live_path(folder: Path, subject: str | None) -> Path:
    """For a recording that starts on this computer now."""
    stem = stem_for(subject, datetime.now().astimezone())
    return unused_path(folder, stem if "_" in stem else f"capno-{stem}", ".csv")

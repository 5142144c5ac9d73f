"""Read a manifest: a table that gives each file its subject, its label and maybe a time range."""

import math
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.readers.tables.small_table import Table, read_table

NAME = "manifest.csv"
"""Of the one that belongs to a folder."""
FILE_COLUMNS = ("file", "path", "recording", "file name", "filename", "record")
SUBJECT_COLUMNS = ("subject", "subject id", "patient", "patient id", "participant", "person")
LABEL_COLUMNS = ("label", "class")
_IN_SECONDS = ("s", "", "sec", "seconds", "time", "time s", "s s")
_START_COLUMNS = [f"{word} {unit}" for word in ("t0", "start", "from") for unit in _IN_SECONDS]
_END_COLUMNS = [f"{word} {unit}" for word in ("t1", "end", "to", "stop") for unit in _IN_SECONDS]
_LIKE_A_RANGE = re.compile(r"(t0|start|begin|onset)(?![a-z])(?!.*date)", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """One labelled recording, or one labelled stretch of it."""

    path: Path
    subject: str
    label: str
    t0_s: float = 0.0
    t1_s: float = math.inf
    origin: str = ""
    """Where it was listed, for error messages."""
    spelled: str = ""
    """The subject as it was written."""


def subject_key(name: str) -> str:
    """Fold spellings such as "P01 " and "p01" together, so that nobody is counted as two people."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_manifest(
    path: str | os.PathLike[str], *, label_columns: Sequence[str] = LABEL_COLUMNS
) -> list[Entry]:
    """Read and check a manifest. File names are relative to its own folder.

    The label is in the first of `label_columns` that is present; with none given, there is none.
    """
    path = Path(path)
    table = read_table(path, headings=(*FILE_COLUMNS, *SUBJECT_COLUMNS))
    required: dict[str, Sequence[str]] = {"file": FILE_COLUMNS, "subject": SUBJECT_COLUMNS}
    if label_columns:
        required[label_columns[0]] = tuple(label_columns)
    columns = {}
    for name, spellings in required.items():
        if (index := table.find(*spellings)) is None:
            remedy = f"Give it a heading row: {', '.join(required)}, and optionally t0_s, t1_s."
            raise CapnoError(path, f'has no "{name}" column', remedy)
        columns[name] = index
    if not table.rows:
        raise CapnoError(path, "lists no files", "Add a row for each recording.")

    span = range_columns(table)
    starts_s, ends_s = (
        [math.nan] * len(table.rows) if span is None else table.numbers(span[end]).tolist()
        for end in (0, 1)
    )

    entries = []
    for row, line, t0_s, t1_s in zip(table.rows, table.line_numbers, starts_s, ends_s, strict=True):
        origin = f"{path}, line {line}"
        cells = {name: row[index] for name, index in columns.items()}
        if blank := [name for name, cell in cells.items() if not cell]:
            raise CapnoError(origin, f"has no {blank[0]}", "Fill it in, or remove the row.")
        t0_s, t1_s = 0.0 if math.isnan(t0_s) else t0_s, math.inf if math.isnan(t1_s) else t1_s
        if not 0 <= t0_s < t1_s:
            remedy = "Give seconds from the first sample, with the start before the end."
            raise CapnoError(origin, f"has the time range {t0_s:g} to {t1_s:g}", remedy)
        file = file_path(path, cells["file"])
        label = cells[label_columns[0]] if label_columns else ""
        subject = unquoted(cells["subject"])
        entries.append(Entry(file, subject_key(subject), label, t0_s, t1_s, origin, subject))
    _require_files(path, entries)
    _refuse_overlaps(entries)
    return entries


def range_columns(table: Table) -> tuple[int, int] | None:
    """Those of a time range's start and end, if there is one."""
    start, end = table.find(*_START_COLUMNS), table.find(*_END_COLUMNS)
    if start is not None and end is not None:
        return start, end
    if start is not None or end is not None:
        raise CapnoError(table.path, "has only one end of a time range", "Give both t0_s and t1_s.")
    # Ignoring a range that was meant would put the whole file under its label.
    for name in filter(_LIKE_A_RANGE.match, table.names):
        cause = f'has a column "{name}" that may be a time range, but not in seconds'
        raise CapnoError(table.path, cause, "Call the columns t0_s and t1_s, or rename this one.")
    return None


def file_path(manifest: Path, cell: str) -> Path:
    return manifest.parent / os.path.expanduser(unquoted(cell).replace("\\", "/"))


def unquoted(cell: str) -> str:
    """Without the apostrophe that keeps such text from being a spreadsheet's formula."""
    return re.sub(r"^'(?=[-=+@])", "", cell)


def _require_files(manifest: Path, entries: Sequence[Entry]) -> None:
    missing = list(dict.fromkeys(str(entry.path) for entry in entries if not _exists(entry.path)))
    if missing:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        cause = f"lists files that do not exist: {', '.join(missing[:5])}{more}"
        raise CapnoError(manifest, cause, "Give each file's path from the manifest's folder.")


def _exists(path: Path) -> bool:
    # A WFDB record is named without the suffix of any of its files.
    return os.path.exists(path) or os.path.exists(f"{path}.hea")


def _refuse_overlaps(entries: Sequence[Entry]) -> None:
    """The same samples twice would count double, and under two subjects would cross the folds."""
    last_of: dict[Path, Entry] = {}
    for entry in sorted(entries, key=lambda entry: entry.t0_s):
        last = last_of.get(file := entry.path.resolve())
        if last and entry.t0_s < last.t1_s:
            cause = f"covers a part of {entry.path.name} that {last.origin} also covers"
            raise CapnoError(entry.origin, cause, "List each stretch once.")
        last_of[file] = entry

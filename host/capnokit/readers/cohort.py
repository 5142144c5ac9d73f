"""List a study's recordings, from a manifest or a folder. One bad row does not stop the rest."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.readers.folders import expand
from capnokit.readers.formats import capnobase
from capnokit.readers.manifest import (
    FILE_COLUMNS,
    NAME,
    SUBJECT_COLUMNS,
    file_path,
    range_columns,
    unquoted,
)
from capnokit.readers.tables.small_table import Table, read_table

# A manifest is told from a wave by its headings, and no list of files is larger than this.
_LARGEST_MANIFEST_BYTES = 4 << 20
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx")


@dataclass(frozen=True)
class Listed:
    path: Path
    name: str
    """The file as the manifest wrote it, or its path within the folder."""
    subject: str | None = None
    t0_s: float = 0.0
    t1_s: float = math.inf
    columns: Mapping[str, str] = field(default_factory=dict)
    """The row's other cells."""
    problem: str | None = None


@dataclass(frozen=True)
class Cohort:
    rows: list[Listed]
    manifest: Path | None = None
    notes: tuple[str, ...] = ()


def list_cohort(source: str | os.PathLike[str]) -> Cohort:
    """`source` is a manifest, a folder with or without a manifest.csv, or one recording."""
    path = Path(source)
    if not (os.path.exists(path) or os.path.exists(f"{path}.hea")):
        raise CapnoError(path, "does not exist", "Give a manifest, a folder or a recording.")
    if (path / NAME).is_file():
        cohort = _from_manifest(read_table(path / NAME, headings=FILE_COLUMNS))
        listed = {row.path.resolve() for row in cohort.rows}
        others = [file.name for file in _files_in(path) if file.resolve() not in listed]
        note = f"{len(others)} files are not in {NAME}, and are left out: {', '.join(others[:5])}"
        return replace(cohort, notes=(note,) * bool(others))
    if table := _as_manifest(path):
        return _from_manifest(table)
    if (files := expand(path)) == [path]:
        return Cohort([Listed(path, path.name)])
    names = [file.relative_to(path) for file in files]
    # Folders such as asthma/ and control/ are groups. CapnoBase has one for each record.
    nested = any(len(n.parts) > 1 + bool(capnobase.PART.fullmatch(n.name)) for n in names)
    return Cohort(
        [
            Listed(file, name.as_posix(), columns={"folder": _top_of(name)} if nested else {})
            for file, name in zip(files, names, strict=True)
        ]
    )


def _top_of(name: Path) -> str:
    return name.parts[0] if len(name.parts) > 1 else ""


def _files_in(folder: Path) -> list[Path]:
    try:
        return expand(folder)
    except CapnoError:
        return []


def _as_manifest(path: Path) -> Table | None:
    small = path.is_file() and path.stat().st_size <= _LARGEST_MANIFEST_BYTES
    if not small or path.suffix.lower() not in _TABLE_SUFFIXES:
        return None
    table = read_table(path, headings=FILE_COLUMNS)
    file = table.find(*FILE_COLUMNS)
    # A recorder may write "File name" above its samples.
    names_files = file is not None and any(_is_a_name(row[file]) for row in table.rows[-20:])
    empty = not table.rows and file is not None
    return table if names_files or empty or table.find(*SUBJECT_COLUMNS) is not None else None


def _is_a_name(cell: str) -> bool:
    return any(character.isalpha() for character in cell)


def _from_manifest(table: Table) -> Cohort:
    file, subject = table.find(*FILE_COLUMNS), table.find(*SUBJECT_COLUMNS)
    if file is None:
        raise CapnoError(table.path, 'has no "file" column', "Head the recordings' names with it.")
    if not table.rows:
        raise CapnoError(table.path, "lists no files", "Add a row for each recording.")
    span = range_columns(table)
    others = _other_headings(table, {file, subject, *(span or ())})
    rows = []
    for row, line in zip(table.rows, table.line_numbers, strict=True):
        listed = Listed(
            file_path(table.path, row[file]),
            row[file],
            None if subject is None else unquoted(row[subject]) or None,
            columns={name: unquoted(row[index]) for index, name in others.items()},
            problem=None if row[file] else f"line {line} names no file",
        )
        rows.append(_with_span(listed, replace(table, rows=[row], line_numbers=[line]), span))
    return Cohort(_without_repeats(rows), table.path)


def _other_headings(table: Table, taken: set[int | None]) -> dict[int, str]:
    """Each is given a name of its own."""
    names: dict[int, str] = {}
    for index, heading in enumerate(table.names):
        if index not in taken and (heading or any(row[index] for row in table.rows)):
            unique = heading and heading not in names.values()
            names[index] = heading if unique else f"{heading or 'column'}_{index + 1}"
    return names


def _with_span(listed: Listed, row: Table, span: tuple[int, int] | None) -> Listed:
    if span is None:
        return listed
    try:
        (t0_s,), (t1_s,) = (row.numbers(index).tolist() for index in span)
    except CapnoError as error:
        return replace(listed, problem=error.cause)
    t0_s, t1_s = 0.0 if math.isnan(t0_s) else t0_s, math.inf if math.isnan(t1_s) else t1_s
    if not 0 <= t0_s < t1_s:
        return replace(listed, problem=f"its time range is {t0_s:g} to {t1_s:g} s")
    return replace(listed, t0_s=t0_s, t1_s=t1_s)


def _without_repeats(rows: list[Listed]) -> list[Listed]:
    """The same samples twice would count double."""
    spans: dict[str, list[Listed]] = {}
    checked = []
    for row in rows:
        earlier = spans.setdefault(os.path.realpath(row.path), [])
        if not row.problem and any(row.t0_s < e.t1_s and e.t0_s < row.t1_s for e in earlier):
            row = replace(row, problem="an earlier row lists the same stretch of this file")
        earlier += [] if row.problem else [row]
        checked.append(row)
    return checked

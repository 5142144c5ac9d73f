"""Find a table's heading and its first row of data, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from capnokit.errors import CapnoError
from capnokit.readers import headings
from capnokit.readers.tables.cells import (
    Kind,
    decimal_mark_of,
    is_missing,
    is_value,
    kind_of,
    parse_number,
)
from capnokit.readers.tables.preamble import Preamble, read_preamble
from capnokit.readers.tables.row_splitting import SPACES, Row, Sheet, is_comment

_TYPICAL_ROWS = 60
_MAX_HEADING_ROWS = 3
_MAX_COLUMNS = 4096
_MOST_OVERLONG = 3
_VALUES = (Kind.NUMBER, Kind.STAMP)


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    kind: Kind
    """MISSING if the first rows hold nothing."""
    unit: str | None
    decimal_mark: str
    cells: list[str]
    """From the first rows of data."""


@dataclass(frozen=True)
class Layout:
    columns: list[Column]
    first_line: int
    """Of the data, counted from 1."""
    rows_above: list[Row]
    preamble: Preamble
    may_show_headings: bool
    """False unless they are surely headings, and not a patient's details."""


def find_layout(sheet: Sheet) -> Layout:
    filled = _without_overlong([(line, row) for line, row in sheet.sample if any(row)])
    rows = [row for _, row in filled]
    if max(map(len, rows), default=0) > _MAX_COLUMNS:
        cause = f"has more than {_MAX_COLUMNS} columns"
        raise CapnoError(sheet.source.path, cause, "Save it with one sample per line.")
    kinds = _column_kinds(rows)
    firm = _first_firm_row(rows, kinds)
    if firm is None and len(rows) > _TYPICAL_ROWS:  # it may open with a long gap
        firm = next((i for i, row in enumerate(rows) if _is_gap(row)), None)
        kinds = [Kind.NUMBER] * len(kinds)
    if firm is None:
        remedy = "Check that it is the recording, and that the export finished."
        raise CapnoError(sheet.source.path, "has no rows of numbers", remedy)
    preamble = read_preamble(sheet.source, rows[:firm], len(kinds))
    if preamble.headings:
        names, start = preamble.headings, firm + preamble.skipped_rows
    else:
        names, start = _find_heading(rows, firm, kinds, sheet.delimiter)
    data = [row for row in rows[start:] if not is_comment(row)]
    if len(data) < 2:
        raise CapnoError(sheet.source.path, "has only one sample", "Export the whole recording.")
    _refuse_split_numbers(sheet, names, data)
    columns = _columns(_aligned(names, data, kinds), kinds, data, sheet.delimiter)
    familiar = bool(preamble.headings) or any(map(headings.is_familiar, names))
    return Layout(columns, filled[start][0], rows[:start], preamble, familiar)


def _without_overlong(filled: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
    """Leave out the odd line of data into which others have run, as it would add columns."""
    if len(filled) <= _TYPICAL_ROWS:
        return filled
    widest = sorted(len(row) for _, row in filled)[-1 - _MOST_OVERLONG]
    data = [index for index, (_, row) in enumerate(filled[:_TYPICAL_ROWS]) if is_value(row[0])]
    # The heading may be wider than the data, and the first row must stay the first.
    first = data[0] if data else _TYPICAL_ROWS
    return [
        entry for index, entry in enumerate(filled) if index <= first or len(entry[1]) <= widest
    ]


def _column_kinds(rows: list[Row]) -> list[Kind]:
    """Judged from rows well below any heading."""
    lower = [row for row in rows[len(rows) // 2 :] if not is_comment(row)]
    # An odd stride does not keep landing on the same one of two alternating kinds of row.
    typical = lower[:: len(lower) // _TYPICAL_ROWS | 1]
    kinds = []
    for index in range(max(map(len, typical), default=0)):
        counts = Counter(kind_of(row[index]) for row in typical if index < len(row))
        del counts[Kind.MISSING]
        if not counts:  # a slow channel, or one that has dropped out
            found = (row[index] for row in rows if index < len(row) and row[index][-1:].isdigit())
            counts[Kind.NUMBER] = sum(kind_of(cell) is Kind.NUMBER for cell in found)
        counts = +counts
        kinds.append(max(counts, key=lambda k: (counts[k], k in _VALUES), default=Kind.MISSING))
    return kinds


def _fit(row: Row, kinds: list[Kind]) -> tuple[int, int]:
    """How many cells hold their column's kind of value, and how many hold something else."""
    if is_comment(row):
        return 0, 1
    pairs = [(kind_of(cell), kind) for cell, kind in zip(row, kinds, strict=False)]
    fits = sum(found is kind for found, kind in pairs if kind in _VALUES)
    clashes = sum(found not in (kind, Kind.MISSING) for found, kind in pairs if kind in _VALUES)
    return fits, clashes


def _is_data(row: Row, kinds: list[Kind]) -> bool:
    fits, clashes = _fit(row, kinds)
    return fits > 0 and not clashes


def _is_gap(row: Row) -> bool:
    """True for a row of missing values, but not for a rule under the headings."""
    return all(map(is_missing, row)) and not all(re.fullmatch("-{3,}", cell) for cell in row)


def _first_firm_row(rows: list[Row], kinds: list[Kind]) -> int | None:
    """The first row of values that is followed by more, unlike a number in a title."""
    for index, row in enumerate(rows):
        if not _is_data(row, kinds):
            continue
        ahead = rows[index : index + 8]
        others = [later for later in ahead if not (_is_data(later, kinds) or _is_gap(later))]
        if 2 * len(others) > len(ahead):
            continue
        heading_follows = any(_reads_like_heading(later, kinds) for later in others)
        if not heading_follows or any(_reads_like_heading(r, kinds) for r in rows[:index]):
            return index + _is_default_heading(row, ahead)
    return None


def _is_default_heading(row: Row, ahead: list[Row]) -> bool:
    """True for the "0,1" or ",0,1" that pandas writes above columns without names."""
    names = row[1:] if not row[0] else row
    counts = len(row) > 1 and names == [str(number) for number in range(len(names))]
    return counts and len(ahead) > 1 and parse_number(ahead[1][0]) == (0, None)


def _reads_like_heading(row: Row, kinds: list[Kind]) -> bool:
    return _heading_score(row, kinds) > 0.5


def _heading_score(row: Row, kinds: list[Kind]) -> float:
    """Above zero if the row could be the heading; higher for each familiar word in it."""
    cells = [cell for cell in row if cell]
    width = sum(kind in _VALUES for kind in kinds)
    is_title = width > 1 and not any(row[1:]) and not headings.names_only_time(row[0])
    wide = 2 * len(row) >= width and not is_title
    numeric = any(kind_of(cell) is Kind.NUMBER for cell in row[:2])
    familiar = sum(map(headings.is_familiar, cells))
    if not wide or numeric or all(map(is_missing, cells)):
        return 0
    if _is_units_row(row):
        return 0.25
    private = row[0].endswith((":", "=")) or headings.names_identity(row[0])
    if private and kinds[0] is not Kind.TEXT and familiar < 2:
        return 0
    if is_comment(row):
        return max(0, familiar - 0.25)  # a plain row wins over a remark that names the same things
    return familiar or 0.5


def _is_units_row(row: Row) -> bool:
    units = sum(bool(headings.unit_named(cell)) for cell in row)
    return units > 0 and 2 * units >= sum(not is_missing(cell) for cell in row)


def _find_heading(rows: list[Row], firm: int, kinds: list[Kind], delimiter: str) -> tuple[Row, int]:
    """The headings, each joined with what stands under it, and the first row of data."""
    above = range(max(0, firm - 40), firm)
    best = max(above, key=lambda i: (_heading_score(rows[i], kinds), i), default=None)
    if best is None or not _heading_score(rows[best], kinds):
        start = firm
        while start and all(map(is_missing, rows[start - 1])):
            start -= 1
        return [], start
    names = _as_names(rows[best], len(kinds), delimiter)
    start = best + 1
    while start < firm and not _starts_data(rows[start], kinds):
        row = rows[start]
        if start - best < _MAX_HEADING_ROWS and (_is_units_row(row) or not is_comment(row)):
            below = _as_names(row, len(kinds), delimiter)
            names = [_joined(*pair) for pair in zip_longest(names, below, fillvalue="")]
        start += 1
    return names, start


def _starts_data(row: Row, kinds: list[Kind]) -> bool:
    return _is_gap(row) or (_fit(row, kinds)[0] > 0 and not _is_units_row(row))


def _as_names(row: Row, width: int, delimiter: str) -> Row:
    row = [re.sub(r"^(#+|//|%(?=\s))\s*", "", row[0]), *row[1:]]
    if delimiter == SPACES:
        names: Row = []
        for word in filter(None, row):
            is_unit = word[0] in "([" or headings.unit_named(word) or word.lower() == "wave"
            if names and is_unit and len(row) > width and not _is_units_row(row[:1]):
                names[-1] += f" {word}"
            else:
                names.append(word)
        row = names
    return ["" if kind_of(cell) is Kind.STAMP else " ".join(cell.split()) for cell in row]


def _joined(name: str, below: str) -> str:
    if is_missing(below) or below == name:
        return name
    if name and headings.unit_named(below) and below[0] not in "([":
        return f"{name} ({below})"
    return f"{name} {below}".strip()


def _is_numbered(data: list[Row]) -> bool:
    firsts = [row[0] for row in data[:3] if row[-1]]
    return firsts in (["0", "1", "2"], ["1", "2", "3"])


def _aligned(names: Row, data: list[Row], kinds: list[Kind]) -> Row:
    """R gives its row numbers no heading, and blanks split "date time" under a single one."""
    if not names or len(names) != Counter(map(len, data)).most_common(1)[0][0] - 1:
        return names
    return ["", *names] if _is_numbered(data) or kinds[:2] == [Kind.STAMP, Kind.STAMP] else names


def _refuse_split_numbers(sheet: Sheet, names: Row, data: list[Row]) -> None:
    rows = data[-_TYPICAL_ROWS:]
    wholes = all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row)
    width = max(map(len, rows))
    if sheet.delimiter == "," and wholes and width > len(names) > 1 and not _is_numbered(data):
        cause = (
            f"has {len(names)} headings but {width} cells in a row, as if commas split its numbers"
        )
        raise CapnoError(sheet.source.path, cause, "Save it with semicolons or decimal points.")


def _columns(names: Row, kinds: list[Kind], data: list[Row], delimiter: str) -> list[Column]:
    width = max(len(names), len(kinds))
    cells = [[row[i] if i < len(row) else "" for row in data] for i in range(width)]
    some = [[cell for cell in column if cell] for column in cells]
    some = [column[:: len(column) // _TYPICAL_ROWS | 1] for column in some]
    marks = [decimal_mark_of(column) for column in some]
    proven_mark = next(filter(None, marks), None)
    columns = []
    for index, (name, kind) in enumerate(zip_longest(names, kinds)):
        heading = name or ""
        typed = Counter(parsed[1] for cell in some[index] if (parsed := parse_number(cell)))
        unit = headings.split_heading(heading)[1] or max(typed, key=typed.__getitem__, default=None)
        mark = marks[index] or proven_mark or _likely_mark(some[index], unit, delimiter)
        columns.append(Column(index, heading, kind or Kind.MISSING, unit, mark, cells[index]))
    return columns


def _likely_mark(cells: list[str], unit: str | None, delimiter: str) -> str:
    """Where no cell proves it, "38.125" has decimals, unless its unit runs into thousands."""
    if unit in ("ppm", "ms", "us", "ns"):
        return "," if delimiter == ";" else "."
    return "," if any("," in cell for cell in cells) else "."

"""Small tables with a heading row, such as manifests and lists of intervals."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import encodings
from capnokit.readers.headings import fold, unit_named
from capnokit.readers.source import Source
from capnokit.readers.tables.cells import decimal_mark_of, is_missing, is_value, parse_number
from capnokit.readers.tables.row_splitting import Row, Sheet, is_comment, sheets_of
from capnokit.recording import FloatArray

_CELLS_FOR_THE_MARK = 2000


@dataclass(frozen=True)
class Table:
    path: Path
    names: tuple[str, ...]
    """The headings as written; empty if the table has none."""
    rows: list[Row]
    """Trimmed cells. Every row has the same length."""
    line_numbers: list[int]

    def find(self, *names: str) -> int | None:
        """The index of the first of `names` that heads a column, however it is spelled."""
        keys = [_key(name) for name in self.names]
        return next((keys.index(key) for key in map(_key, names) if key in keys), None)

    def numbers(self, column: int, most_damaged: float = 0) -> FloatArray:
        """A column as numbers, with NaN for a missing one, or for that share of other text."""
        cells = [row[column] for row in self.rows]
        some = cells[:: len(cells) // _CELLS_FOR_THE_MARK + 1]
        mark = decimal_mark_of(some) or decimal_mark_of(c for r in self.rows[:200] for c in r)
        # A long list repeats a few hundred values.
        parsed = {cell: parse_number(cell, mark or ".") for cell in set(cells)}
        damaged = [i for i, cell in enumerate(cells) if not (parsed[cell] or is_missing(cell))]
        if len(damaged) > most_damaged * len(cells):
            cause = f"line {self.line_numbers[damaged[0]]}, column {column + 1} is not a number"
            raise CapnoError(self.path, cause, "Correct that cell, or leave it empty.")
        return np.array([(parsed[cell] or (np.nan,))[0] for cell in cells], dtype=np.float64)


def read_table(
    path: str | os.PathLike[str], *, headings: Collection[str] = (), opening: bool = False
) -> Table:
    """Read a text table or a workbook. Titles, comments and empty rows are left out.

    The first row with one of `headings` is the heading row, on whichever sheet it is.
    Without such a row, it is the first of the widest rows of text. With `opening`, only the first
    few thousand rows are read, of a file of any size.
    """
    source = Source(path)
    if not opening:
        encodings.check_small(source)
    keys = set(map(_key, headings))
    sheets = [rows for sheet in sheets_of(source) if (rows := _filled_rows(sheet, opening))]
    if not sheets:
        raise CapnoError(path, "has no rows", "Check that it is the right file.")
    for rows in sheets:
        for index, (_, row) in enumerate(rows[:100]):
            if not keys.isdisjoint(map(_key, row)):
                return _table(source.path, row, rows[index + 1 :])
    rows = max(sheets, key=len)
    start = _first_data_row([row for _, row in rows[:100]])
    return _table(source.path, rows[start - 1][1] if start else [], rows[start:])


def _key(name: str) -> str:
    return fold(name).replace(" ", "")


def _filled_rows(sheet: Sheet, opening: bool) -> list[tuple[int, Row]]:
    rows = sheet.sample
    if not opening:
        rows = [(i + 1, row) for i, row in sheet.rows("".join(sheet.chunks()).split("\n"))]
    return [(line, row) for line, row in rows if any(row) and not is_comment(row)]


def _first_data_row(rows: list[Row]) -> int:
    filled = [sum(map(bool, row)) for row in rows]
    if max(filled[-3:]) == 1 and any(is_value(cell) for row in rows[-2:] for cell in row):
        first = next(i for i, row in enumerate(rows) if filled[i] == 1 and any(map(is_value, row)))
        return first - 1 if first > 1 and _is_units_row(rows[first - 1]) else first
    widest = next(i for i, count in enumerate(filled) if count >= max(filled[-10:]))
    return widest if any(map(is_value, rows[widest])) else widest + 1


def _is_units_row(row: Row) -> bool:
    return all(unit_named(cell) or not cell for cell in row)


def _table(path: Path, names: Row, rows: list[tuple[int, Row]]) -> Table:
    if names and rows and _is_units_row(rows[0][1]):
        units, rows = rows[0][1] + [""] * len(names), rows[1:]
        names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=False)]
    rule = re.compile(r"[-=: ]*-{3}[-=: ]*")
    rows = [(line, row) for line, row in rows if row != names and not rule.fullmatch("".join(row))]
    width = max([len(names), *(len(row) for _, row in rows)])
    return Table(
        path,
        tuple(names + [""] * (width - len(names))) if names else (),
        [row + [""] * (width - len(row)) for _, row in rows],
        [line for line, _ in rows],
    )

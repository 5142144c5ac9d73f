"""Read the chosen columns of a whole table, a piece at a time.

A piece of clean rows is parsed in bulk. Only a piece with something odd in it, such as a
comment or a repeated heading, is read cell by cell.
"""

import re
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.readers.channels import Wanted
from capnokit.readers.headings import SECONDS_PER, fold, split_heading, unit_named
from capnokit.readers.tables import fast_parsing
from capnokit.readers.tables.cells import Kind, is_missing, is_value, parse_number
from capnokit.readers.tables.layout import Column, Layout
from capnokit.readers.tables.row_splitting import SPACES, Row, Sheet, is_comment
from capnokit.readers.time import dates
from capnokit.recording import FloatArray

_WORTH_PANDAS_BYTES = 4 * 2**20
_ABSURD = 1e20  # beyond even nanoseconds since 1970
_SWAP_MARKS = str.maketrans(",.", ".,")


class Status(IntEnum):
    """Why a row has no value, beyond its being marked as missing."""

    FINE = 0
    EMPTY_ROW = 1
    WORDS = 2
    GARBLED = 3


@dataclass(frozen=True)
class Selection:
    value: Column
    times: tuple[Column, ...] = ()
    """One column, or a time of day and its date."""
    constants: tuple[tuple[Column, str], ...] = ()
    """In a table with a row per channel: the cells that mark the wanted channel's rows."""
    unit: tuple[Column, str] | None = None
    """A column that repeats the value's unit on every row."""


@dataclass
class Body:
    values: FloatArray
    times: FloatArray
    """In the column's own unit, or seconds for stamps. Empty without a time column."""
    lines: NDArray[np.int32]
    status: NDArray[np.int8]

    def keep(self, rows: NDArray[np.bool_] | slice) -> "Body":
        times = self.times[rows] if len(self.times) else self.times
        return Body(self.values[rows], times, self.lines[rows], self.status[rows])


class BodyReader:
    def __init__(self, sheet: Sheet, layout: Layout, selection: Selection, wanted: Wanted) -> None:
        self._sheet, self._layout, self._selection, self._wanted = sheet, layout, selection, wanted
        self.parsers = [dates.StampParser() for _ in selection.times]
        texts = [*selection.constants, *filter(None, [selection.unit])]
        self._columns = [selection.value, *selection.times, *(column for column, _ in texts)]
        self._known_rows = {_signature(row) for row in layout.rows_above}
        self._dtypes = [self._dtype_of(position) for position in range(len(self._columns))]
        typed = zip(self._columns, self._dtypes, strict=True)
        self._marks = {column.decimal_mark for column, dtype in typed if dtype == "f8"}

    def read(self) -> Body:
        pieces = []
        next_line = self._sheet.first_line
        with closing(self._sheet.chunks()) as chunks:
            for chunk in chunks:
                line, next_line = next_line, next_line + chunk.count("\n")
                if next_line <= self._layout.first_line:
                    continue
                if line < self._layout.first_line:
                    chunk = chunk.split("\n", self._layout.first_line - line)[-1]
                    line = self._layout.first_line
                pieces.append(self._read_clean(chunk, line) or self._read_any(chunk, line))
        fields = ("values", "times", "lines", "status")
        return Body(*(np.concatenate([getattr(p, name) for p in pieces]) for name in fields))

    def _dtype_of(self, position: int) -> str:
        if position > len(self._selection.times):
            return "O"
        return dates.STAMP_DTYPE if self._columns[position].kind is Kind.STAMP else "f8"

    def _read_clean(self, chunk: str, first_line: int) -> Body | None:
        delimiter = self._sheet.delimiter
        if self._marks == {","} and delimiter != ",":
            chunk = chunk.translate(_SWAP_MARKS)
        elif self._marks != {"."}:
            return None
        count, width = chunk.count("\n"), len(self._layout.columns)
        # Between blanks a missing cell leaves no trace, and the later ones move up a column.
        if delimiter == SPACES and width > 2 and len(chunk.split()) != count * width:
            return None
        if "#" in chunk and re.search(r"^#(?!N/A)", chunk, re.MULTILINE):
            return None
        wanted = [(c.index, kind) for c, kind in zip(self._columns, self._dtypes, strict=True)]
        try:
            if self._sheet.source.size < _WORTH_PANDAS_BYTES:
                fields = fast_parsing.parse_with_numpy(chunk, delimiter, wanted)
            else:
                # Without times, an empty row has to be told from an empty cell.
                timed = bool(self._selection.times)
                fields = fast_parsing.parse_with_pandas(
                    chunk, delimiter, wanted, allow_blanks=timed
                )
        except ValueError:
            return None
        if len(fields[0]) != count:
            return None
        lines = np.arange(first_line, first_line + count, dtype=np.int32)
        return self._body(fields, lines, np.zeros(count, np.int8))

    def _read_any(self, chunk: str, first_line: int) -> Body:
        lines = chunk.split("\n")[:-1]
        rows = self._sheet.rows(lines)
        width = len(self._layout.columns)
        numbers = np.array([first_line + index for index, _ in rows], dtype=np.int32)
        cells = [row for _, row in rows]
        fields: list[Any] = []
        for column, kind in zip(self._columns, self._dtypes, strict=True):
            texts = [row[column.index] if column.index < len(row) else "" for row in cells]
            if kind == "f8":
                fields.append(_numbers(texts, column))
            else:
                fields.append(np.array(texts, object) if kind == "O" else dates.encode(texts))
        if self._sheet.delimiter == SPACES and self._selection.value.index < width - 1:
            usual = min(width, np.median([len(row) for row in cells]))
            fields[0][[len(row) < usual for row in cells]] = np.nan
        status = np.zeros(len(cells), np.int8)
        keep = np.array(
            [not is_comment(row) for row in cells] if "#" in chunk else [True] * len(cells)
        )
        for index in np.flatnonzero(np.isnan(fields[0])).tolist():
            # A writer that quotes a lone empty cell means a missing value, not an empty row.
            if lines[rows[index][0]] == '""':
                continue
            found = self._status_of(cells[index], int(numbers[index]))
            keep[index] &= found is not None
            status[index] = found or Status.FINE
        return self._body([field[keep] for field in fields], numbers[keep], status[keep])

    def _status_of(self, row: Row, line: int) -> Status | None:
        """What a row without a value is. None if it is a comment or a repeated heading."""
        column = self._selection.value
        cell = row[column.index] if column.index < len(row) else ""
        if not any(row):
            return Status.EMPTY_ROW
        if is_comment(row):
            return None
        if is_missing(cell) and (cell or row[0][-1:].isdigit()):
            return Status.FINE
        if _signature(row) in self._known_rows:
            return None
        if self._changes_columns(row, cell):
            cause = f"changes its columns or its unit on line {line}"
            raise CapnoError(self._sheet.source.path, cause, "Save each part as a file of its own.")
        if is_missing(cell):
            return Status.FINE if any(map(is_value, row)) else None
        return Status.GARBLED if re.match(r"\W*\d", cell) else Status.WORDS

    def _changes_columns(self, row: Row, cell: str) -> bool:
        column = self._selection.value
        if parsed := parse_number(cell):
            return parsed[1] not in (None, *SECONDS_PER) and not self._selection.constants
        if any(map(is_value, row)):
            return False
        name, unit = split_heading(cell)
        moved = (
            len(row) > 1 and not self._wanted.accepts(cell) and any(map(self._wanted.accepts, row))
        )
        return moved or (
            unit not in (None, column.unit) and (not name or self._wanted.accepts(cell))
        )

    def _body(self, fields: list[Any], lines: NDArray[np.int32], status: NDArray[np.int8]) -> Body:
        selection = self._selection
        values, times = fields[0], np.zeros(len(lines) if selection.times else 0)
        for parser, field in zip(self.parsers, fields[1:], strict=False):
            times += field if field.dtype == np.float64 else parser(field)
        for array in (values, times):
            array[(array > _ABSURD) | (array < -_ABSURD)] = np.nan
        body = Body(values, times, lines, status)
        texts = fields[1 + len(selection.times) :]
        if not texts:
            return body
        mine = np.ones(len(lines), bool)
        for field, (_, label) in zip(texts, selection.constants, strict=False):
            mine &= [cell.strip() == label for cell in field]
        if selection.unit:
            units = {unit_named(cell) for cell in set(texts[-1][mine & ~np.isnan(values)])}
            if units - {None, selection.unit[1]}:
                cause = "changes its unit part of the way through"
                raise CapnoError(
                    self._sheet.source.path, cause, "Save each part as a file of its own."
                )
        return body.keep(mine)


def _signature(row: Row) -> str:
    """Alike for the same heading or title, even with another date or page number in it."""
    return re.sub(r"\d+", "0", fold(" ".join(row)))


def numbers_of(column: Column) -> FloatArray:
    """The first rows of a column as numbers, or as seconds if they are stamps."""
    if column.kind is Kind.STAMP:
        return dates.StampParser()(dates.encode(column.cells))
    return _numbers(column.cells, column)


def _numbers(cells: Sequence[str], column: Column) -> FloatArray:
    mark, other = column.decimal_mark, column.decimal_mark.translate(_SWAP_MARKS)
    if mark == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    known: dict[str, float] = {}

    def number(cell: str) -> float:
        if cell in known:
            return known[cell]
        if cell and other not in cell and "_" not in cell:
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
        parsed = parse_number(cell, mark)
        known[cell] = parsed[0] if parsed and parsed[1] in (None, column.unit) else np.nan
        return known[cell]

    return np.fromiter(map(number, cells), np.float64, len(cells))

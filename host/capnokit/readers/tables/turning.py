"""Turn a table whose signals lie in rows into one with a column for each."""

import re
from collections.abc import Generator
from contextlib import closing
from functools import partial
from itertools import islice, zip_longest

from capnokit.readers import encodings
from capnokit.readers.source import Source
from capnokit.readers.tables import workbook
from capnokit.readers.tables.cells import is_missing, is_value
from capnokit.readers.tables.row_splitting import SPACES, Sheet, split_rows

NOTE = "its signals lie in rows; what is said of a column or a line is of a row or a cell"

_FEWEST_SAMPLES = 100
_MOST_ROWS = 64
_LARGEST_BYTES = 32 * 2**20
_LINES_PER_CHUNK = 20_000


def turned(source: Source) -> Sheet | None:
    """None unless the file is a few rows, some of which are long runs of numbers."""
    lines = _few_lines(source)
    longest = max(lines, key=len, default="")
    delimiter = next((d for d in "\t;|," + SPACES if longest.count(d) >= _FEWEST_SAMPLES), None)
    if delimiter is None:
        return None
    rows = [row for _, row in split_rows(lines, delimiter)]
    signals = [row for row in rows if sum(map(bool, row)) >= _FEWEST_SAMPLES]
    if not signals or not all(map(_is_samples, signals)):
        return None
    titles = [" ".join(filter(None, row)) for row in rows if sum(map(bool, row)) < _FEWEST_SAMPLES]
    return Sheet(source, partial(_chunks, titles, signals))


def _few_lines(source: Source) -> list[str]:
    if source.is_workbook:
        if workbook.sheet_count(source) > 1:
            return []
        with closing(workbook.chunks(source, 0)) as pieces:
            text = next(pieces, "")
    else:
        head = encodings.head_text(source)
        line_ends = len(re.split(r"[\r\n]+", head, maxsplit=_MOST_ROWS + 1)) - 1
        if line_ends > _MOST_ROWS or source.size > _LARGEST_BYTES:
            return []
        text = encodings.whole_text(source)
    lines = [line for line in text.splitlines() if line.strip()]
    return lines if len(lines) <= _MOST_ROWS else []


def _is_samples(row: list[str]) -> bool:
    some = row[:: len(row) // 50]
    return sum(is_value(cell) or is_missing(cell) for cell in some) > 0.9 * len(some)


def _chunks(titles: list[str], signals: list[list[str]]) -> Generator[str]:
    lines = ("\t".join(cells) + "\n" for cells in zip_longest(*signals, fillvalue=""))
    opening = "".join(f"# {title}\n" for title in titles)
    while chunk := "".join(islice(lines, _LINES_PER_CHUNK)):
        yield opening + chunk
        opening = ""

"""Split text into rows of cells, having found out what separates them."""

import csv
import math
import re
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import pairwise
from statistics import median

from capnokit.readers import encodings
from capnokit.readers.headings import unit_named
from capnokit.readers.source import Source
from capnokit.readers.tables import workbook
from capnokit.readers.tables.cells import is_value, parse_number
from capnokit.readers.time.dates import is_stamp

Row = list[str]
SPACES = " "
"""The delimiter of columns that are separated by any run of blanks."""

_SAMPLE_LINES = 3000
_TYPICAL_LINES = 60
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)|//|```|%\s|sep=.?$")
# What Arduino's serial monitor and terminal programs put before each line.
_TERMINAL_STAMP = re.compile(r"^(?:\[ *(\d[^\]\n]{3,40})\]|(\d[\d:.]{7,15}) ->) *", re.MULTILINE)
_LABEL = re.compile(r"(?<![\w:])([A-Za-z]\w*) ?[:=] *(?=-?\.?\d)")


def is_comment(row: Row) -> bool:
    # A lone "#" heads a column of row numbers.
    return bool(row and _COMMENT.match(row[0])) and not (row[0] == "#" and len(row) > 1)


class Sheet:
    """Lines of delimited text: a text file, or one sheet of a workbook."""

    def __init__(
        self, source: Source, read: Callable[[], Generator[str]], first_line: int = 1
    ) -> None:
        self.source, self.first_line = source, first_line
        self._read = read
        lines: list[str] = []
        with closing(read()) as pieces:
            for piece in pieces:
                lines += piece.split("\n", _SAMPLE_LINES)[:-1]
                if len(lines) >= _SAMPLE_LINES or len(piece) > 2**17:
                    break
        lines = lines[:_SAMPLE_LINES]
        filled = [line for line in lines if line.strip() and not _COMMENT.match(line.strip())]
        # One line into which hundreds have run must not outvote the rest.
        longest = 20 * median(map(len, filled)) if len(filled) > _TYPICAL_LINES else math.inf
        filled = [line for line in filled if len(line) <= longest]
        body = filled[-_TYPICAL_LINES:]
        self._stamped = _most(body, _TERMINAL_STAMP.match)
        self._labelled = _most(body, _starts_with_label)
        bare = [_TERMINAL_STAMP.sub("", line) for line in filled] if self._stamped else filled
        bare = [_LABEL.sub("", line) for line in bare] if self._labelled else bare
        self.delimiter = _delimiter_of(bare)
        if source.is_workbook and any("\t" in line for line in body):
            self.delimiter = "\t"
        sample = self._tidy("\n".join(lines)).split("\n")
        self.sample = [(index + first_line, row) for index, row in self.rows(sample)]
        """The first rows, each with its line number."""

    def chunks(self) -> Generator[str]:
        with closing(self._read()) as pieces:
            yield from map(self._tidy, pieces)

    def rows(self, lines: Sequence[str]) -> list[tuple[int, Row]]:
        """Each row's trimmed cells, with the index of the line on which it starts."""
        return split_rows(lines, self.delimiter)

    def _tidy(self, chunk: str) -> str:
        """Give a terminal's stamps, and labels as in "co2=38.1", cells of their own."""
        if self._stamped:
            chunk = _TERMINAL_STAMP.sub(rf"\1\2{self.delimiter}", chunk)
        return _LABEL.sub(rf"\1{self.delimiter}", chunk) if self._labelled else chunk


def sheets_of(source: Source) -> list[Sheet]:
    if not source.is_workbook:
        return [Sheet(source, partial(encodings.chunks, source))]
    count = workbook.sheet_count(source)
    return [Sheet(source, partial(workbook.chunks, source, index)) for index in range(count)]


def split_rows(lines: Sequence[str], delimiter: str) -> list[tuple[int, Row]]:
    if delimiter == SPACES:
        lines = [" ".join(line.split()) for line in lines]
    if not any('"' in line for line in lines):
        return [(i, list(map(str.strip, line.split(delimiter)))) for i, line in enumerate(lines)]
    rows = []
    index = 0
    while index < len(lines):
        row, used = _quoted_row(lines, index, delimiter)
        rows.append((index, [cell.strip() for cell in row]))
        index += used
    return rows


def _quoted_row(lines: Sequence[str], index: int, delimiter: str) -> tuple[Row, int]:
    """The row that starts at `index`, and how many lines it takes."""
    reach = encodings.MAX_QUOTED_LINES if lines[index].count('"') % 2 else 1
    with suppress(csv.Error):
        ahead = [line + "\n" for line in lines[index : index + reach]]
        reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=reach > 1)
        return next(reader) or [""], reader.line_num
    return lines[index].split(delimiter), 1


def _most(lines: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(1 for line in lines if test(line)) > len(lines)


def _starts_with_label(line: str) -> bool:
    return bool(_LABEL.match(_TERMINAL_STAMP.sub("", line).lstrip()))


def _delimiter_of(lines: Sequence[str]) -> str:
    """The delimiter under which most cells are values. A single column gets a tab."""
    body = lines[-_TYPICAL_LINES:]
    scores: dict[str, float] = {}
    for delimiter in ("\t", ";", "|", ",", SPACES):
        if delimiter == SPACES and scores.keys() - {","}:
            break
        rows = [row for _, row in split_rows(body, delimiter)]
        if 2 * sum(len(row) > 1 for row in rows) > len(rows):
            cells = [cell for row in rows for cell in row if re.search(r"\d", cell)]
            scores[delimiter] = sum(1 if is_value(cell) else -0.5 for cell in cells)
    if SPACES in scores and (scores[SPACES] <= 0 or _spaces_lie_in_cells(body, "," in scores)):
        del scores[SPACES]
    best = max(scores, key=lambda delimiter: scores[delimiter], default="\t")
    return "\t" if best == "," and _is_one_column_with_decimal_commas(lines) else best


def _spaces_lie_in_cells(lines: Sequence[str], has_commas: bool) -> bool:
    """True for "38.5 mmHg" or "2024-01-31 10:00:00,38.5", which blanks must not split."""
    return _most(
        lines,
        lambda line: (
            (parse_number(line) or (0, None))[1]
            or (has_commas and (is_stamp(line.split(",")[0]) or ", " in line))
        ),
    )


def _is_one_column_with_decimal_commas(lines: Sequence[str]) -> bool:
    """Is "38,5" one number? Not under two headings, nor if what precedes the comma counts up."""
    if 2 * sum("." in line for line in lines) >= len(lines):
        return False
    pairs = [re.fullmatch(r"\s*(-?\d+)(?:,(\d+))?\s*", line) for line in lines]
    wholes = [int(pair[1]) for pair in pairs if pair and len(pair[1]) < 20]
    if 2 * len(wholes) <= len(lines):
        return False
    first = next(index for index, pair in enumerate(pairs) if pair)
    above = lines[first - 1].split(",") if first else []
    if len(above) == 2 and not unit_named(above[1]):
        return False
    rises = sum(after > before for before, after in pairwise(wholes))
    return median(wholes) < 1000 and 4 * rises < 3 * (len(wholes) - 1)

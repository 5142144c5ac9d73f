"""A manifest's AHI: a number, a range such as "<5" or "15-30", or nothing."""

import math
import re

from capnokit.errors import CapnoError
from capnokit.readers.tables.small_table import Table

AhiRange = tuple[float, float]
"""The least and the most that it can be. They are equal if it is known exactly."""
UNKNOWN: AhiRange = (0.0, math.inf)

_HIGHEST = 200
_NUMBER = r"(\d+(?:[.,]\d*)?|\.\d+)"
_EXACT = re.compile(_NUMBER)
_UNDER = re.compile(rf"(?:<=?|≤|under|below|less than) ?{_NUMBER}")
_OVER = re.compile(rf"(?:>=?|≥|over|above|more than|at least) ?{_NUMBER}|{_NUMBER} ?\+")
_BETWEEN = re.compile(rf"{_NUMBER} ?(?:-|\N{{EN DASH}}|to|\.\.) ?{_NUMBER}")
_NOTHING = ("", "?", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "unknown")
_HOW = 'Give events an hour, a range such as "<5", ">25" or "15 to 30", or leave it empty.'


def ahi_ranges(table: Table) -> list[AhiRange]:
    """One for each row."""
    columns = [table.find(*names) for names in (("ahi", "ahi range"), ("ahi min",), ("ahi max",))]
    group = table.find("group")
    if group is not None and all(row[group].lower().startswith("ahi") for row in table.rows):
        columns[0] = group if columns[0] is None else columns[0]
    ranges = []
    for row, line in zip(table.rows, table.line_numbers, strict=True):
        stated, least, most = (UNKNOWN if at is None else _parse(row[at]) for at in columns)
        low, high = max(stated[0], least[0]), min(stated[1], most[1])
        if not (low <= high and low <= _HIGHEST):
            raise CapnoError(f"{table.path}, line {line}", "has an AHI that cannot be", _HOW)
        ranges.append((low, high))
    return ranges


def _parse(cell: str) -> AhiRange:
    """An empty range for what is not understood."""
    text = " ".join(cell.lower().removeprefix("ahi").split())
    if text in _NOTHING:
        return UNKNOWN
    numbers = [
        float(number.replace(",", ".")) for number in re.findall(_NUMBER, text.replace("..", " "))
    ]
    if _EXACT.fullmatch(text) or _BETWEEN.fullmatch(text):
        return numbers[0], numbers[-1]
    if _UNDER.fullmatch(text):
        return 0.0, math.nextafter(numbers[0], 0)
    if _OVER.fullmatch(text):
        return numbers[0], math.inf
    return math.inf, -math.inf

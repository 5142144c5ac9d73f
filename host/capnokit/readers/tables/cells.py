"""What one cell of a table holds."""

import math
import re
import unicodedata
from collections.abc import Iterable
from enum import Enum

from capnokit.readers.headings import unit_named
from capnokit.readers.time.dates import is_stamp

_LONGEST_NUMBER = 64
_MISSING = re.compile(
    r"[-–—_.?*\s]*|[-+]?(nan|inf|infinity)|<?n/?a>?|n\.a\.|nat|null|none|missing|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?) ?([^\d\s.,'][^\d]*)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    STAMP = "date or time of day"
    TEXT = "text"


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    if parse_number(cell) is not None:
        return Kind.NUMBER
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def is_value(cell: str) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.STAMP)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def parse_number(cell: str, decimal_mark: str = ".") -> tuple[float, str | None] | None:
    """The number in a cell and the unit typed after it, or None if it holds something else.

    `decimal_mark` only settles "1,234" and "1.234": every other spelling has one reading.
    """
    if len(cell) > _LONGEST_NUMBER:
        return None
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).replace("−", "-").strip())
    if match is None:
        return None
    digits, suffix = match.groups()
    unit = unit_named(suffix) if suffix else None
    if suffix and unit is None:
        return None
    grouped = _GROUPED.fullmatch(digits)
    if grouped and (grouped[1] != decimal_mark or len(re.findall("[.,]", digits)) > 1):
        digits = digits.replace(grouped[1], "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    return (value, unit) if math.isfinite(value) else None


def decimal_mark_of(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if they prove one."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        number = re.match(r"[-+−]?[\d.,]*([.,])\d+", cell)
        if number and kind_of(cell) is Kind.NUMBER:
            grouped = _GROUPED.fullmatch(number[0].replace("−", "-"))
            votes[number[1]] += not grouped or grouped[1] != number[1]
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None

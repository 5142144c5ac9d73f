"""Dates and times of day, as seconds.

Stamps that differ only in their digits share a shape. Each shape is matched once, and all its
stamps are then converted together, so a day of them costs about as much as a column of numbers.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from capnokit.recording import FloatArray
from capnokit.start import DAY_S as DAY_S
from capnokit.start import Start

STAMP_DTYPE = "S48"

_SHAPE = re.compile(
    r"(?P<before>|.*?[^0:])(?P<h>0{1,3}):(?P<m>00?)(?::(?P<s>00?))?(?:[.,:_](?P<fraction>0+))?"
    r"(?: ?(?P<half>[ap])[.,]?m[.,]?)? ?(?:z|utc|gmt|[a-z]{1,3}[sd]?t\b)?"
    r"(?: ?(?P<sign>[-+])(?P<zone_h>00):?(?P<zone_m>00)?)?(?P<after>| ?[^:]*)",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY_OR_T = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)t\b")
_PADDING = " \t[]()'\"_,"
_MAX_SHAPES = 1000  # more than that is free text
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)


def encode(cells: Sequence[str]) -> NDArray[np.bytes_]:
    plain = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell) for cell in cells)
    return np.array([cell.encode("ascii", "replace") for cell in plain], dtype=STAMP_DTYPE)


def is_stamp(cell: str) -> bool:
    """True for a date, a time of day, or both."""
    text = unicodedata.normalize("NFKC", cell).strip()
    match = _match(re.sub(r"\d", "0", text)) if len(text) <= 48 else None
    if match is None:
        return bool(_days(text))
    day = (text[: match.end("before")] + " " + text[match.start("after") :]).strip(_PADDING)
    return not day or bool(_days(day))


class StampParser:
    """Converts the stamps of one column to seconds from the midnight before the first."""

    def __init__(self) -> None:
        self._first_day: dict[str, int] = {}
        self.has_date = False
        self.has_clock = False
        self.lacks_hours = False
        """Stamps were read as minutes and seconds."""
        self.may_lack_seconds = False
        """...but might as well be hours and minutes."""
        self.has_zone = False
        """The seconds are then of UTC."""

    def midnight(self) -> Start:
        """That from which the seconds count. It has no day if 03/07 may be March or July."""
        days = {day for order, day in self._first_day.items() if order != "elapsed"}
        return Start(0, date.fromordinal(min(days)) if len(days) == 1 else None, utc=self.has_zone)

    def __call__(self, stamps: NDArray[np.bytes_]) -> FloatArray:
        """NaN for a cell that is not a stamp."""
        seconds = np.full(len(stamps), np.nan)
        width = max(1, int(np.strings.str_len(stamps).max(initial=0)))
        raw = stamps.astype(f"S{width}").tobytes()
        characters = np.frombuffer(raw, np.uint8).reshape(-1, width)
        shapes = np.frombuffer(raw.translate(_TO_SHAPE), f"S{width}")
        left = np.arange(len(stamps))
        for _ in range(_MAX_SHAPES):
            if not len(left):
                break
            shape = shapes[left[0]]
            alike = shapes[left] == shape
            rows, left = left[alike], left[~alike]
            seconds[rows] = self._convert(shape.decode("latin-1"), characters[rows, : len(shape)])
        return seconds

    def _convert(self, shape: str, characters: NDArray[np.uint8]) -> FloatArray:
        match = _match(shape)
        if match is None:
            return self._midnights(characters)

        def field(name: str) -> FloatArray:
            start, end = match.span(name)
            digits = characters[:, max(start, 0) : max(end, 0)] - 48.0
            return digits @ 10.0 ** np.arange(end - start - 1, -1, -1)

        self.has_clock = True
        zone = shape[match.end("m") : match.start("after")].lower()
        self.has_zone = bool(match["sign"] or re.search("z|utc|gmt", zone))
        dated = bool((match["before"] + match["after"]).strip(_PADDING))
        hours, minutes, seconds = field("h"), field("m"), field("s")
        valid = (minutes < 60) & (seconds <= 60)
        if not (match["s"] or match["half"] or dated):
            hours, minutes, seconds = 0 * hours, hours, minutes
            self.lacks_hours = True
            self.may_lack_seconds = not match["fraction"]
        if match["half"]:
            hours = hours % 12 + (12 if match["half"] in "pP" else 0)
        zone_s = (3600 * field("zone_h") + 60 * field("zone_m")) * (
            -1 if match["sign"] == "-" else 1
        )
        total = 3600 * hours + 60 * minutes + seconds - zone_s
        total += field("fraction") / 10 ** len(match["fraction"] or "")
        if dated:
            characters[:, match.start("h") : match.start("after")] = ord(" ")
            total += self._midnights(characters)
        return np.where(valid, total, np.nan)

    def _midnights(self, characters: NDArray[np.uint8]) -> FloatArray:
        changed = np.r_[True, (characters[1:] != characters[:-1]).any(axis=1)]
        texts = (row.tobytes().decode("latin-1") for row in characters[changed])
        days = np.array([self._days_from_first(text) for text in texts])
        midnights_s: FloatArray = DAY_S * days[np.cumsum(changed) - 1]
        return midnights_s

    def _days_from_first(self, text: str) -> float:
        """Whether 01/02 is in January need not be known: only one order keeps the days close."""
        readings = _days(text.strip(_PADDING))
        self._first_day = self._first_day or readings
        self.has_date = bool(self._first_day)
        spans = [day - self._first_day[o] for o, day in readings.items() if o in self._first_day]
        return min(spans, key=lambda span: (abs(span), -span), default=np.nan)


@lru_cache(maxsize=256)
def _match(shape: str) -> re.Match[str] | None:
    return _SHAPE.fullmatch(shape)


@lru_cache(maxsize=256)
def _days(text: str) -> dict[str, int]:
    """The day number of a date, for each order of year, month and day that makes it valid."""
    if elapsed := re.fullmatch(r"(\d{1,4}) ?(?:d|days?)", text):
        return {"elapsed": int(elapsed[1])}
    text = _WEEKDAY_OR_T.sub("", text.lower())
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or not re.fullmatch(r"[0-9a-z ,./?年月日-]{6,32}", text):
        return {}
    readings = {}
    for order in ("ymd", "dmy", "mdy"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError, OverflowError):
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            if len(year) in (2, 4) and len(day) <= 2:
                full_year = int(year) + (2000 if len(year) == 2 else 0)
                readings[order] = date(full_year, number, int(day)).toordinal()
    return readings

"""A SprintIR's serial output, as a terminal program logs it, with or without time stamps.

A line is " Z 00498 z 00500": filtered and unfiltered CO2, in counts of 1, 10 or 100 ppm.
"""

import re
from array import array

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import encodings, limits
from capnokit.readers.channels import Channel, Request
from capnokit.readers.source import Source
from capnokit.readers.time import dates, even_grid
from capnokit.recording import FloatArray

MULTIPLIERS = {"10ppm": 10, "100ppm": 100}
"""As the user gives them, in place of a unit."""

_READING = re.compile(r"(?<![A-Za-z])([Zz]) (\d{5})(?!\S)")
_FIELD = re.compile(r"(?<![A-Za-z\d])[A-Za-z] \d{1,5}(?![\d:.,/-])")
_MULTIPLIER = re.compile(r"(?<!\d)\. (00001|00010|00100)$")
_NOT_A_SAMPLE = re.compile(
    r"(?<![A-Za-z])([KMAaSsGUXFuPpB.]( \d+){0,2}|@[ \d.]*|\?|Y,.*)$"
    r"|[A-Za-z]{4}|^\s*(#|//|```|$)|(->|\])$"
)
_AROUND_STAMP = " \t[](),;:->|"
_SAMPLE_LINES = 200
# Breath holds at most about 20 % CO2 even in an experiment, and at least 2 %.
_BREATH_PPM = (20_000, 200_000)


def recognises(source: Source) -> bool:
    lines = [line for line in _first_lines(source) if line.strip()]
    return 2 * sum(bool(_READING.search(line)) for line in lines) > len(lines)


def read(source: Source, request: Request) -> Channel:
    field, notes = _field_of(source, request)
    counts, prefixes, numbers, multipliers = _parse(source, field)
    damaged = np.count_nonzero(np.isnan(counts))
    if damaged:
        notes.append(f"{damaged:,} of its lines are damaged, and were taken as missing samples")
    ppm = counts * _multiplier(source, multipliers, request.ppm_per_count, counts, notes)
    if prefixes.clock is None:
        if request.rate_hz is None:
            remedy = "Give --rate 20 for a SprintIR-W or 6S, or --rate 50 for a SprintIR-R."
            raise CapnoError(source.path, "is a SprintIR log without time stamps", remedy)
        limits.check_length(source.path, len(ppm), request.rate_hz)
        return Channel("CO2", ppm, request.rate_hz, "ppm", tuple(notes))
    times = np.array(prefixes.times)
    dated = ~np.isnan(times)
    lines = np.array(numbers, dtype=np.int32)[dated]
    grid = even_grid.place(
        source.path, times[dated], ppm[dated], lines, prefixes.clock, request.rate_hz
    )
    return Channel("CO2", grid.values, grid.rate_hz, "ppm", (*notes, *grid.notes), start=grid.start)


class _Prefixes:
    """The times that a terminal put before the lines."""

    def __init__(self) -> None:
        self.times = array("d")
        self._parser = dates.StampParser()

    def add(self, prefixes: list[str]) -> None:
        if any(":" in prefix for prefix in prefixes):
            self.times.extend(self._parser(dates.encode(prefixes)))
        else:
            numbers = (re.fullmatch(r"\d+([.,]\d+)?", prefix) for prefix in prefixes)
            self.times.extend(float(n[0].replace(",", ".")) if n else np.nan for n in numbers)

    @property
    def clock(self) -> even_grid.Clock | None:
        if 2 * np.count_nonzero(np.isnan(self.times)) >= len(self.times):
            return None
        if not self._parser.has_clock:
            return even_grid.Clock()
        return even_grid.Clock.stamped([self._parser], (1.0,))


def _first_lines(source: Source) -> list[str]:
    pieces = encodings.chunks(source)
    first = next(pieces, "")
    pieces.close()
    return first.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]


def _field_of(source: Source, request: Request) -> tuple[str, list[str]]:
    seen = [letter for line in _first_lines(source) for letter, _ in _READING.findall(line)]
    # One reply to a polled "z" does not make it part of the stream.
    letters = [letter for letter in "zZ" if 3 * seen.count(letter) >= len(seen)]
    if request.column in letters:
        return str(request.column), []
    if request.column is not None and not request.wanted.accepts(request.column):
        cause = f"is a SprintIR log with no field {request.column!r}"
        raise CapnoError(
            source.path, cause, f"Use --column {' or '.join(letters)}, or leave it out."
        )
    if "z" in letters:
        return "z", []
    return "Z", ["the log holds only the sensor's filtered output (Z), which rounds each breath"]


def _parse(source: Source, field: str) -> tuple[FloatArray, _Prefixes, "array[int]", set[int]]:
    """The counts, the time and number of each one's line, and the multipliers that were stated."""
    counts, numbers, prefixes, multipliers = array("d"), array("i"), _Prefixes(), set()
    number = 0
    for chunk in encodings.chunks(source):
        before = []
        for line in chunk.replace('"', "").split("\n")[:-1]:
            number += 1
            line = line.rstrip(" \t,;")
            found = [count for letter, count in _READING.findall(line) if letter == field]
            if not found and (reply := _MULTIPLIER.search(line)):
                multipliers.add(int(reply[1]))
            # A scrap of a line takes a sample's place; a reply, a title or a comment does not.
            if not found and (not counts or _NOT_A_SAMPLE.search(line)):
                continue
            first_field = _FIELD.search(line)
            for count in found or ["nan"]:
                counts.append(float(count))
                numbers.append(number)
                before.append(
                    line[: first_field.start() if first_field else 0].strip(_AROUND_STAMP)
                )
        prefixes.add(before)
    return np.array(counts), prefixes, numbers, multipliers


def _multiplier(
    source: Source, stated: set[int], flag: int | None, counts: FloatArray, notes: list[str]
) -> int:
    if len(stated) > 1:
        cause = "holds replies from sensors with different multipliers"
        raise CapnoError(source.path, cause, "Save each sensor's log as a file of its own.")
    if stated and flag and flag not in stated:
        cause = f"says that it counts in {stated.pop()} ppm, but --unit says {flag}ppm"
        raise CapnoError(source.path, cause, "Leave out --unit.")
    if known := flag or max(stated, default=None):
        return known
    peak = float(np.nanquantile(counts, 0.99))
    # A multiplier is certain once the next one up would give an impossible level.
    for only in (1, 10):
        if _BREATH_PPM[0] < only * peak <= _BREATH_PPM[1]:
            notes.append(f"the log gives no multiplier; only {only} ppm per count suits its values")
            return only
    cause = (
        f"is a SprintIR log without the sensor's multiplier: its peak of {peak:.0f} counts is "
        f"{peak / 1000:.3g} % CO2 at 10 ppm per count, or {peak / 100:.3g} % at 100"
    )
    remedy = "Give --unit 10ppm for a sensor of up to 60 %, or --unit 100ppm for one of 100 %."
    raise CapnoError(source.path, cause, remedy)

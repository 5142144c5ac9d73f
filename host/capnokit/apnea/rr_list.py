"""Tables of R-R intervals, or of the times of beats."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.readers.channels import Offer, Request, Wanted, choose
from capnokit.readers.headings import SECONDS_PER, names_counter, names_time, split_heading
from capnokit.readers.tables.cells import is_value
from capnokit.readers.tables.small_table import Table
from capnokit.readers.time import dates
from capnokit.recording import FloatArray

UNITS = ("s", "ms")
_NAME = re.compile(r"\b(r ?r|n ?n|ibi|inter ?beat)(i|s|ms|intervals?)?\b|\bintervals?\b")
_BEAT_TIMES = re.compile(r"\b(r? ?peaks?|beats?|qrs)(times?)?\b")
_INTERVALS = Wanted("R-R interval", lambda name: bool(_NAME.search(name)))
_LIKELY_S = (0.35, 3.0)
_LIKELY_SHARE = 0.7
_MOST_MISSING_SHARE = 0.01
# Beyond a day of beats, a column of numbers near 1000 is as likely an ECG in converter counts.
_MOST_UNNAMED = 85_000
# Time stamps of intervals are often whole seconds, and arrive in bursts.
_DROPOUT_S = 5.0
_OR_ECG = "If it is an ECG, give its sampling rate with --rate."


def names_beats(heading: str) -> bool:
    name = split_heading(heading)[0]
    return bool(_NAME.search(name) or _BEAT_TIMES.search(name))


def read_rr_list(table: Table, column: str | None, unit: str | None) -> Beats:
    """Read intervals or beat times. Seconds and milliseconds are told apart by their size."""
    if not table.names and len(table.rows[0]) == 2 and _is_time_then_interval(table):
        table = replace(table, names=("time", "interval"))
    index = _choose_column(table, column)
    heading = table.names[index] if table.names else ""
    values = table.numbers(index)
    present = values[np.isfinite(values)]
    if len(present) < 2:
        raise CapnoError(table.path, "holds no intervals", "Check that it is the right file.")
    if len(present) > _MOST_UNNAMED and not (unit or names_beats(heading)):
        cause = f"has {len(present):,} values with no heading, which may be an ECG or intervals"
        raise CapnoError(table.path, cause, f"{_OR_ECG} If not, give --unit s or --unit ms.")

    stated = unit or split_heading(heading)[1]
    if (np.diff(present) >= 0).all() and present[-1] > 2 * present[1]:
        unit = _unit_of(table.path, np.diff(present), stated)
        times_s = present * SECONDS_PER[unit]
        note = f"The values only rise, so they were read as the times of beats in {unit}."
        return Beats(times_s, float(times_s[-1]), str(table.path), (note,))

    rr_s = values * SECONDS_PER[_unit_of(table.path, present, stated)]
    clock_s = _clock_s(table, index, float(np.nanmedian(rr_s)))
    unknown = ~(rr_s >= 0)
    notes: tuple[str, ...] = ()
    # Without a clock, an interval of unknown length shifts every later minute.
    if clock_s is None and unknown.any():
        line = table.line_numbers[unknown.argmax()]
        cause = f"{unknown.sum()} intervals are missing or negative, the first on line {line}"
        if unknown.mean() > _MOST_MISSING_SHARE:
            remedy = "Put the length of each gap there, or add a column of times."
            raise CapnoError(table.path, cause, remedy)
        notes = (f"{cause}. They were left out, so later times are early by their length.",)
    rr_s = rr_s[~unknown]
    if clock_s is not None:
        rr_s = _with_dropouts(rr_s, clock_s[~unknown])
    return replace(Beats.from_intervals(rr_s, str(table.path)), notes=notes)


def _is_time_then_interval(table: Table) -> bool:
    if not all(is_value(cell) for cell in table.rows[0]) or dates.is_stamp(table.rows[0][0]):
        return False
    first_rises, second_rises = ((np.diff(table.numbers(i)) > 0).all() for i in (0, 1))
    return bool(first_rises and not second_rises)


def _choose_column(table: Table, column: str | None) -> int:
    headings = table.names or [""] * len(table.rows[0])
    filled = [index for index in range(len(headings)) if any(row[index] for row in table.rows)]
    if column is None:
        if len(filled) == 1:
            return filled[0]
        for pattern in (_NAME, _BEAT_TIMES):
            found = [i for i in filled if pattern.search(split_heading(headings[i])[0])]
            if len(found) == 1:
                return found[0]
    offers = [Offer(index, headings[index]) for index in filled]
    return choose(table.path, offers, Request(_INTERVALS, column=column)).index


def _unit_of(path: Path, intervals: FloatArray, stated: str | None) -> str:
    for unit in [stated] if stated in UNITS else UNITS:
        seconds = intervals * SECONDS_PER[unit]
        if np.mean((seconds >= _LIKELY_S[0]) & (seconds <= _LIKELY_S[1])) >= _LIKELY_SHARE:
            return unit
    units = stated if stated in UNITS else "seconds or milliseconds"
    cause = f"does not hold R-R intervals in {units}: a typical value is {np.median(intervals):.4g}"
    raise CapnoError(path, cause, f"Check the file, --column and --unit. {_OR_ECG}")


def _clock_s(table: Table, rr_index: int, typical_rr_s: float) -> FloatArray | None:
    """A column of times that keeps pace with the intervals, if the table has one."""
    for index, heading in enumerate(table.names):
        if index == rr_index or names_counter(heading) or not names_time(heading):
            continue
        cells = [row[index] for row in table.rows]
        if dates.is_stamp(cells[0]):
            times = dates.StampParser()(dates.encode(cells))
            times += dates.DAY_S * np.cumsum(np.diff(times, prepend=times[0]) < -dates.DAY_S / 2)
        else:
            times = table.numbers(index)
        lag = min(30, len(times) - 1)
        step = np.median(times[lag:] - times[:-lag]) / lag
        for seconds in SECONDS_PER.values():
            if 0.8 < step * seconds / typical_rr_s < 1.25:
                return times * seconds
    return None


def _with_dropouts(rr_s: FloatArray, clock_s: FloatArray) -> FloatArray:
    """Insert, as one long interval, each stretch in which the clock ran on and no beat came."""
    lost_s = np.diff(clock_s) - rr_s[1:]
    # A row's time may be that of its interval's start as well as of its end.
    dropouts = np.flatnonzero(np.minimum(lost_s, np.diff(clock_s) - rr_s[:-1]) > _DROPOUT_S)
    return np.insert(rr_s, dropouts + 1, lost_s[dropouts])

"""Tables of R-R intervals, or of the times of beats."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.readers.channels import Offer, Request, Wanted, choose
from capnokit.readers.headings import SECONDS_PER, names_counter, names_time, split_heading
from capnokit.readers.limits import MAX_HOURS
from capnokit.readers.tables.cells import is_value
from capnokit.readers.tables.small_table import Table
from capnokit.readers.time import dates
from capnokit.readers.time.even_grid import Clock
from capnokit.recording import FloatArray
from capnokit.start import Start

UNITS = ("s", "ms")
MOST_DAMAGED = 0.01
"""The share of rows that may be unreadable or missing."""
_NAME = re.compile(r"\b(r ?r|n ?n|ibi|inter ?beat)(i|s|ms|intervals?)?\b|\bintervals?\b")
_BEAT_TIMES = re.compile(r"\b(r? ?peaks?|beats?|qrs)(times?)?\b")
_INTERVALS = Wanted("R-R interval", lambda name: bool(_NAME.search(name)))
_LIKELY_S = (0.35, 3.0)
_LIKELY_SHARE = 0.7
# Beyond a day of beats, a column of numbers near 1000 may be an ECG in converter counts.
_MOST_UNNAMED = 85_000
# Time stamps of intervals are often whole seconds, and arrive in bursts.
_DROPOUT_S = 5.0
_MOST_BEATS = 100 * 60 * MAX_HOURS
# A day of a living heart has far more different intervals, even when they are rounded to 10 ms.
_LEAST_DISTINCT = 15
_PIECE = 4000
_BEAT_LAGS = slice(40, 2000)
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
    values = table.numbers(index, MOST_DAMAGED)
    present = values[np.isfinite(values)]
    if len(present) < 2:
        raise CapnoError(table.path, "holds no intervals", "Check that it is the right file.")
    notes: tuple[str, ...] = ()
    if len(present) > _MOST_UNNAMED and not (unit or names_beats(heading)):
        cause = f"has {len(present):,} values with no heading"
        if _has_spikes_in_rhythm(present) or len(np.unique(present)) < _LEAST_DISTINCT:
            remedy = f"{_OR_ECG} If not, give --unit s or --unit ms."
            raise CapnoError(table.path, f"{cause}, which may be an ECG or intervals", remedy)
        notes = (f"It {cause}. They show no QRS complexes, so they were read as intervals.",)

    stated = unit or split_heading(heading)[1]
    if (np.diff(present) >= 0).all() and present[-1] > 2 * present[1]:
        unit = _unit_of(table.path, np.diff(present), stated)
        times_s = present * SECONDS_PER[unit]
        note = f"The values only rise, so they were read as the times of beats in {unit}."
        return Beats(times_s, float(times_s[-1]), str(table.path), (note,))

    rr_s = values * SECONDS_PER[_unit_of(table.path, present, stated)]
    clock_s, start = _clock_s(table, index, float(np.nanmedian(rr_s)))
    unknown = ~(rr_s >= 0)
    # Without a clock, an interval of unknown length shifts every later minute.
    if clock_s is None and unknown.any():
        line = table.line_numbers[unknown.argmax()]
        cause = f"{unknown.sum()} intervals are missing or negative, the first on line {line}"
        if unknown.sum() == 1:
            cause = f"line {line} holds no interval"
        if unknown.mean() > MOST_DAMAGED:
            remedy = "Put the length of each gap there, or add a column of times."
            raise CapnoError(table.path, cause, remedy)
        notes += (f"{cause}. That was left out, so any later times are early by its length.",)
    rr_s = rr_s[~unknown]
    if clock_s is not None and unknown.any():
        line = table.line_numbers[unknown.argmax()]
        notes += (f"{unknown.sum()} rows have no interval, the first on line {line}.",)
    if clock_s is not None:
        rr_s = _with_dropouts(rr_s, clock_s[~unknown])
    return replace(Beats.from_intervals(rr_s, str(table.path)), notes=notes, start=start)


def check_count(path: Path, rows: int, opening: Beats | None = None) -> None:
    """Refuse a list that is too long, before it is loaded. `opening` is from its first rows."""
    hours = rows * float(np.median(np.diff(opening.times_s))) / 3600 if opening else 0
    # The heart may be quicker later on, so only a list that is clearly too long is refused here.
    if rows > _MOST_BEATS or hours > 1.3 * MAX_HOURS:
        length = f", about {hours:,.0f} h" if hours else ""
        cause = f"lists {rows:,} beats{length}, and the limit is {MAX_HOURS} h"
        raise CapnoError(path, cause, "Split it into nights.")


def _has_spikes_in_rhythm(values: FloatArray) -> bool:
    """An ECG changes mostly within its QRS complexes, and those recur."""
    steps = np.diff(values)
    energy = steps[: len(steps) // _PIECE * _PIECE].reshape(-1, _PIECE)[::5] ** 2
    top_tenth = np.sort(energy)[:, -_PIECE // 10 :].sum(axis=1) / (energy.sum(axis=1) + 1e-12)
    size = np.sqrt(energy) - np.sqrt(energy).mean(axis=1, keepdims=True)
    by_lag = np.fft.irfft(np.abs(np.fft.rfft(size, 2 * _PIECE)) ** 2)
    recurrence = by_lag[:, _BEAT_LAGS].max(axis=1) / (by_lag[:, 0] + 1e-12)
    return bool(np.median(top_tenth) > 0.7 and np.median(recurrence) > 0.15)


def _is_time_then_interval(table: Table) -> bool:
    if not all(is_value(cell) for cell in table.rows[0]) or dates.is_stamp(table.rows[0][0]):
        return False
    first_rises, second_rises = (
        np.mean(np.diff(table.numbers(i, MOST_DAMAGED)) > 0) > 0.95 for i in (0, 1)
    )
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


def _clock_s(
    table: Table, rr_index: int, typical_rr_s: float
) -> tuple[FloatArray | None, Start | None]:
    """A column of times that keeps pace with the intervals, if the table has one; and its start."""
    for index, heading in enumerate(table.names):
        if index == rr_index or names_counter(heading) or not names_time(heading):
            continue
        cells = [row[index] for row in table.rows]
        clock = Clock()
        if dates.is_stamp(cells[0]):
            times = (parser := dates.StampParser())(dates.encode(cells))
            clock = Clock.stamped([parser], ())
            times += dates.DAY_S * np.cumsum(np.diff(times, prepend=times[0]) < -dates.DAY_S / 2)
        else:
            times = table.numbers(index, MOST_DAMAGED)
        lag = min(30, len(times) - 1)
        step = np.nanmedian(times[lag:] - times[:-lag]) / lag
        for seconds in SECONDS_PER.values():
            if 0.8 < step * seconds / typical_rr_s < 1.25:
                start = clock.start_at(times[0], seconds) if np.isfinite(times[0]) else None
                return times * seconds, start if start and start.on_clock else None
    return None, None


def _with_dropouts(rr_s: FloatArray, clock_s: FloatArray) -> FloatArray:
    """Insert, as one long interval, each stretch in which the clock ran on and no beat came."""
    lost_s = np.diff(clock_s) - rr_s[1:]
    # A row's time may be that of its interval's start as well as of its end.
    dropouts = np.flatnonzero(np.minimum(lost_s, np.diff(clock_s) - rr_s[:-1]) > _DROPOUT_S)
    return np.insert(rr_s, dropouts + 1, lost_s[dropouts])

"""Put samples on an even grid from their time stamps, leaving NaN where some are missing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.readers import headings, limits
from capnokit.readers.channels import RATE_TOLERANCE, check_rate
from capnokit.readers.time import sampling_period
from capnokit.readers.time.dates import DAY_S, StampParser
from capnokit.readers.time.stray_stamps import stray_rows
from capnokit.recording import FloatArray
from capnokit.start import Start

NEEDS_RATE = "Give the samples per second with --rate."

_UNIT_NAMES = {
    1.0: "seconds",
    1e-3: "milliseconds",
    1e-6: "microseconds",
    1e-9: "nanoseconds",
    60.0: "minutes",
    float(DAY_S): "days",
}
_USUAL_RATES_HZ = (9.5, 2100)
_EPOCHS_S = (9e8, 4.2e9)
# Microcontrollers' tick counters, and seconds or milliseconds since midnight.
_COUNTER_LIMITS = (2**16, 2**30, 2**32, DAY_S, 1000 * DAY_S)


@dataclass(frozen=True)
class Clock:
    """What is known of a column of times."""

    seconds_per_unit: tuple[float, ...] = ()
    """The possible units; empty if the file gives no hint."""
    time_of_day: bool = False
    wraps_hourly: bool = False
    midnight: Start | None = None
    """That from which dates and times of day count."""
    strange_unit: str | None = None

    @classmethod
    def headed(cls, heading: str, unit: str | None = None) -> Self:
        """Of a column of numbers."""
        if strange := headings.strange_unit(heading):
            return cls(strange_unit=strange)
        unit_s = headings.SECONDS_PER.get(unit or headings.split_heading(heading)[1] or "")
        return cls((unit_s,) if unit_s else ())

    @classmethod
    def stamped(cls, parsers: Sequence[StampParser], units: tuple[float, ...]) -> Self:
        """Of a column of stamps, and perhaps another with their dates."""
        clock = parsers[0]
        dated = next((parser for parser in parsers if parser.has_date), None)
        midnight = replace(clock.midnight(), day=dated.midnight().day if dated else None)
        return cls(units, not dated, clock.lacks_hours, None if clock.lacks_hours else midnight)

    def start_at(self, first: float, unit_s: float) -> Start | None:
        seconds = first * unit_s
        if self.midnight:
            # A stopwatch's 00:00:00 is no time of day.
            return self.midnight.later(seconds) if self.midnight.day or seconds >= 1 else None
        if _EPOCHS_S[0] < seconds < _EPOCHS_S[1]:
            spreadsheet = unit_s == DAY_S
            return Start.at_spreadsheet_day(first) if spreadsheet else Start.at_epoch(seconds)
        return Start(seconds, on_clock=False) if seconds else None


@dataclass(frozen=True)
class Grid:
    values: FloatArray
    rate_hz: float
    notes: tuple[str, ...] = ()
    rate_is_inferred: bool = False
    start: Start | None = None


def place(
    subject: str | PathLike[str],
    times: FloatArray,
    values: FloatArray,
    lines: NDArray[np.int32],
    clock: Clock,
    rate_hz: float | None,
) -> Grid:
    """`values` may hold NaN, `times` may not. `rate_hz` is what the user or the file has stated."""
    damage = []
    if len(strays := stray_rows(times)):
        count = f"{len(strays)} row{'s' * (len(strays) > 1)}"
        damage = [f"{count} with a damaged time left out, first on line {lines[strays[0]]}"]
        times, values = np.delete(times, strays), np.delete(values, strays)
        lines = np.delete(lines, strays)
    times = _unwrapped(times, clock)
    first, last = times[0], times[-1]
    rows, notes = _sample_rows(times, values)
    notes += damage
    if rows is not None:
        times, values, lines = times[rows], values[rows], lines[rows]
    try:
        found = sampling_period.find_spacing(times)
    except sampling_period.Backwards as error:
        remedy = "Sort the rows by time, or split the file there if two recordings were joined."
        cause = f"has time going backwards on line {lines[error.row]}"
        raise CapnoError(subject, cause, remedy) from None
    except sampling_period.Irregular as error:
        cause = f"changes its sampling rate near line {lines[error.row]}"
        raise CapnoError(subject, cause, "Split it there, or export it at one rate.") from None
    except sampling_period.TooFewStamps:
        if rate_hz is None:
            cause = "has too few different times to show its rate"
            raise CapnoError(subject, cause, NEEDS_RATE) from None
        limits.check_length(subject, len(values), rate_hz)
        return Grid(values, rate_hz, (*notes, "its times hardly change, so gaps cannot be seen"))

    unit_s, unit_note = _unit_of(subject, found.period, float(first), clock, rate_hz)
    measured_hz = _simplest(1 / (found.period * unit_s), found.precision)
    check_rate(subject, measured_hz, rate_hz)
    if not found.is_exact:
        notes.append(
            "its times are jittered, coarse or repeated; the samples were taken as evenly "
            f"spaced at {measured_hz:.6g} per second"
        )
    # Rows without a value at either end still count, so that times match the file's.
    before, after = (
        np.floor(max(0, span) / found.period + 0.02)
        for span in (times[0] - first, last - times[-1])
    )
    missing = before + found.missing_counts.sum() + after
    limits.check_gaps(subject, len(values), missing, measured_hz)
    gaps = np.r_[0, found.missing_before, len(values)], np.r_[before, found.missing_counts, after]
    inferred = bool(unit_note) and unit_s < 1 and abs(first) < 1e9 and rate_hz is None
    start = clock.start_at(float(times[0] - before * found.period), unit_s)
    return Grid(with_gaps(values, *gaps), measured_hz, (*unit_note, *notes), inferred, start)


def with_gaps(values: FloatArray, rows: NDArray[np.int64], counts: FloatArray) -> FloatArray:
    """`values` with `counts[i]` NaN before row `rows[i]`."""
    if not counts.any():
        return values
    runs = np.column_stack([np.diff(rows, prepend=0), counts.astype(np.int64)]).ravel()
    present = np.repeat(np.arange(len(runs) + 1) % 2 == 0, np.r_[runs, len(values) - rows[-1]])
    spread = np.full(len(present), np.nan)
    spread[present] = values
    return spread


def join_blocks(
    subject: str | PathLike[str],
    starts_s: Sequence[float],
    blocks: Sequence[FloatArray],
    rate_hz: float,
    slack_s: float,
) -> FloatArray:
    """Join runs of samples. One that starts within `slack_s` of the last one's end follows it."""
    if len(blocks) == 1:
        return blocks[0]
    positions: list[int] = []
    end = 0
    for start_s, block in zip(starts_s, blocks, strict=True):
        stamped = (start_s - starts_s[0]) * rate_hz
        limits.check_length(subject, stamped + len(block), rate_hz)
        position = end if abs(stamped - end) <= slack_s * rate_hz else round(stamped)
        if positions and position < positions[-1]:
            cause = f"has time going backwards, {end / rate_hz:.0f} s into the recording"
            raise CapnoError(subject, cause, "Export it again, or each part on its own.")
        positions.append(position)
        end = position + len(block)
    length = max(p + len(b) for p, b in zip(positions, blocks, strict=True))
    present = sum(map(len, blocks))
    limits.check_gaps(subject, present, length - present, rate_hz)
    values = np.full(length, np.nan)
    for position, block in zip(positions, blocks, strict=True):
        values[position : position + len(block)] = block
    return values


def _unwrapped(times: FloatArray, clock: Clock) -> FloatArray:
    """Carry on counting where a clock passes midnight or a counter overflows."""
    drops = np.flatnonzero(times[1:] < times[:-1])
    if not len(drops):
        return times
    before, after = times[drops], times[drops + 1]
    if clock.time_of_day:
        # Midnight may fall in a long gap; a 12-hour clock's or an hour's turn must be seen.
        turns = [(DAY_S, DAY_S / 4), (DAY_S / 2, 60), *[(3600, 60)] * clock.wraps_hourly]
    else:
        steps = np.diff(times[:10_000])
        slack = 20 * float(np.median(steps[steps > 0])) if (steps > 0).any() else 0
        turns = [(limit, slack) for limit in _COUNTER_LIMITS]
    carried = np.zeros(len(times))
    for turn, slack in turns:
        step = after + turn - before
        wrapped = (step > 0) & (step <= slack) & (clock.time_of_day | (before <= turn))
        carried[drops[wrapped] + 1] = turn
    return times + np.cumsum(carried, out=carried)


def _sample_rows(
    times: FloatArray, values: FloatArray
) -> tuple[NDArray[np.bool_] | None, list[str]]:
    """The rows that are sampling instants, or None for all of them; and a note if need be.

    A row without a value is either a missing sample, which keeps its place, or another channel's
    row. If in doubt it is dropped, and the stamps decide.
    """
    present = ~np.isnan(values)
    rows: NDArray[np.bool_] | None
    if present.all():
        rows = None
    elif (np.diff(times[present]) == 0).sum() > 0.5 * present.sum():
        rows = None if _gaps_fill_ticks(times, present) else present
    else:
        rows = _timed_rows(times, present)
    stamps = times if rows is None else times[rows]
    repeats = np.flatnonzero(stamps[1:] == stamps[:-1])
    if not 0 < len(repeats) < 0.6 * len(stamps):
        return rows, []
    kept = np.arange(len(times)) if rows is None else np.flatnonzero(rows)
    first, again = kept[repeats], kept[repeats + 1]
    if not np.array_equal(values[first], values[again], equal_nan=True):
        return rows, []
    rows = np.ones(len(times), bool) if rows is None else rows
    rows[again] = False
    return rows, [f"{len(again):,} repeated rows were left out"]


def _gaps_fill_ticks(times: FloatArray, present: NDArray[np.bool_]) -> bool:
    """True if the rows without a value are needed to give each coarse stamp its usual count."""
    tick = np.r_[0, np.cumsum(np.diff(times) != 0)]
    with_gaps, without = np.bincount(tick), np.bincount(tick[present])
    without = without[without > 0]
    usual = np.median(with_gaps)
    return bool(
        usual == np.median(without) and np.mean(with_gaps == usual) >= np.mean(without == usual)
    )


def _timed_rows(times: FloatArray, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows with values, and those without if they take up a period each."""
    apart, elapsed = np.diff(np.flatnonzero(present)), np.diff(times[present])
    if not len(apart) or _is_slower_channel(apart):
        return present
    steps = np.diff(times)
    if 0 < steps.max() < 1.5 * steps.min():
        return np.ones_like(present)
    period = np.median(elapsed[apart == 1]) if (apart == 1).any() else np.inf
    if (elapsed < (0.95 * apart - 0.6) * period)[apart > 1].any():
        return present
    return np.logical_or.accumulate(present) & np.logical_or.accumulate(present[::-1])[::-1]


def _is_slower_channel(apart: NDArray[np.intp]) -> bool:
    """Its values come a steady number of rows apart. Lost samples leave uneven holes."""
    adjacent, usual = np.mean(apart == 1), np.median(apart)
    if adjacent > 0.25:
        return bool(adjacent <= 0.6 and np.mean(apart <= 2) > 0.95)
    return bool(np.mean(np.abs(apart - usual) <= max(1, 0.3 * usual)) > 0.75)


def _unit_of(
    subject: str | PathLike[str], period: float, first: float, clock: Clock, rate_hz: float | None
) -> tuple[float, list[str]]:
    """Seconds per unit of the times, and a note if that had to be inferred."""
    if len(clock.seconds_per_unit) == 1:
        return clock.seconds_per_unit[0], []
    if clock.strange_unit and rate_hz is None:
        cause = f"gives its times in {clock.strange_unit!r}, a unit that is not understood"
        raise CapnoError(subject, cause, f"{NEEDS_RATE} Or convert them, and head them time_s.")
    if clock.strange_unit and rate_hz:
        return 1 / (rate_hz * period), ["its times have no known unit, and only placed the gaps"]
    lowest, highest = _USUAL_RATES_HZ
    units = clock.seconds_per_unit or tuple(_UNIT_NAMES)
    rates = {unit: 1 / (period * unit) for unit in units}
    epochs = [
        unit
        for unit in units
        if _EPOCHS_S[0] < first * unit < _EPOCHS_S[1] and rates[unit] <= highest
    ]
    counts_samples = abs(period - 1) < 1e-3 and not epochs and not clock.seconds_per_unit
    if rate_hz is not None:
        agreeing = [u for u in units if abs(rates[u] - rate_hz) <= RATE_TOLERANCE * rates[u]]
        if agreeing or counts_samples:
            return (agreeing or [1 / (rate_hz * period)])[0], []
    if epochs and (epochs[0] <= 1 or first < 1e5) and (first > 1e11 or period < 500):
        return epochs[0], []
    usual = [unit for unit in units[:3] if lowest <= rates[unit] <= highest]
    if counts_samples:
        cause = "has times in steps of 1, which may count samples, milliseconds or seconds"
        raise CapnoError(subject, cause, f"{NEEDS_RATE} One per second is a trend, not a wave.")
    if period < 1.9 and rates[1.0] <= highest and not clock.seconds_per_unit:
        usual = [1.0]
    if len(usual) == 1:
        return usual[0], [f"its times have no unit, and were taken as {_UNIT_NAMES[usual[0]]}"]
    if rate_hz is not None and period >= 1 and not clock.seconds_per_unit:
        return 1 / (rate_hz * period), ["its times have no known unit, and only placed the gaps"]
    if rates[1.0] < lowest and not usual:
        return 1.0, ["its times have no unit, and were taken as seconds"]
    cause = f"has times in steps of {period:.4g}, and does not say in what unit"
    raise CapnoError(subject, cause, f"{NEEDS_RATE} Or name the column time_s or time_ms.")


def _simplest(rate_hz: float, precision: float) -> float:
    """The roundest rate, or rate of a round period, that the stamps allow."""
    for digits in range(1, 10):
        for simple in (float(f"{rate_hz:.{digits}g}"), 1 / float(f"{1 / rate_hz:.{digits}g}")):
            if abs(simple - rate_hz) <= precision * rate_hz:
                return float(f"{simple:.12g}")
    return rate_hz

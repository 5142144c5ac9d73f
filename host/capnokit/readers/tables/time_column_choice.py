"""Tell which columns of a table are times, and which of them dates a signal best."""

from dataclasses import dataclass

import numpy as np

from capnokit.readers import headings
from capnokit.readers.tables.cells import Kind
from capnokit.readers.tables.column_reading import numbers_of
from capnokit.readers.tables.layout import Column
from capnokit.readers.time import dates
from capnokit.readers.time.even_grid import Clock
from capnokit.recording import FloatArray


@dataclass(frozen=True)
class TimeColumns:
    times: list[Column]
    dates: list[Column]
    counters: list[Column]
    """Row or sample numbers: they show gaps, but not the rate."""

    @property
    def indices(self) -> set[int]:
        return {column.index for column in (*self.times, *self.dates, *self.counters)}

    def best_for(self, value: Column, columns: list[Column]) -> tuple[Column, ...]:
        """The column that dates `value`, followed by its column of dates if it needs one."""
        times = [column for column in self._beside(value, columns) if column is not value]
        if not times:
            return ()
        best = max(times, key=_merit)
        if best.kind is not Kind.STAMP or _parser_after(best).has_date:
            return (best,)
        dates = [date for date in self.dates if all(date.cells)]
        return (best, *dates[:1])

    def _beside(self, value: Column, columns: list[Column]) -> list[Column]:
        """In "time, flow, time, CO2" each signal has its own times, to its left."""
        groups: list[list[Column]] = []
        pending: list[Column] = []
        for column in columns:
            if any(column is time for time in self.times):
                pending.append(column)
            elif pending and (column is value or column.index not in self.indices):
                groups.append(pending)
                pending = []
        left = [group for group in groups if group[0].index < value.index]
        return left[-1] if len(groups) > 1 and left else self.times


def find_time_columns(columns: list[Column]) -> TimeColumns:
    found = TimeColumns([], [], [])
    doubtful = []
    for column in columns:
        if column.kind is Kind.STAMP:
            (found.times if _parser_after(column).has_clock else found.dates).append(column)
        elif column.kind is Kind.NUMBER:
            steps = _steps(column)
            advances = np.count_nonzero(steps > 0) > 10 * np.count_nonzero(steps < 0)
            counts = advances and np.median(steps) >= 1 and (steps == np.rint(steps)).all()
            named = headings.names_time(column.heading) or column.unit in headings.SECONDS_PER
            if named and advances:
                found.times.append(column)
            elif headings.names_only_time(column.heading) and column.heading != "T":
                doubtful.append(column)
            elif counts and column.heading and headings.names_counter(column.heading):
                found.counters.append(column)
            elif advances and _may_be_unnamed_time(column, columns, found):
                is_index = counts and np.median(steps) == 1
                (found.counters if is_index else found.times).append(column)
    # Times that stand still or run backwards are a last resort, kept so that the user is told.
    found.times.extend([] if found.times else doubtful)
    return found


def clock_of(columns: tuple[Column, ...], parsers: list[dates.StampParser]) -> Clock:
    column, parser = columns[0], parsers[0]
    if column.kind is not Kind.STAMP:
        return Clock.headed(column.heading, column.unit)
    return Clock.stamped(parsers, (1.0, 60.0) if parser.may_lack_seconds else (1.0,))


def _may_be_unnamed_time(column: Column, columns: list[Column], found: TimeColumns) -> bool:
    """A leading column that keeps rising is time, whatever it is called, if a signal follows it."""
    leads = all(
        other.index in found.indices or other.kind is not Kind.NUMBER
        for other in columns[: column.index]
    )
    followed = any(
        other.kind in (Kind.NUMBER, Kind.MISSING) for other in columns[column.index + 1 :]
    )
    steps = _steps(column)
    rises = np.flatnonzero(steps > 0)
    throughout = len(rises) >= 2 and int(np.ptp(rises)) + 1 >= 0.6 * len(steps)
    named_otherwise = column.unit is not None or "co2" in headings.fold(column.heading)
    return leads and followed and throughout and not named_otherwise and not found.times


def _steps(column: Column) -> FloatArray:
    numbers = numbers_of(column)
    return np.diff(numbers[np.isfinite(numbers)])


def _parser_after(column: Column) -> dates.StampParser:
    parser = dates.StampParser()
    parser(dates.encode(column.cells[-20:] + column.cells[:20]))
    return parser


def _merit(column: Column) -> tuple[bool, float, float, bool]:
    """Best is a column that never restarts, changes on every row, is steady and has a unit."""
    steps = _steps(column)
    if not (steps > 0).any():
        return False, 0.0, 0.0, False
    usual = np.median(steps[steps > 0])
    runs_on = column.kind is Kind.STAMP or np.count_nonzero(steps < -3 * usual) == 0
    fineness = np.count_nonzero(steps) / len(column.cells)
    steadiness = np.mean(np.abs(steps - usual) < 0.05 * usual)
    has_unit = column.kind is Kind.STAMP or column.unit in headings.SECONDS_PER
    return bool(runs_on), round(fineness, 1), round(float(steadiness), 1), has_unit

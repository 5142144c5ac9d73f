"""Read one signal from a table: CSV, TSV, columns of text, or a workbook."""

from dataclasses import replace

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import limits, timing
from capnokit.readers.body import Body, BodyReader, Selection, Status
from capnokit.readers.channels import RATE_TOLERANCE, Channel, Request, Wanted, check_rate
from capnokit.readers.delimited import Sheet, sheets_of
from capnokit.readers.headings import split_heading
from capnokit.readers.layout import Layout, find_layout
from capnokit.readers.selection import select
from capnokit.readers.source import Source
from capnokit.readers.timecolumns import TimeColumns, clock_of, find_time_columns

_CAPNOSTREAM_RATE_HZ = 20.0
_MAX_GARBLED = 0.02
_EMPTY_ROWS_IN_A_GAP = 3


def read(source: Source, request: Request) -> Channel:
    notes: list[str] = []
    sheet, layout, times, selection = _best_sheet(source, request, notes)
    rate_hz = layout.preamble.rate_hz
    if rate_hz is not None:
        check_rate(source.path, rate_hz, request.rate_hz)
    rate_hz = rate_hz or request.rate_hz
    counted = not selection.times and bool(times.counters) and not selection.constants
    if counted:
        selection = replace(selection, times=(times.counters[0],))
    timed = bool(selection.times) and not counted
    if not timed and rate_hz is None:
        _refuse_without_rate(source, layout, selection, request.wanted)

    reader = BodyReader(sheet, layout, selection, request.wanted)
    body = reader.read()
    body = _with_times(body, notes) if timed else _without_empty_rows(body, notes)
    notes += _unreadable_cells(source, body, selection)
    if timed:
        clock = clock_of(selection.times, reader.parsers)
        if rate_hz is None and layout.preamble.is_capnostream and np.ptp(body.times) < 3:
            rate_hz = _CAPNOSTREAM_RATE_HZ
            notes.append("the rate was taken as a Capnostream's 20 samples per second")
        grid = _on_grid(source, body, clock, rate_hz, layout)
    else:
        assert rate_hz is not None
        grid = _in_sequence(source, body, rate_hz)

    name = selection.constants[0][1] if selection.constants else selection.value.heading
    unit = selection.unit[1] if selection.unit else selection.value.unit
    if request.column is None and not request.wanted.accepts(name) and len(layout.columns) > 1:
        notes.append(f"column {selection.value.index + 1} was taken as {request.wanted.noun}")
    return Channel(
        name,
        grid.values,
        grid.rate_hz,
        unit or split_heading(name)[1] or layout.preamble.unit,
        (*notes, *grid.notes),
        usual_unit="mmHg" if layout.preamble.is_capnostream else None,
        rate_is_inferred=grid.rate_is_inferred,
    )


def _best_sheet(
    source: Source, request: Request, notes: list[str]
) -> tuple[Sheet, Layout, TimeColumns, Selection]:
    """Of a workbook's sheets, the one with the signal; a summary or a trend gives way to it."""
    found, errors = [], []
    sheets = sheets_of(source)
    for sheet in sheets:
        layout = None
        try:
            layout = find_layout(sheet)
            times = find_time_columns(layout.columns)
            found.append((sheet, layout, times, select(sheet, layout, times, request)))
        except CapnoError as error:
            errors.append((len(sheet.sample) if layout else 0, error))
    if not found:
        none = CapnoError(source.path, "has no visible sheet", "Unhide the sheet with the data.")
        raise max(errors, key=lambda error: error[0], default=(0, none))[1]

    def merit(sheet: Sheet, selection: Selection) -> tuple[bool, int]:
        return request.wanted.matches(split_heading(selection.value.heading)[0]), len(sheet.sample)

    best = max(found, key=lambda entry: merit(entry[0], entry[3]))
    if len(found) > 1:
        number = sheets.index(best[0]) + 1
        notes.append(f"{len(found)} sheets could hold the signal; only sheet {number} was read")
    return best


def _refuse_without_rate(
    source: Source, layout: Layout, selection: Selection, wanted: Wanted
) -> None:
    remedy = timing.NEEDS_RATE
    if not (selection.value.unit or selection.unit or layout.preamble.unit):
        remedy += " It states no unit either (for CO2: --unit mmHg, kPa, percent or ppm)."
    if wanted.fallback_warning and wanted.fallback(split_heading(selection.value.heading)[0]):
        remedy += f" {wanted.fallback_warning}"
    raise CapnoError(source.path, "has no time column and does not state its rate", remedy)


def _with_times(body: Body, notes: list[str]) -> Body:
    """Drop the rows without a time, unless the file only stamps the first row of each batch."""
    timeless = np.isnan(body.times)
    if not timeless.any():
        return body
    stranded = timeless & ~np.isnan(body.values)
    if np.count_nonzero(stranded) >= 0.45 * np.count_nonzero(~np.isnan(body.values)) > 0:
        last_stamped = np.maximum.accumulate(np.where(timeless, 0, np.arange(len(timeless))))
        body.times = np.where(body.status == Status.FINE, body.times[last_stamped], body.times)
        timeless = np.isnan(body.times)
        stranded &= timeless
    if stranded.any():
        count, line = np.count_nonzero(stranded), body.lines[np.argmax(stranded)]
        notes.append(f"{_rows(count)} without a readable time left out, first on line {line}")
    return body.keep(~timeless)


def _without_empty_rows(body: Body, notes: list[str]) -> Body:
    """Without times, an empty row may be a missing sample or nothing. A long run is a gap."""
    ordinary = np.flatnonzero(body.status == Status.FINE)
    if len(ordinary) in (0, len(body.status)):
        return body
    body = body.keep(slice(ordinary[0], ordinary[-1] + 1))
    empty = body.status == Status.EMPTY_ROW
    starts, ends = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).T
    stray = np.zeros(len(empty), bool)
    stray[empty] = np.repeat(ends - starts < _EMPTY_ROWS_IN_A_GAP, ends - starts)
    if stray.any():
        count, line = np.count_nonzero(stray), body.lines[np.argmax(stray)]
        notes.append(
            f"{_rows(count)} with nothing in them skipped, first on line {line}; "
            "write -- for a missing sample"
        )
    return body.keep(~stray)


def _unreadable_cells(source: Source, body: Body, selection: Selection) -> list[str]:
    """A note on cells that hold text. Their text is never quoted: it could name a patient."""
    unreadable, garbled = body.status >= Status.WORDS, body.status == Status.GARBLED
    place = f"column {selection.value.index + 1}"
    if np.count_nonzero(garbled) > max(2, _MAX_GARBLED * len(garbled)):
        count, line = np.count_nonzero(garbled), body.lines[np.argmax(garbled)]
        cause = f"has {_rows(count)} where {place} is not a number, first on line {line}"
        raise CapnoError(source.path, cause, "Write plain numbers such as -0.5, and -- for a gap.")
    if np.count_nonzero(~np.isnan(body.values)) < 2:
        cause = f"has no samples in {place}: the values or their times are all missing"
        raise CapnoError(source.path, cause, "Choose another --column, or export it again.")
    if not unreadable.any():
        return []
    count, line = np.count_nonzero(unreadable), body.lines[np.argmax(unreadable)]
    return [f"{_rows(count)} with text in {place} taken as missing, first on line {line}"]


def _on_grid(
    source: Source, body: Body, clock: timing.Clock, rate_hz: float | None, layout: Layout
) -> timing.Grid:
    stated_hz = layout.preamble.rate_hz
    if stated_hz is None or len(clock.seconds_per_unit) != 1 or np.ptp(body.times) < 3:
        return timing.place(source.path, body.times, body.values, body.lines, clock, rate_hz)
    # A rate above the table is that of the fastest channel, or from before it was thinned out.
    grid = timing.place(source.path, body.times, body.values, body.lines, clock, None)
    if abs(grid.rate_hz - stated_hz) <= RATE_TOLERANCE * stated_hz:
        return grid
    note = f"it states {stated_hz:g} samples per second, but its times, which were used, give"
    return replace(grid, notes=(*grid.notes, f"{note} {grid.rate_hz:.6g}"))


def _in_sequence(source: Source, body: Body, rate_hz: float) -> timing.Grid:
    """Rows at a known rate. If they are numbered, skipped numbers are missing samples."""
    steps = np.diff(body.times)
    forward = steps[steps > 0]
    usual = np.median(forward) if len(forward) else 1
    rows = np.flatnonzero(steps > 1.5 * usual) + 1
    counts = np.rint(steps[rows - 1] / usual) - 1
    limits.check_length(source.path, len(body.values) + counts.sum(), rate_hz)
    return timing.Grid(timing.with_gaps(body.values, rows, counts), rate_hz)


def _rows(count: int | np.intp) -> str:
    return f"{count:,} row{'s' * bool(count != 1)}"

"""Read one signal from a table: CSV, TSV, columns of text, or a workbook."""

from dataclasses import replace

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.channels import RATE_TOLERANCE, Channel, Request, Wanted, check_rate
from capnokit.readers.headings import names_only_time, split_heading, stated_unit, strange_unit
from capnokit.readers.source import Source
from capnokit.readers.tables import turning
from capnokit.readers.tables.cells import Kind
from capnokit.readers.tables.column_choice import select
from capnokit.readers.tables.column_reading import Body, BodyReader, Selection, Status
from capnokit.readers.tables.layout import Layout, find_layout
from capnokit.readers.tables.row_splitting import Sheet, sheets_of
from capnokit.readers.tables.time_column_choice import TimeColumns, clock_of, find_time_columns
from capnokit.readers.time import even_grid
from capnokit.start import Start

_CAPNOSTREAM_RATE_HZ = 20.0
_MAX_GARBLED = 0.02
_EMPTY_ROWS_IN_A_GAP = 3


def read(source: Source, request: Request) -> Channel:
    sheet = turning.turned(source)
    if sheet is None:
        return read_sheets(sheets_of(source), request)
    try:
        channel = read_sheets([sheet], request)
    except CapnoError as error:
        remedy = f"{error.remedy} ({turning.NOTE.capitalize()}.)"
        raise CapnoError(error.subject, error.cause, remedy) from None
    return replace(channel, notes=(turning.NOTE, *channel.notes))


def read_sheets(sheets: list[Sheet], request: Request) -> Channel:
    notes: list[str] = []
    sheet, layout, times, selection = _best_sheet(sheets, request, notes)
    source = sheet.source
    if layout.preamble.rate_hz is not None:
        check_rate(source.path, layout.preamble.rate_hz, request.rate_hz)
        request = replace(request, rate_hz=layout.preamble.rate_hz)
    if selection.times:
        grid = _read_by_times(sheet, layout, selection, request, notes)
    else:
        # In a table with a row per channel, row numbers count the other channels too.
        counters = () if selection.constants else tuple(times.counters[:1])
        grid = _read_in_sequence(sheet, layout, replace(selection, times=counters), request, notes)

    value = selection.value
    name = selection.constants[0][1] if selection.constants else value.heading
    unit = selection.unit[1] if selection.unit else value.unit
    stated = stated_unit(name) if layout.may_show_headings else split_heading(name)[1]
    nameless = not request.wanted.accepts(name)
    if len(layout.columns) > 1 and request.column is None and nameless:
        notes.append(f"column {value.index + 1} was taken as {request.wanted.noun}")
    if len(layout.columns) == 1 and not value.heading and "," in "".join(value.cells):
        notes.append("its commas were taken as decimal commas, not as separating two columns")
    return Channel(
        name,
        grid.values,
        grid.rate_hz,
        (stated if strange_unit(name) else unit) or stated or layout.preamble.unit,
        (*notes, *grid.notes),
        usual_unit="mmHg" if layout.preamble.is_capnostream else None,
        rate_is_inferred=grid.rate_is_inferred,
        may_be_mixed=nameless and len(layout.columns) > len(times.indices) + 1,
        start=_start_of(grid.start, layout.preamble.start),
    )


def _start_of(by_times: Start | None, stated: Start | None) -> Start | None:
    """Times that count from zero run on from the start that is stated above them."""
    if by_times and stated and by_times.on_clock and not by_times.day:
        return replace(by_times, day=stated.day) if by_times.seconds >= stated.seconds else by_times
    if by_times and stated and not by_times.on_clock:
        return stated.later(by_times.seconds)
    return by_times or stated


def _read_by_times(
    sheet: Sheet, layout: Layout, selection: Selection, request: Request, notes: list[str]
) -> even_grid.Grid:
    reader = BodyReader(sheet, layout, selection, request.wanted)
    body = _with_times(reader.read(), notes)
    notes += _unreadable_cells(sheet.source, body, selection)
    clock = clock_of(selection.times, reader.parsers)
    rate_hz, stated_hz = request.rate_hz, layout.preamble.rate_hz
    hardly_moves = np.ptp(body.times) < 3
    if hardly_moves and rate_hz is None and layout.preamble.is_capnostream:
        rate_hz = _CAPNOSTREAM_RATE_HZ
        notes.append("the rate was taken as a Capnostream's 20 samples per second")
    # A rate above the table may be that of its fastest channel, so good times overrule it.
    if stated_hz and len(clock.seconds_per_unit) == 1 and not hardly_moves:
        rate_hz = None
    grid = even_grid.place(sheet.source.path, body.times, body.values, body.lines, clock, rate_hz)
    if stated_hz and abs(grid.rate_hz - stated_hz) > RATE_TOLERANCE * stated_hz:
        notes.append(
            f"it states {stated_hz:g} samples per second, but its times, which were used, "
            f"give {grid.rate_hz:.6g}"
        )
    return grid


def _read_in_sequence(
    sheet: Sheet, layout: Layout, selection: Selection, request: Request, notes: list[str]
) -> even_grid.Grid:
    """Rows at a known rate. If they are numbered, skipped numbers are missing samples."""
    source, rate_hz = sheet.source, request.rate_hz
    for column in layout.columns:
        if column.kind is Kind.TEXT and names_only_time(column.heading):
            problem = f"has times in column {column.index + 1} in a form that is not understood"
            if rate_hz is None:
                remedy = "Write them as seconds or as 2024-01-31 23:59:30.25, or give --rate."
                raise CapnoError(source.path, problem, remedy)
            notes.append(f"it {problem}, so gaps cannot be seen")
    if rate_hz is None:
        raise _lacks_rate(source, layout, selection, request.wanted)
    body = _without_empty_rows(BodyReader(sheet, layout, selection, request.wanted).read(), notes)
    notes += _unreadable_cells(source, body, selection)
    steps = np.diff(body.times)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 1
    rows = np.flatnonzero(steps > 1.5 * usual) + 1
    counts = np.rint(steps[rows - 1] / usual) - 1
    limits.check_gaps(source.path, len(body.values), counts.sum(), rate_hz)
    return even_grid.Grid(even_grid.with_gaps(body.values, rows, counts), rate_hz)


def _best_sheet(
    sheets: list[Sheet], request: Request, notes: list[str]
) -> tuple[Sheet, Layout, TimeColumns, Selection]:
    """Of a workbook's sheets, the one with the signal; a summary or a trend gives way to it."""
    found, errors = [], []
    for sheet in sheets:
        layout = None
        try:
            layout = find_layout(sheet)
            times = find_time_columns(layout.columns)
            found.append((sheet, layout, times, select(sheet, layout, times, request)))
        except CapnoError as error:
            errors.append((len(sheet.sample) if layout else 0, error))
    if not found:
        raise max(errors, key=lambda error: error[0])[1]

    def merit(sheet: Sheet, selection: Selection) -> tuple[bool, int]:
        return request.wanted.matches(split_heading(selection.value.heading)[0]), len(sheet.sample)

    best = max(found, key=lambda entry: merit(entry[0], entry[3]))
    if len(found) > 1:
        number = sheets.index(best[0]) + 1
        notes.append(f"{len(found)} sheets could hold the signal; only sheet {number} was read")
    return best


def _lacks_rate(source: Source, layout: Layout, selection: Selection, wanted: Wanted) -> CapnoError:
    remedy = even_grid.NEEDS_RATE
    if not (selection.value.unit or selection.unit or layout.preamble.unit):
        remedy += " It states no unit either (for CO2: --unit mmHg, kPa, percent or ppm)."
    if wanted.fallback_warning and wanted.fallback(split_heading(selection.value.heading)[0]):
        remedy += f" {wanted.fallback_warning}"
    return CapnoError(source.path, "has no time column and does not state its rate", remedy)


def _with_times(body: Body, notes: list[str]) -> Body:
    """Drop the rows without a time, unless the file only stamps the first row of each batch."""
    timeless = np.isnan(body.times)
    if not timeless.any():
        return body
    if len(timeless) > 10 and not timeless[:2].any() and timeless[2:-1].all():
        # VitalDB's downloads give the first two times, and perhaps the last.
        body.times = body.times[0] + np.arange(len(timeless)) * (body.times[1] - body.times[0])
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


def _rows(count: int | np.intp) -> str:
    return f"{count:,} row{'s' * bool(count != 1)}"

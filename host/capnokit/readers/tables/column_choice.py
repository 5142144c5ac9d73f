"""Choose the columns of a table that hold the wanted signal, its times and its unit."""

import re

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import headings
from capnokit.readers.channels import Offer, Request, choose, named
from capnokit.readers.tables.cells import Kind, is_missing
from capnokit.readers.tables.column_reading import Selection, numbers_of
from capnokit.readers.tables.layout import Column, Layout
from capnokit.readers.tables.row_splitting import Sheet
from capnokit.readers.tables.time_column_choice import TimeColumns

_MAX_CHANNELS = 200
_MAX_WORDS = 4
_REMARKS = re.compile(r"\b(event|comment|note|annotation|mark|marker|remark|message)s?\b(?! type)")


def select(sheet: Sheet, layout: Layout, timing: TimeColumns, request: Request) -> Selection:
    columns = layout.columns
    signals = [
        column
        for column in columns
        if column.index not in timing.indices
        and (column.kind is Kind.NUMBER or request.wanted.accepts(column.heading))
    ]
    if not signals or request.column is not None:  # the signal may open with a long gap
        unknown = [c for c in columns if c.kind is Kind.MISSING and c not in signals]
        signals = sorted(signals + unknown, key=lambda column: column.index)
    has_own_column = any(request.wanted.accepts(column.heading) for column in signals)
    if not has_own_column and (by_row := _channel_in_rows(sheet, layout, signals, request)):
        value, constant = by_row
        unit = _unit_column(columns, value, [cell == constant[1] for cell in constant[0].cells])
        return Selection(value, timing.best_for(value, columns), (constant,), unit)
    offers = [_offer(column, layout, request) for column in signals]
    try:
        value = columns[choose(sheet.source.path, offers, request).index]
    except CapnoError as error:
        raise _with_hints(error, layout, signals, timing) from None
    unit = _unit_column(columns, value, [True] * len(value.cells))
    return Selection(value, timing.best_for(value, columns), unit=unit)


def _offer(column: Column, layout: Layout, request: Request) -> Offer:
    if column.heading and layout.may_show_headings:
        return Offer(column.index, column.heading)
    numbers = numbers_of(column)
    low, high = np.nanmin(numbers, initial=np.inf), np.nanmax(numbers, initial=-np.inf)
    # A constant or very long number could be a patient's.
    shown = f"starts between {low:.3g} and {high:.3g}" if -1e5 < low < high < 1e5 else "numbers"
    return Offer(column.index, column.heading if request.column else "", description=shown)


def _with_hints(
    error: CapnoError, layout: Layout, signals: list[Column], timing: TimeColumns
) -> CapnoError:
    """Name at once every flag that a file without headings will need."""
    if not signals or layout.may_show_headings:
        return error
    hints = [f"Column {column.index + 1} is time." for column in timing.times[:1]]
    if not layout.preamble.unit:
        hints.append("Also give the unit with --unit (for CO2: mmHg, kPa, percent or ppm).")
    if not timing.times and not layout.preamble.rate_hz:
        hints.append("Also give the samples per second with --rate.")
    return CapnoError(error.subject, error.cause, " ".join([error.remedy, *hints]))


def _channel_in_rows(
    sheet: Sheet, layout: Layout, signals: list[Column], request: Request
) -> tuple[Column, tuple[Column, str]] | None:
    """For a table such as "time, channel, value": the values, and what marks the wanted rows."""
    labelled = []
    for column in layout.columns:
        labels = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
        # A remark such as "CO2 on" is no channel, and may go on to name the patient.
        remarks = _REMARKS.search(headings.fold(column.heading))
        if column.kind is Kind.TEXT and len(labels) <= _MAX_CHANNELS and not remarks:
            labelled += [(column, label) for label in labels if len(label.split()) <= _MAX_WORDS]
    offers = [Offer(index, label) for index, (_, label) in enumerate(labelled)]
    accepted = [offer for offer in offers if request.wanted.accepts(offer.heading)]
    if request.column is not None:
        accepted = named(offers, request.column) or accepted * request.column.isdigit()
    if not accepted or not signals:
        return None
    column, label = labelled[choose(sheet.source.path, accepted, request).index]
    values = [c for c in signals if re.match(r"val|reading|wert", headings.fold(c.heading))]
    following = [c for c in signals if c.index > column.index]
    if following and (following[0].index == column.index + 1 or not following[0].heading):
        values = values or following
    if not values and len(signals) > 1:
        return None
    return (values or signals)[0], (column, label)


def _unit_column(
    columns: list[Column], value: Column, rows: list[bool]
) -> tuple[Column, str] | None:
    for column in columns:
        name = headings.fold(column.heading)
        beside = column.index == value.index + 1 and (not name or "unit" in name)
        if column.kind is Kind.TEXT and (beside or name in ("unit", "units", "co2 unit")):
            cells = {cell for cell, mine in zip(column.cells, rows, strict=True) if mine and cell}
            if units := sorted(filter(None, map(headings.unit_named, cells))):
                return column, units[0]
    return None

"""Read a table with one labelled 15 s segment, of 300 samples, in each row."""

import re

import numpy as np

from capnofw.dsp.records import TICK_HZ, WINDOW_S
from capnokit.errors import CapnoError
from capnokit.readers.channels import Channel
from capnokit.readers.co2 import checked_unit, to_recording
from capnokit.readers.manifest import LABEL_COLUMNS, SUBJECT_COLUMNS, subject_key
from capnokit.readers.tables.cells import decimal_mark_of, is_missing, parse_number
from capnokit.readers.tables.small_table import Table
from capnokit.recording import FloatArray, Recording
from capnokit.training.examples import Classes, Corpus, Example, Stretch
from capnokit.training.provenance import describe_data

SAMPLES = WINDOW_S * TICK_HZ
_NOMINAL_HEIGHT_MMHG = 40
_LAYOUT = f"Give each segment a row, under the headings subject, label and s1 to s{SAMPLES}."


def read_segments(
    table: Table, classes: Classes, *, positive: str | None, rate: float | None, unit: str | None
) -> Corpus:
    if rate not in (None, TICK_HZ):
        cause = f"holds segments, which are {WINDOW_S} s at {TICK_HZ} samples/s, not {rate:g}"
        raise CapnoError(table.path, cause, "Leave out --rate, or list recordings in a manifest.")
    if not table.rows:
        raise CapnoError(table.path, "has no segments", _LAYOUT)
    label, subject, sample_columns = _layout(table)
    origins = [f"{table.path}, line {line}" for line in table.line_numbers]
    first_use: dict[str, str] = {}
    for row, origin in zip(table.rows, origins, strict=True):
        if not row[label] or (subject is not None and not row[subject]):
            raise CapnoError(origin, "lacks its label or subject", "Fill it in, or remove the row.")
        first_use.setdefault(row[label], origin)
    meanings = classes.interpret(first_use, positive)
    notes = classes.notes(meanings)

    values = _samples(table, sample_columns)
    normalised = unit is None and not (np.abs(values) > 1.001).any()
    if normalised:
        notes += ("The segments are scaled to 0..1, so no feature in mmHg is available.",)
        values *= _NOMINAL_HEIGHT_MMHG
    else:
        channel = Channel("CO2", values.ravel(), TICK_HZ, None)
        joined = to_recording(str(table.path), channel, checked_unit(table.path, unit))
        values = joined.co2_mmhg.reshape(values.shape)
        notes += tuple(f"The table: {note}." for note in joined.notes)

    examples = tuple(
        Example(
            Recording(samples, TICK_HZ, origin),
            origin if subject is None else subject_key(row[subject]),
            (Stretch(meanings[row[label]]),),
        )
        for row, samples, origin in zip(table.rows, values, origins, strict=True)
    )
    return Corpus(
        examples,
        describe_data(table.path, ()),
        notes,
        segments=True,
        calibrated=not normalised,
        subjects_known=subject is not None,
    )


def _layout(table: Table) -> tuple[int, int | None, list[int]]:
    """Find the label's column, the subject's if there is one, and the samples'."""
    label, subject = table.find(*LABEL_COLUMNS), table.find(*SUBJECT_COLUMNS)
    if label is None:
        raise CapnoError(table.path, 'has no "label" column', _LAYOUT)
    # The samples' headings differ only in a number; any other column is passed over.
    patterns = [re.sub(r"\d+([.,]\d+)?", "0", name) for name in table.names]
    commonest = max(patterns, key=patterns.count)
    columns = [index for index, pattern in enumerate(patterns) if pattern == commonest]
    if len(columns) != SAMPLES:
        raise CapnoError(table.path, f"has {len(columns)} columns of samples", _LAYOUT)
    return label, subject, columns


def _samples(table: Table, columns: list[int]) -> FloatArray:
    mark = decimal_mark_of(row[index] for row in table.rows for index in columns) or "."
    values = np.full((len(table.rows), SAMPLES), np.nan)
    for row, line, samples in zip(table.rows, table.line_numbers, values, strict=True):
        for position, index in enumerate(columns):
            if parsed := parse_number(row[index], mark):
                samples[position] = parsed[0]
            elif not is_missing(row[index]):
                cause = f"line {line}, column {index + 1} is not a number"
                raise CapnoError(table.path, cause, "Correct that cell, or leave it empty.")
    return values

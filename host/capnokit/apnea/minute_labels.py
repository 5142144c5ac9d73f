"""Read the label of each minute of a night."""

import math
from pathlib import Path

import numpy as np

from capnokit.apnea import annotations
from capnokit.errors import CapnoError
from capnokit.readers.encodings import read_text
from capnokit.readers.limits import MAX_HOURS
from capnokit.readers.tables.small_table import read_table
from capnokit.recording import FloatArray

_LABEL_OF = {
    **dict.fromkeys(("1", "1.0", "a", "true", "yes"), 1.0),
    **dict.fromkeys(("0", "0.0", "n", "false", "no"), 0.0),
    **dict.fromkeys(("?", "", "--", "nan", "null"), math.nan),
}
_LABEL_HEADINGS = ("label", "apnea", "apnoea")


def read_minute_labels(path: Path, rate: float | None) -> FloatArray:
    if path.suffix.lower() == annotations.LABEL_SUFFIX:
        return annotations.read_minute_annotations(path, rate)
    if path.suffix.lower() != ".xlsx":
        lines = [(n, line.strip()) for n, line in enumerate(read_text(path).splitlines(), 1)]
        # One label a line. A table reader would take the first letter for a heading.
        if all(len(line) <= 1 for _, line in lines):
            return _marks(path, [(n, line) for n, line in lines if line])
    table = read_table(path, headings=_LABEL_HEADINGS)
    index = table.find(*_LABEL_HEADINGS)
    if index is None and table.names:
        raise CapnoError(path, 'has no "label" column', "Head the column of labels so.")
    cells = [row[-1 if index is None else index] for row in table.rows]
    marks = _marks(path, list(zip(table.line_numbers, cells, strict=True)))
    if (numbered := table.find("minute")) is None:
        return marks
    minutes = table.numbers(numbered)
    in_order = (np.diff(minutes, prepend=-1) >= 1) & (minutes % 1 == 0) & (minutes < 60 * MAX_HOURS)
    if not (len(minutes) and in_order.all()):
        raise CapnoError(path, "has a bad minute column", "Give rising whole numbers, from 0.")
    labels = np.full(int(minutes[-1]) + 1, np.nan)
    labels[minutes.astype(int)] = marks
    return labels


def _marks(path: Path, cells: list[tuple[int, str]]) -> FloatArray:
    for line, cell in cells:
        if cell.lower() not in _LABEL_OF:
            remedy = "Use 1 or A for apnea, 0 or N for none, and ? for unknown."
            raise CapnoError(path, f"line {line} is not a minute's label", remedy)
    return np.array([_LABEL_OF[cell.lower()] for _, cell in cells])

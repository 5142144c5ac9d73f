"""Tables as CSV that a spreadsheet can open safely."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real

import numpy as np

from capnokit.files import replacing


def write_table(
    rows: Iterable[Mapping[str, object]],
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] = (),
) -> None:
    """Write one line per row. A value that is not known (None or NaN) is an empty cell.

    `columns` come first, and give a table without rows its heading; other keys follow.
    """
    rows = list(rows)
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    lines = [[cell_text(name) for name in names]]
    lines += [[cell_text(row.get(name)) for name in names] for row in rows]
    # Excel needs the byte-order mark to read UTF-8; scripts are spared it when all is ASCII.
    plain = all(cell.isascii() for line in lines for cell in line)
    encoding = "ascii" if plain else "utf-8-sig"
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(lines)


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return f"{float(value):.12g}" if math.isfinite(value) else ""
    text = str(value)
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text

"""Tables that a spreadsheet can open safely: CSV, or what the name says if it is .tsv or .xlsx."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.writers.workbook import write_workbook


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
    write_rows(names, ([row.get(name) for name in names] for row in rows), path)


def write_rows(
    names: Sequence[str], rows: Iterable[Sequence[object]], path: str | os.PathLike[str]
) -> None:
    suffix = check_table_name(path)
    if suffix == ".xlsx":
        write_workbook({"table": (names, rows)}, path)
        return
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",")
    writer.writerows(map(cell_text, row) for row in chain([names], rows))
    # Excel needs the byte-order mark to read UTF-8; scripts are spared it when all is ASCII.
    content = text.getvalue()
    with replacing(path) as scratch:
        scratch.write_bytes(
            content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")
        )


def check_table_name(path: str | os.PathLike[str]) -> str:
    """Return its suffix."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise CapnoError(path, "is not a kind of table that is written", "End it in .xlsx or .csv.")
    return suffix


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.12g}" if math.isfinite(value) else ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return cell_text(float(value))
    text = str(value)
    # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text

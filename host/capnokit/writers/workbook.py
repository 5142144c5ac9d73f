"""Excel workbooks, in which a user's text is never a formula."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.outputs import MAKER

MOST_ROWS = 1_048_575
_WIDEST_COLUMN = 60

Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]
"""The headings, and the rows."""


def write_workbook(
    sheets: Mapping[str, Sheet], path: str | os.PathLike[str], *, keyword: str | None = None
) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    book.properties.creator, book.properties.keywords = MAKER, keyword
    # Opened first, so that a path that cannot be written leaves no half-made sheets behind.
    with replacing(path) as scratch, scratch.open("wb") as file:
        overfull = False
        for title, (headings, rows) in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for number, heading in enumerate(headings, 1):
                width = _WIDEST_COLUMN if heading == "meaning" else max(14, len(heading) + 2)
                sheet.column_dimensions[get_column_letter(number)].width = width
            top = [_text_cell(sheet, heading) for heading in headings]
            for cell in top:
                cell.font = Font(bold=True)
            sheet.append(top)
            for count, row in enumerate(rows):
                if overfull := overfull or count == MOST_ROWS:
                    break
                sheet.append([_cell(sheet, value) for value in row])
        book.save(file)
        if overfull:
            cause = f"would have more than the {MOST_ROWS:,} rows that a sheet can hold"
            raise CapnoError(path, cause, "End the name in .csv.")


def _cell(sheet: Any, value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    # A cell object is slow, and such text can be neither a formula nor an error.
    if value is None or (isinstance(value, str) and value[:1].isalnum() and value.isprintable()):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return value if isinstance(value, Real) else _text_cell(sheet, str(value))


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    cell = WriteOnlyCell(
        sheet, ILLEGAL_CHARACTERS_RE.sub("?", text.encode(errors="replace").decode())
    )
    cell.data_type = "s"
    return cell

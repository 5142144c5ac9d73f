"""An .xlsx workbook's sheets as tab-separated text, so that one table reader serves both."""

from collections.abc import Generator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from capnokit.errors import CapnoError
from capnokit.readers.source import Source, refusing_damage

_ROWS_PER_CHUNK = 2000
_MAX_ROWS = 2**20 + _ROWS_PER_CHUNK
_MAX_COLUMNS = 16_384


def sheet_count(source: Source) -> int:
    with refusing_damage(source.path, "Excel"), source.open() as stream:
        count = len(_sheets(stream))
    if not count:
        raise CapnoError(source.path, "has no visible sheet", "Unhide the sheet with the data.")
    return count


def chunks(source: Source, sheet: int) -> Generator[str]:
    """The rows of one visible sheet, counted from 0, in pieces of whole lines."""
    with source.open() as stream:
        with refusing_damage(source.path, "Excel"):
            worksheet = _sheets(stream)[sheet]
            worksheet.reset_dimensions()  # some programs write wrong ones
        with closing(worksheet.iter_rows(values_only=True)) as rows:
            for _ in range(0, _MAX_ROWS, _ROWS_PER_CHUNK):
                with refusing_damage(source.path, "Excel"):
                    lines = [_line(row) for row in islice(rows, _ROWS_PER_CHUNK)]
                if not lines:
                    return
                yield "".join(lines)
    raise CapnoError(source.path, "has more rows than a worksheet can hold", "Save it as CSV.")


def _sheets(stream: object) -> list[Any]:
    import openpyxl

    workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    return [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]


def _line(row: tuple[object, ...]) -> str:
    return "\t".join(map(_text, row[:_MAX_COLUMNS])).rstrip("\t") + "\n"


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else " ".join(str(value).split())

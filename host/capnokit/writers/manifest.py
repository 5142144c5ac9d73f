"""Add a recording to its folder's manifest, and leave all that the user wrote there as it is."""

import codecs
import csv
import io
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from capnokit.clock import utc_stamp
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.readers.manifest import FILE_COLUMNS, NAME, SUBJECT_COLUMNS
from capnokit.readers.tables.small_table import Table
from capnokit.writers.table import cell_text

_HEADING = "file,subject,label,started\r\n"


def add_to_manifest(
    recording: Path,
    subject: str | None,
    started: datetime | None,
    *,
    former: tuple[str, str | None] | None = None,
) -> Path:
    """Give it a row, or fill in the rows that it has.

    `former` is the file's name and subject as they were listed before, if they have changed.
    """
    path = recording.parent / NAME
    text, encoding = _read(path)
    records, delimiter, top = _split(path, text)
    heading = Table(path, tuple(records[top][0]), [], [])
    file, who, when = (heading.find(*n) for n in (FILE_COLUMNS, SUBJECT_COLUMNS, ("started",)))
    assert file is not None
    old_name, old_subject = former or (recording.name, None)
    ending = "\r\n" if "\r\n" in text else "\n"

    def filled(written: list[str], raw: str = "") -> str:
        cells = written + [""] * (len(heading.names) - len(written))
        cells[file] = recording.name
        if who is not None and cells[who].strip() in ("", cell_text(old_subject)):
            cells[who] = cell_text(subject)
        if when is not None and started and (former or not cells[when].strip()):
            cells[when] = utc_stamp(started)
        if cells == written:
            return raw
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, lineterminator=ending).writerow(cells)
        return line.getvalue()

    names = {f"{prefix}{name}" for prefix in ("", "./") for name in (old_name, recording.name)}
    listed = [len(cells) > file and cells[file].strip() in names for cells, _ in records]
    parts = [
        filled(c, raw) if ours else raw for (c, raw), ours in zip(records, listed, strict=True)
    ]
    if not any(listed):
        parts += [ending * (not text.endswith(("\n", "\r"))), filled([])]
    new_text = "".join(parts)
    if text.isascii() and not new_text.isascii() and encoding == "utf-8":
        new_text = "\ufeff" + new_text  # Excel needs the mark to read UTF-8.
    if new_text != text:
        with replacing(path) as scratch:
            scratch.write_bytes(new_text.encode(encoding, "surrogateescape"))
    return path


def _read(path: Path) -> tuple[str, str]:
    """Decoded so that encoding it again gives the same bytes, whatever its code page."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        data = b""
    except OSError as error:
        raise CapnoError(path, f"cannot be read ({error.strerror})", "Check it.") from error
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(data[:2], "utf-8")
    try:
        return data.decode(encoding, "surrogateescape") or _HEADING, encoding
    except UnicodeError as error:
        raise CapnoError(path, "is not a text file", "Save it as CSV.") from error


def _split(path: Path, text: str) -> tuple[list[tuple[list[str], str]], str, int]:
    """Each row's cells and its own text, the delimiter, and the index of the heading row."""
    found = []
    for delimiter in ",;\t|":
        try:
            records = list(_records(text, delimiter))
        except csv.Error:
            continue
        for index, (cells, _) in enumerate(records[:100]):
            if Table(path, tuple(cells), [], []).find(*FILE_COLUMNS) is not None:
                found.append((records, delimiter, index))
                break
    if not found:
        raise CapnoError(path, 'has no "file" column', "Add one, or move the file away.")
    return max(found, key=lambda split: len(split[0][split[2]][0]))


def _records(text: str, delimiter: str) -> Iterator[tuple[list[str], str]]:
    lines = io.StringIO(text, newline="").readlines()
    unmarked = [lines[0].lstrip("\ufeff"), *lines[1:]]
    reader = csv.reader(unmarked, delimiter=delimiter, strict=True)
    done = 0
    for cells in reader:
        yield cells, "".join(lines[done : reader.line_num])
        done = reader.line_num

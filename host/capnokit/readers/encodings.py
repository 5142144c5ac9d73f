"""Decode a text file in whatever encoding it was saved in."""

import codecs
import io
import os
import re
from collections.abc import Generator

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.source import Source

MAX_QUOTED_LINES = 20
"""A quote that stays open for longer than this is a stray one, not a cell with line breaks."""

_DAMAGED_LINE = "0?\n"  # stands for one that is too long to keep
_FEWEST_LINES = 100
_CHUNK_CHARACTERS = 2**20
_MAX_LINE_CHARACTERS = 2**20
_MAX_SMALL_FILE_BYTES = 64 * 2**20
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x1a\x1c-\x1f]")
_COLOUR_CODE = re.compile("\x1b\\[[0-9;]*[A-Za-z]")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Digits, separators and "CO2" are alike in every code page, so any one of them will do."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("capnokit-cp1252", _as_windows_1252)


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def head_text(source: Source) -> str:
    return source.head.decode(_encoding_of(source.head), "ignore").lstrip("\ufeff")


def is_text(source: Source) -> bool:
    head = source.head.decode(_encoding_of(source.head), "ignore")
    # A few control characters are line noise in a serial log; NULs also pad fixed-width cells.
    return len(_CONTROL.findall(head)) < 0.02 * len(head) and head.count("\0") < 0.5 * len(head)


def chunks(source: Source) -> Generator[str]:
    """The text in pieces of whole lines, each ending in "\\n"."""
    if not is_text(source):
        raise CapnoError(source.path, "is not a text file", "Save it as CSV.")
    if source.size > limits.MAX_SAMPLES:
        line_count(source)
    with source.open() as raw, io.TextIOWrapper(raw, *_decoding(source)) as stream:
        size = _CHUNK_CHARACTERS // 4  # the first piece is often all that is wanted
        while chunk := stream.read(size):
            size = _CHUNK_CHARACTERS
            rest = stream.readline(_MAX_LINE_CHARACTERS)
            if len(rest) == _MAX_LINE_CHARACTERS:
                if head_text(source).count("\n") < _FEWEST_LINES:
                    cause = "has a line that is over the limit of a million characters"
                    raise CapnoError(source.path, cause, "Save it with one sample per line.")
                while rest and not rest.endswith("\n"):
                    rest = stream.readline(_MAX_LINE_CHARACTERS)
                chunk, rest = chunk[: chunk.rfind("\n") + 1], _DAMAGED_LINE
            chunk += rest
            for _ in range(MAX_QUOTED_LINES):
                if '"' not in chunk or chunk.count('"') % 2 == 0:
                    break
                chunk += stream.readline(_MAX_LINE_CHARACTERS)
            yield _without_invisibles(chunk if chunk.endswith("\n") else chunk + "\n")


def read_text(path: str | os.PathLike[str]) -> str:
    """The whole text of a small file, unpacked and decoded."""
    source = Source(path)
    check_small(source)
    return "".join(chunks(source))


def whole_text(source: Source) -> str:
    """The same, however long its lines are."""
    check_small(source)
    return _without_invisibles(source.read().decode(*_decoding(source)))


def _decoding(source: Source) -> tuple[str, str]:
    encoding = _encoding_of(source.head)
    return encoding, "capnokit-cp1252" if encoding == "utf-8" else "replace"


def line_count(source: Source) -> int:
    """Counting lines is far quicker than parsing them, so too many can be refused at once."""
    line_end = b"\n" if b"\n" in source.head else b"\r"
    lines = 0
    for block in source.blocks():
        lines += block.count(line_end)
        limits.check_length(source.path, lines, None)
    return lines


def check_small(source: Source) -> None:
    if source.size > _MAX_SMALL_FILE_BYTES:
        cause = f"is over the limit of {_MAX_SMALL_FILE_BYTES >> 20} MB for this kind of file"
        raise CapnoError(source.path, cause, "Check that it is the right file.")


def _without_invisibles(chunk: str) -> str:
    # Joined files carry byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    for invisible in "\ufeff\0\x1a":
        if invisible in chunk:
            chunk = chunk.replace(invisible, "")
    return _COLOUR_CODE.sub("", chunk) if "\x1b" in chunk else chunk

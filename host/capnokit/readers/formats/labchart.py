"""LabChart's text export: blocks of samples, each under a header that gives its clock."""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

from capnokit.errors import CapnoError
from capnokit.readers import encodings
from capnokit.readers.channels import RATE_TOLERANCE, Channel, Request
from capnokit.readers.formats import text_table
from capnokit.readers.source import Source
from capnokit.readers.tables.preamble import stated_rate_hz
from capnokit.readers.tables.row_splitting import Sheet
from capnokit.readers.time.even_grid import join_blocks
from capnokit.recording import Mark
from capnokit.start import DAY_S, Start

_HEADER = re.compile(r'^(?="?Interval=)', re.MULTILINE)
_KEYED = re.compile(r'^"?(\w+)=[\t;, "]*([^\t;"\n]*)', re.MULTILINE)
# "#*" is a comment on every channel, and "#2" one on the second.
_COMMENTS = re.compile(r'[\t;,]"?#(?:\*|\d+) (.*)')
_NEXT_COMMENT = re.compile(r"\s#(?:\*|\d+) ")
_PLAUSIBLE_DAYS = (1, 100_000)
_EACH_ALONE = "Export each block as a file of its own."


@dataclass
class _Block:
    first_line: int
    pieces: list[str] = field(default_factory=list)

    def chunks(self) -> Generator[str]:
        for piece in self.pieces:
            yield _COMMENTS.sub("", piece) if "#" in piece else piece

    @property
    def header(self) -> dict[str, str]:
        return dict(_KEYED.findall("".join(self.pieces[:2])[:20_000]))

    def comments(self) -> Iterator[tuple[int, str]]:
        """Each with the number of rows of samples before it."""
        rows = -len(self.header)
        for piece in self.pieces:
            counted = 0
            for found in _COMMENTS.finditer(piece):
                rows, counted = rows + piece.count("\n", counted, found.start()), found.start()
                for text in _NEXT_COMMENT.split(found[1]):
                    yield rows, text.strip(' \t";,')
            rows += piece.count("\n", counted)


def recognises(source: Source) -> bool:
    head = encodings.head_text(source)
    return "ChannelTitle=" in head and bool(_HEADER.search(head))


def read(source: Source, request: Request) -> Channel:
    channels, starts, comments = [], [], []
    for block in _blocks(source):
        channel = text_table.read_sheets([Sheet(source, block.chunks, block.first_line)], request)
        row_hz = stated_rate_hz([f"Interval= {block.header['Interval']}"]) or channel.rate_hz
        channels.append(channel)
        starts.append(_start_of(block.header, channel))
        comments.append([(row / row_hz, text) for row, text in block.comments()])
    first, offsets_s = channels[0], _offsets_s(source, channels, starts)
    blocks = [channel.values for channel in channels]
    values = join_blocks(source.path, offsets_s, blocks, first.rate_hz, 0.5 / first.rate_hz)
    marks = [
        (round(offset_s + t_s, 3), text)
        for offset_s, found in zip(offsets_s, comments, strict=True)
        for t_s, text in found
    ]
    notes = list(dict.fromkeys(note for channel in channels for note in channel.notes))
    if len(channels) > 1:
        notes.append(f"its {len(channels)} blocks were placed by their clocks, with gaps between")
    return replace(
        first,
        values=values,
        notes=tuple(notes),
        start=starts[0] or first.start,
        marks=tuple(Mark(t_s, number, text) for number, (t_s, text) in enumerate(marks, 1)),
    )


def _blocks(source: Source) -> Iterator[_Block]:
    block, line = None, 1
    for chunk in encodings.chunks(source):
        for index, piece in enumerate(_HEADER.split(chunk) if "Interval=" in chunk else [chunk]):
            if index:
                yield from filter(None, [block])
                block = _Block(line)
            if block and piece:
                block.pieces.append(piece)
            line += piece.count("\n")
    yield from filter(None, [block])


def _start_of(header: dict[str, str], channel: Channel) -> Start | None:
    number = re.match(r"\d+([.,]\d+)?(e[-+]?\d+)?", header.get("ExcelDateTime", ""), re.IGNORECASE)
    days = float(number[0].replace(",", ".")) if number else 0
    if not _PLAUSIBLE_DAYS[0] < days < _PLAUSIBLE_DAYS[1]:
        return None
    # A selection may begin later than its block.
    within = channel.start if header.get("TimeFormat", "").startswith("StartOfBlock") else None
    return Start.at_spreadsheet_day(days).later(within.seconds if within else 0)


def _offsets_s(source: Source, channels: list[Channel], starts: list[Start | None]) -> list[float]:
    """When each block begins, once it is known that they make one recording."""
    first, offsets_s = channels[0], [0.0]
    for number, (channel, start) in enumerate(zip(channels[1:], starts[1:], strict=True), 2):
        if abs(channel.rate_hz / first.rate_hz - 1) > RATE_TOLERANCE:
            raise CapnoError(source.path, f"changes its rate in block {number}", _EACH_ALONE)
        if channel.unit != first.unit:
            raise CapnoError(source.path, f"changes its unit in block {number}", _EACH_ALONE)
        if not (start and start.day and starts[0] and starts[0].day):
            cause = f"has {len(channels)} blocks, but no ExcelDateTime to say how far apart"
            raise CapnoError(source.path, cause, _EACH_ALONE)
        offset_s = DAY_S * (start.day - starts[0].day).days + start.seconds - starts[0].seconds
        before = channels[number - 2]
        if offset_s < offsets_s[-1] + (len(before.values) - 1) / before.rate_hz:
            cause = f"has a block {number} that starts before block {number - 1} has ended"
            raise CapnoError(source.path, cause, _EACH_ALONE)
        offsets_s.append(offset_s)
    return offsets_s

"""Running text: messages, and the word wrap that they share with the screening result."""

from capnofw.compat import const
from capnofw.ui.glyphs import ADVANCES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

_SHOWN_MS = const(6000)
_WRAP = const(0xFFFFF)
_SPACE = const(32)
_QUESTION_MARK = const(63)
_LAST_CHARACTER = const(122)
# A glyph costs about 20,000 fuel, so this bounds the work of one line.
_LONGEST_LINE = const(32)


def wrap(text: bytes) -> "tuple[bytes, bytes]":
    """Split off as many words as fit on a line of 124 pixels: (that line, the rest)."""
    line = bytearray(text[: _LONGEST_LINE + 1].replace(b"CO2", b"CO@"))
    room = 125
    space = 0
    for at, code in enumerate(line):
        if code <= _SPACE:
            line[at], space = _SPACE, at
        elif code > _LAST_CHARACTER:
            line[at] = _QUESTION_MARK
        room -= ADVANCES[line[at] - _SPACE]
        if room < 0 or at == _LONGEST_LINE:
            return bytes(line[: space or at]), text[space or at :].lstrip()
    return bytes(line), b""


def draw(panel: "Panel", above: "Iterator[bool] | None") -> "Iterator[bool]":
    """Show the queued messages: in the wave's place if a screen goes on `above` it."""
    canvas = panel.canvas
    top = 41 if above else 10
    while panel.messages:
        since_ms, rest = panel.now_ms, panel.messages[0]
        for y in range(41, 64, 8) if above else range(19, 56, 9):
            if rest:
                yield True
                line, rest = wrap(rest)
                yield True
                canvas.wipe(0, y, 128, min(8, 64 - y))
                canvas.frame.fill_rect(0, y, 2, 8 if above else 9, 1)
                canvas.text(line, 4, y)
        yield True
        while (panel.now_ms - since_ms) & _WRAP < _SHOWN_MS:
            yield next(above) if above else False
        # What did not fit is the next message.
        panel.messages[:1] = [rest] if rest else []
        canvas.wipe(0, top, 128, 64 - top)

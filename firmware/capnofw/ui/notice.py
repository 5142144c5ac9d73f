"""Running text: messages, and the word wrap that they share with the screening result."""

from capnofw.compat import const
from capnofw.ui.canvas import advance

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


def wrap(text: str) -> "tuple[bytes, str]":
    """Split off as many words as fit on a line of 124 pixels: (that line, the rest)."""
    line = bytearray()
    room = 125
    for character in text[: _LONGEST_LINE + 1].replace("CO2", "CO@"):
        code = max(ord(character), _SPACE)
        line.append(code if code <= _LAST_CHARACTER else _QUESTION_MARK)
        room -= advance(line[-1])
        if room < 0 or len(line) > _LONGEST_LINE:
            end = bytes(line).rfind(b" ")
            end = end if end > 0 else len(line) - 1
            return bytes(line[:end]), text[end:].lstrip()
    return bytes(line), ""


def draw(panel: "Panel", above: "Iterator[bool] | None") -> "Iterator[bool]":
    """Show the queued messages: in the wave's place if a screen goes on `above` it."""
    canvas = panel.canvas
    top = 40 if above else 10
    while panel.messages:
        since_ms, rest = panel.now_ms, panel.messages[0]
        for y in range(40, 64, 8) if above else range(19, 56, 9):
            if rest:
                yield True
                line, rest = wrap(rest)
                canvas.wipe(0, y, 128, 8)
                canvas.frame.fill_rect(0, y, 2, 8 if above else 9, 1)
                canvas.text(line, 4, y)
        yield True
        while (panel.now_ms - since_ms) & _WRAP < _SHOWN_MS:
            yield next(above) if above else False
        # What did not fit is the next message.
        panel.messages[:1] = [rest] if rest else []
        canvas.wipe(0, top, 128, 64 - top)

"""Short texts that are made when needed: spans of time, and the user's own words."""

from capnofw.compat import const
from capnofw.ui.glyphs import ADVANCES

_SPACE = const(32)
_UNKNOWN = const(63)
# The font has these places, but other pictures in them.
_REDRAWN = (60, 62, 64)
_LAST_CHARACTER = const(122)
_DOTS_WIDTH = const(4)


def span(seconds: int) -> bytes:
    """At most 27 pixels wide."""
    minutes = seconds // 60
    if seconds < 100:
        return ("%d s" % seconds).encode()
    return ("%d min" % minutes if minutes < 100 else "%d h" % ((minutes + 30) // 60)).encode()


def fitted(text: str, width: int) -> bytes:
    """A character that the font lacks is a question mark, and what is cut off is two dots."""
    line = bytearray()
    kept = 0
    for code in map(ord, text):
        if not _SPACE <= code <= _LAST_CHARACTER or code in _REDRAWN:
            code = _UNKNOWN
        width -= ADVANCES[code - _SPACE]
        if width < 0:
            return bytes(line[:kept]) + b".."
        line.append(code)
        kept += width >= _DOTS_WIDTH
    return bytes(line)

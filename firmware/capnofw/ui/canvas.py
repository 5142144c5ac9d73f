"""Text, numbers and icons. Nothing here allocates, so fixed text is written as bytes."""

from framebuf import MONO_VLSB, FrameBuffer

from capnofw.compat import const
from capnofw.ui.glyphs import ADVANCES, ICONS, LARGE, SMALL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.drivers.ssd1306 import SSD1306

_SPACE = const(32)
_MINUS = const(45)
_POINT = const(46)
_ZERO = const(48)
# A palette that swaps lit and dark.
_NEGATIVE: "Any" = (b"\x01\x00", 2, 1, MONO_VLSB)


def _font(strip: bytes, width: int, height: int) -> "tuple[Any, FrameBuffer, int]":
    """A blit cannot crop its source, so each glyph passes through a cell of its own size."""
    pages = (height + 7) // 8
    cell = FrameBuffer(bytearray(width * pages), width, height, MONO_VLSB)
    return (strip, len(strip) // pages, height, MONO_VLSB), cell, width


class Canvas:
    """Wipe an area, then write inside it: the ink contrasts with the colour last wiped."""

    def __init__(self, display: "SSD1306") -> None:
        self.frame = display.frame
        self._display = display
        self.wipe_strip = display.wipe_strip
        self._paper = 0
        self._fonts = (_font(SMALL, 5, 8), _font(LARGE, 12, 20), _font(ICONS, 9, 7))

    def wipe(self, x: int, y: int, width: int, height: int, colour: int = 0) -> None:
        self._paper = colour
        self._display.wipe(x, y, width, height, colour)

    def text(self, text: bytes, x: int, y: int) -> int:
        """Write rightwards from x, and return where the text ends. "@" is a subscript 2."""
        for code in text:
            x = self.letter(code, x, y)
        return x

    def letter(self, code: int, x: int, y: int) -> int:
        self._glyph(0, code - _SPACE, x, y)
        return x + ADVANCES[code - _SPACE]

    def number(
        self, value: "int | None", x: int, y: int, tenths: bool = False, large: bool = False
    ) -> None:
        """Write leftwards from x, so that the units digit stays put. None is two dashes."""
        rest = abs(value or 0)
        place = 0
        while rest or place <= (1 if tenths or value is None else 0):
            if place == 1 and tenths and value is not None:
                x = self._figure(_POINT, x, y, large)
            x = self._figure(_MINUS if value is None else _ZERO + rest % 10, x, y, large)
            rest //= 10
            place += 1
        if value and value < 0:
            self._figure(_MINUS, x, y, large)

    def icon(self, index: int, x: int, y: int) -> None:
        """Draw an icon, by its place in tools/font.txt."""
        self._glyph(2, index, x, y)

    def _figure(self, code: int, x: int, y: int, large: bool) -> int:
        if large:
            x -= 5 if code == _POINT else 14
            # The strip holds 0 to 9, then the minus and the point.
            self._glyph(1, code - _ZERO if code >= _ZERO else code - _MINUS + 10, x, y)
        else:
            x -= ADVANCES[code - _SPACE]
            self._glyph(0, code - _SPACE, x, y)
        return x

    def _glyph(self, font: int, index: int, x: int, y: int) -> None:
        strip, cell, width = self._fonts[font]
        cell.blit(strip, -index * width, 0)
        self.frame.blit(cell, x, y, self._paper, _NEGATIVE if self._paper else None)

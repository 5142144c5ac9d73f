"""A 128x64 SSD1306 OLED on I2C.

A whole frame blocks the processor for 23 ms. So each poll sends one page at most, and of that page
only the 16-column tiles that were redrawn. Costs 1 kB for the frame, and allocates nothing while a
display answers.
"""

from framebuf import MONO_VLSB, FrameBuffer

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_TILE = const(16)
_ALL_TILES = const(0xFF)
_STRIP = const(8)
_STRIP_TOP = const(40)

# After the control byte: clock, 64 rows, no offset, start line, charge pump, horizontal addressing,
# orientation (2), row wiring, contrast, precharge, deselect level, show RAM, not inverted.
_SETUP = (
    b"\x00\xd5\x80\xa8\x3f\xd3\x00\x40\x8d\x14\x20\x00"
    b"\xa1\xc8\xda\x12\x81\xcf\xd9\xf1\xdb\x30\xa4\xa6"
)
_SWITCH_ON = b"\x00\xaf"


class SSD1306:
    """Call `wipe` on an area, draw inside it on `frame`, and `poll` sends it."""

    def __init__(self, i2c: "I2C", address: int = 0x3C) -> None:
        self.frame = FrameBuffer(bytearray(1024), 128, 64, MONO_VLSB)
        self.present = False
        self._i2c = i2c
        self._address = address
        self._dirty = bytearray(8)  # a byte per page, a bit per tile
        self._window = bytearray(b"\x00\x21\x00\x7f\x22\x00\x07")
        self._packet = bytearray(b"\x40" * (1 + _TILE))
        self._tile = FrameBuffer(memoryview(self._packet)[1:], _TILE, 8, MONO_VLSB)
        self._strip_window = bytearray(b"\x00\x21\x00\x7f\x22\x05\x07")
        self._strip_packet = bytearray(b"\x40" * (1 + 3 * _STRIP))
        self._strip = FrameBuffer(memoryview(self._strip_packet)[1:], _STRIP, 24, MONO_VLSB)
        self._second = self._strip_x = -1
        self._lit = False

    def wipe(self, x: int, y: int, width: int, height: int, colour: int = 0) -> None:
        """Fill an area that lies on the screen, and queue it for sending."""
        self.frame.fill_rect(x, y, width, height, colour)
        tiles = (2 << (x + width - 1) // _TILE) - (1 << x // _TILE)
        for page in range(y >> 3, (y + height + 7) >> 3):
            self._dirty[page] |= tiles

    def wipe_strip(self, x: int, y: int, width: int) -> None:
        """The same, but cheaper, for up to 8 columns from row 40 or lower to the bottom."""
        if self._strip_x >= 0:
            self.wipe(x, y, width, 64 - y)
        else:
            self.frame.fill_rect(x, y, width, 64 - y, 0)
            self._strip_x = min(x, 128 - _STRIP)

    def poll(self, now_ms: int) -> bool:
        """Return True if there is more to send."""
        try:
            if now_ms >> 10 != self._second:
                self._second = now_ms >> 10
                self._refresh()
            elif not self.present:
                return False
            elif self._strip_x >= 0:
                self._send_strip()
                return any(self._dirty)
            elif any(self._dirty):
                self._send()
            else:
                if not self._lit:
                    # Only now, so that the noise in a fresh display's memory is never shown.
                    self._i2c.writeto(self._address, _SWITCH_ON)
                    self._lit = True
                return False
        except OSError:
            self.present = False
        return self.present

    def _refresh(self) -> None:
        # A display that lost power for a moment still answers, but is dark and full of noise.
        # Repeating the set-up and one page every second heals that, and finds a replugged one.
        self._i2c.writeto(self._address, _SETUP)
        for page in range(8):
            if page == self._second & 7 or not self.present:
                self._dirty[page] = _ALL_TILES
        self.present = True
        self._lit = False

    def _send_strip(self) -> None:
        x, self._strip_x = self._strip_x, -1
        self._strip_window[2], self._strip_window[3] = x, x + _STRIP - 1
        self._strip.blit(self.frame, -x, -_STRIP_TOP)
        self._i2c.writeto(self._address, self._strip_window)
        self._i2c.writeto(self._address, self._strip_packet)

    def _send(self) -> None:
        # Starting after the page sent last keeps a busy page from starving the others.
        page = (self._window[5] + 1) & 7
        while not self._dirty[page]:
            page = (page + 1) & 7
        tiles = self._dirty[page]
        self._dirty[page] = 0
        self._window[5] = page
        cursor = -1
        for x in range(0, 128, _TILE):
            if tiles & 1:
                if x != cursor:
                    self._window[2] = x
                    self._i2c.writeto(self._address, self._window)
                self._tile.blit(self.frame, -x, -8 * page)
                self._i2c.writeto(self._address, self._packet)
                cursor = x + _TILE
            tiles >>= 1

"""A simulated SSD1306 module: I2C traffic goes in, and the picture on the glass comes out.

It is written from the controller's command set and shares nothing with the firmware's driver, so a
wrong set-up shows here as it would on a display: dark, mirrored, interleaved or full of noise.
Scrolling and the analogue settings are accepted and have no effect.
"""

import io
import os
import random

from capnokit.files import replacing
from capnokit.outputs import MAKER

WIDTH = 128
HEIGHT = 64

_PAGES = HEIGHT // 8
_ONE_BYTE_FOLLOWS = 0x80
_DATA_FOLLOWS = 0x40
_HORIZONTAL, _VERTICAL, _BY_PAGE = range(3)
_ARGUMENT_COUNTS = {
    **dict.fromkeys((0x20, 0x81, 0x8D, 0xA8, 0xAD, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB), 1),
    **dict.fromkeys((0x21, 0x22, 0xA3), 2),
    **dict.fromkeys((0x29, 0x2A), 5),
    **dict.fromkeys((0x26, 0x27), 6),
}
_DARK_RGB = (6, 10, 14)
_LIT_RGB = (214, 240, 255)


class Oled:
    """The common 128x64 module, which is upright after the commands A1, C8 and DA 12."""

    ADDRESS = 0x3C

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Return to the state at power-on."""
        self._ram = bytearray(random.Random(0).randbytes(WIDTH * _PAGES))
        self._pending: list[int] = []
        self._mode = _BY_PAGE
        self._columns = (0, WIDTH - 1)
        self._pages = (0, _PAGES - 1)
        self._column = self._page = self._start_line = self._offset = 0
        self._rows = HEIGHT
        self._alternate_rows = True
        self._on = self._charge_pump = self._inverted = self._all_lit = False
        self._columns_remapped = self._rows_remapped = False

    def write(self, data: bytes) -> None:
        """Take one I2C write, without its address byte."""
        at = 0
        while at < len(data):
            control = data[at]
            end = at + 2 if control & _ONE_BYTE_FOLLOWS else len(data)
            take = self._store if control & _DATA_FOLLOWS else self._take_commands
            take(data[at + 1 : end])
            at = end

    def pixels(self) -> list[list[int]]:
        """Rows from the top, each with 1 for a lit pixel."""
        return [self._row(y) for y in range(HEIGHT)]

    def packed(self) -> bytes:
        """The picture row by row, 8 pixels to a byte, the leftmost in the top bit."""
        bits = "".join("01"[pixel] for row in self.pixels() for pixel in row)
        return int(bits, 2).to_bytes(WIDTH * _PAGES, "big")

    def png(self, scale: int = 4) -> bytes:
        """The picture, with a margin of dark glass around it."""
        from PIL import Image, ImageOps, PngImagePlugin

        image = Image.frombytes("P", (WIDTH, HEIGHT), b"".join(map(bytes, self.pixels())))
        image.putpalette(_DARK_RGB + _LIT_RGB)
        image = ImageOps.expand(image, border=3, fill=0)
        image = image.resize((image.width * scale, image.height * scale), Image.Resampling.NEAREST)
        file = io.BytesIO()
        about = PngImagePlugin.PngInfo()
        about.add_text("Software", MAKER)
        image.save(file, "PNG", optimize=True, pnginfo=about)
        return file.getvalue()

    def save_png(self, path: str | os.PathLike[str], scale: int = 4) -> None:
        with replacing(path) as scratch:
            scratch.write_bytes(self.png(scale))

    def _row(self, y: int) -> list[int]:
        scanned = y if self._rows_remapped else HEIGHT - 1 - y
        if not self._alternate_rows:
            scanned = scanned // 2 + scanned % 2 * (HEIGHT // 2)
        if not (self._on and self._charge_pump) or scanned >= self._rows:
            return [0] * WIDTH
        if self._all_lit:
            return [1] * WIDTH
        page, bit = divmod((scanned + self._start_line + self._offset) % HEIGHT, 8)
        columns = self._ram[page * WIDTH : (page + 1) * WIDTH]
        return [(column >> bit & 1) ^ self._inverted for column in columns]

    def _store(self, data: bytes) -> None:
        for byte in data:
            # The column remap acts as a byte is written, not on what is already in memory.
            x = self._column if self._columns_remapped else WIDTH - 1 - self._column
            self._ram[self._page * WIDTH + x] = byte
            if self._mode == _BY_PAGE:
                self._column = (self._column + 1) % WIDTH
            elif self._mode == _VERTICAL:
                if self._next_page():
                    self._next_column()
            elif self._next_column():
                self._next_page()

    def _next_column(self) -> bool:
        wraps = self._column == self._columns[1]
        self._column = self._columns[0] if wraps else (self._column + 1) % WIDTH
        return wraps

    def _next_page(self) -> bool:
        wraps = self._page == self._pages[1]
        self._page = self._pages[0] if wraps else (self._page + 1) % _PAGES
        return wraps

    def _take_commands(self, data: bytes) -> None:
        # A command's arguments may arrive in later writes.
        for byte in data:
            self._pending.append(byte)
            if len(self._pending) > _ARGUMENT_COUNTS.get(self._pending[0], 0):
                self._obey(self._pending)
                self._pending = []

    def _obey(self, command: list[int]) -> None:
        match command:
            case [0x21, first, last]:
                self._columns = (first % WIDTH, last % WIDTH)
                self._column = first % WIDTH
            case [0x22, first, last]:
                self._pages = (first % _PAGES, last % _PAGES)
                self._page = first % _PAGES
            case [0x20, mode]:
                self._mode = mode & 3
            case [0x8D, setting]:
                self._charge_pump = bool(setting & 0x04)
            case [0xA8, last_row]:
                self._rows = last_row % HEIGHT + 1
            case [0xD3, offset]:
                self._offset = offset % HEIGHT
            case [0xDA, wiring]:
                self._alternate_rows = bool(wiring & 0x10)
            case [0xA0 | 0xA1 as code]:
                self._columns_remapped = code == 0xA1
            case [0xA4 | 0xA5 as code]:
                self._all_lit = code == 0xA5
            case [0xA6 | 0xA7 as code]:
                self._inverted = code == 0xA7
            case [0xAE | 0xAF as code]:
                self._on = code == 0xAF
            case [0xC0 | 0xC8 as code]:
                self._rows_remapped = code == 0xC8
            case [code] if 0x40 <= code <= 0x7F:
                self._start_line = code - 0x40
            case [code] if self._mode == _BY_PAGE:
                self._move_by_page(code)

    def _move_by_page(self, code: int) -> None:
        if code <= 0x0F:
            self._column = self._column & 0x70 | code
        elif code <= 0x17:
            self._column = self._column & 0x0F | (code & 7) << 4
        elif 0xB0 <= code <= 0xB7:
            self._page = code & 7

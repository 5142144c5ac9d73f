"""The part of MicroPython's `framebuf` that the firmware uses, for running it on CPython.

Install it with `sys.modules["framebuf"] = framebuf_standin`. It has another name so that it never
hides the real module. Only the MONO_VLSB format exists.
"""

MONO_VLSB = 0


class FrameBuffer:
    def __init__(
        self, buffer: bytearray | memoryview, width: int, height: int, format: int
    ) -> None:
        if format != MONO_VLSB or len(buffer) < width * ((height + 7) // 8):
            raise ValueError("invalid format, or a buffer that is too small")
        self._buffer = buffer
        self._width = width
        self._height = height

    def fill_rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        rows = self._rows(y, height)
        for column in range(max(x, 0), min(x + width, self._width)):
            self._paint(column, rows, rows if colour else 0)

    def rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        self.fill_rect(x, y, width, 1, colour)
        self.fill_rect(x, y + height - 1, width, 1, colour)
        self.fill_rect(x, y, 1, height, colour)
        self.fill_rect(x + width - 1, y, 1, height, colour)

    def blit(
        self,
        source: "FrameBuffer | tuple[bytearray, int, int, int]",
        x: int,
        y: int,
        key: int = -1,
        palette: "FrameBuffer | tuple[bytearray, int, int, int] | None" = None,
    ) -> None:
        """Copy `source`, recoloured by `palette`, leaving out what then has the colour `key`."""
        if not isinstance(source, FrameBuffer):
            source = FrameBuffer(*source)
        if isinstance(palette, tuple):
            palette = FrameBuffer(*palette)
        colours = (palette._column(0) & 1, palette._column(1) & 1) if palette else (0, 1)
        rows = self._rows(y, source._height)
        for column in range(max(x, 0), min(x + source._width, self._width)):
            lit = source._column(column - x)
            lit = lit << y if y >= 0 else lit >> -y
            painted = bits = 0
            for pixels, colour in zip((rows & ~lit, rows & lit), colours):
                if colour != key:
                    painted |= pixels
                    bits |= pixels * colour
            self._paint(column, painted, bits)

    # A column is handled as one integer whose bit y is the pixel in row y.

    def _rows(self, y: int, height: int) -> int:
        top, bottom = max(y, 0), min(y + height, self._height)
        return (1 << bottom) - (1 << top) if bottom > top else 0

    def _column(self, x: int) -> int:
        return int.from_bytes(self._buffer[x :: self._width], "little")

    def _paint(self, x: int, rows: int, bits: int) -> None:
        column = self._buffer[x :: self._width]
        merged = int.from_bytes(column, "little") & ~rows | bits
        self._buffer[x :: self._width] = merged.to_bytes(len(column), "little")

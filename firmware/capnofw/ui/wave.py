"""The sweeping capnogram along the bottom of the screen: 11 s, at 10 columns a second."""

from capnofw.compat import const
from capnofw.dsp.records import MISSING
from capnofw.ui.units import convert, in_tenths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from capnofw.state.device import Device
    from capnofw.ui.canvas import Canvas

_LEFT = const(18)
_COLUMNS = const(110)
_TOP = const(41)
_HEIGHT = const(23)
_ERASER = const(5)
_COLUMNS_PER_PASS = const(16)
_STRIP_WIDTH = const(8)  # as in the display's driver
_SCALE_STEP_MMHG = const(25)
_SMALLEST_SCALE_MMHG = const(50)


class Wave:
    """Keeps its own history, so that it can be redrawn after another screen or a message."""

    def __init__(self, device: "Device") -> None:
        self._device = device
        self._levels = bytearray(_COLUMNS)  # mmHg + 1, and 0 for a gap
        self._head = 0
        self._scale_mmhg = _SMALLEST_SCALE_MMHG
        self.redraw()
        columns = self._gather(device.rate_hz // 10)
        next(columns)
        self.add = columns.send

    def redraw(self) -> None:
        # How many of the columns behind the head are waiting; one more stands for the axis.
        self._undrawn = _COLUMNS + 1

    def _gather(self, per_column: int) -> "Generator[None, int, None]":
        """`add`, which takes each sample. One that is lost blanks its column."""
        while True:
            broken = False
            for _ in range(per_column):
                if (co2_mmhg_e2 := (yield)) == MISSING:
                    broken = True
            self._add_column(0 if broken else (max(co2_mmhg_e2, 0) + 150) // 100)

    def _add_column(self, level: int) -> None:
        self._levels[self._head] = level
        self._head = (self._head + 1) % _COLUMNS
        if self._undrawn < _COLUMNS:
            self._undrawn += 1
        # The scale grows at once, and shrinks only when a whole sweep would fit a smaller one.
        if level - 1 > self._scale_mmhg or not self._head:
            steps = (max(self._levels) + _SCALE_STEP_MMHG - 2) // _SCALE_STEP_MMHG
            scale_mmhg = max(steps * _SCALE_STEP_MMHG, _SMALLEST_SCALE_MMHG)
            if scale_mmhg != self._scale_mmhg:
                self._scale_mmhg = scale_mmhg
                self.redraw()

    def draw(self, canvas: "Canvas") -> bool:
        """Draw a few of the waiting columns, and tell whether more are waiting."""
        if self._undrawn > _COLUMNS:
            canvas.wipe(0, _TOP, 128, _HEIGHT)
            top = convert(self._device, 100 * self._scale_mmhg)
            canvas.number(top, _LEFT - 1, _TOP, in_tenths(self._device))
            canvas.number(0, _LEFT - 1, 57)
            self._undrawn = _COLUMNS
            return True
        if not self._undrawn:
            return False
        first = (self._head - self._undrawn) % _COLUMNS
        count = min(self._undrawn, _COLUMNS_PER_PASS, _COLUMNS - first)
        # The eraser runs ahead of the newest column, and comes round again at the left.
        width = count + _ERASER if count == self._undrawn else count
        beyond = first + width - _COLUMNS
        if beyond > 0:
            canvas.wipe(_LEFT, _TOP, beyond, _HEIGHT)
            width -= beyond
        if width <= _STRIP_WIDTH:
            canvas.wipe_strip(_LEFT + first, _TOP, width)
        else:
            canvas.wipe(_LEFT + first, _TOP, width, _HEIGHT)
        for column in range(first, first + count):
            self._undrawn -= 1
            level = self._levels[column]
            if level and self._undrawn < _COLUMNS - _ERASER:
                rise = ((level - 1) * (2 * _HEIGHT - 2) // self._scale_mmhg + 1) // 2
                canvas.frame.fill_rect(_LEFT + column, 63 - rise, 1, rise + 1, 1)
        return self._undrawn > 0

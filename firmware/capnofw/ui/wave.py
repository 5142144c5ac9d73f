"""The sweeping capnogram along the bottom of the screen: 11 s, at 10 columns a second."""

from capnofw.compat import const
from capnofw.dsp.records import MISSING
from capnofw.ui.units import convert, in_tenths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.state.device import Device
    from capnofw.ui.canvas import Canvas

_LEFT = const(18)
_COLUMNS = const(110)
_TOP = const(41)
_HEIGHT = const(23)
_ERASER = const(5)
_COLUMNS_PER_PASS = const(8)
_SCALE_STEP_MMHG = const(25)
_SMALLEST_SCALE_MMHG = const(50)


class Wave:
    """Keeps its own history, so that it can be redrawn after another screen or a message."""

    def __init__(self, device: "Device") -> None:
        self._device = device
        self._levels = bytearray(_COLUMNS)  # mmHg + 1, and 0 for a gap
        self._head = 0
        self._samples = 0
        self._broken = False
        self._scale_mmhg = _SMALLEST_SCALE_MMHG
        self.redraw()

    def redraw(self) -> None:
        # How many of the columns behind the head are waiting; one more stands for the axis.
        self._undrawn = _COLUMNS + 1

    def add(self, co2_mmhg_e2: int) -> None:
        """One lost sample blanks its column."""
        if co2_mmhg_e2 == MISSING:
            self._broken = True
        self._samples += 10
        if self._samples < self._device.rate_hz:
            return
        level = 0 if self._broken else (max(co2_mmhg_e2, 0) + 150) // 100
        self._samples = 0
        self._broken = False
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
        for _ in range(min(self._undrawn, _COLUMNS_PER_PASS)):
            column = (self._head - self._undrawn) % _COLUMNS
            self._undrawn -= 1
            canvas.wipe(_LEFT + (column + _ERASER) % _COLUMNS, _TOP, 1, _HEIGHT)
            canvas.wipe(_LEFT + column, _TOP, 1, _HEIGHT)
            level = self._levels[column]
            if level and self._undrawn < _COLUMNS - _ERASER:
                rise = ((level - 1) * (2 * _HEIGHT - 2) // self._scale_mmhg + 1) // 2
                canvas.frame.fill_rect(_LEFT + column, 63 - rise, 1, rise + 1, 1)
        return self._undrawn > 0

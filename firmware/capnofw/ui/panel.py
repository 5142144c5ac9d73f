"""Routes keys to the screens, and has them draw in pieces small enough for one pass of the loop.

A screen is a module, in memory only while it is in view, with:

- `TITLE`;
- `press(panel, key)`, which tells whether it used the key;
- `draw(panel)`, an endless generator that yields True after each piece and False when the picture
  is up to date. Its locals remember what is shown.
"""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui import bar, keys
from capnofw.ui.canvas import Canvas
from capnofw.ui.units import whole
from capnofw.ui.wave import Wave

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from capnofw.app.loop import App
    from capnofw.drivers.ssd1306 import SSD1306
    from capnofw.ui.annunciator import Annunciator

_SCREENS = ("live", "trend", "screening", "baseline", "menu")
_MOST_MESSAGES = const(4)
# 30 minutes, at a point for every 22.5 s of the wave's columns.
_TREND_POINTS = const(80)
_COLUMNS_PER_POINT = const(225)


class Panel:
    def __init__(self, display: "SSD1306", annunciator: "Annunciator", app: "App") -> None:
        self.app = app
        self.annunciator = annunciator
        self.canvas = Canvas(display)
        self.wave = Wave(app)
        # Two rings, EtCO2 in mmHg and then the rate. Each holds value + 1, or 0 for unknown.
        self.trends = bytearray(2 * _TREND_POINTS)
        self.points = 0
        self.now_ms = 0
        self.messages: "list[bytes]" = []
        self._columns = 0
        self._tick = -1
        self._banner = bar.banner(self)
        self._indicators = bar.indicators(self)
        self.open(0)

    def sample(self, co2_mmhg_e2: int) -> None:
        if self.listener:
            self.listener(co2_mmhg_e2)
        if self.wave.add(co2_mmhg_e2):
            self._columns += 1
            if self._columns == _COLUMNS_PER_POINT:
                self._columns = 0
                vitals = self.app.monitor.vitals
                at = self.points % _TREND_POINTS
                self.trends[at] = _trend_byte(vitals.etco2_mmhg_e2)
                self.trends[at + _TREND_POINTS] = _trend_byte(vitals.rr_bpm_e2)
                self.points += 1

    def message(self, text: "str | bytes") -> None:
        """Queue a text, to be shown for 6 s or until a key is pressed."""
        text = text.encode() if isinstance(text, str) else text
        if text not in self.messages and len(self.messages) < _MOST_MESSAGES:
            self.messages.append(text)
            if len(self.messages) == 1:
                self._steps = self._draw()

    def open(self, index: int, name: str = "") -> None:
        """Change to another screen, or to the one with this name in its place."""
        self._index = index % len(_SCREENS)
        # The screen in view may ask for every sample.
        self.listener: "Callable[[int], None] | None" = None
        self.screen = borrow("ui", name or _SCREENS[self._index])
        self._steps = self._draw()
        self._busy = True

    def poll(self, now_ms: int, key: int) -> None:
        self.now_ms = now_ms
        if key:
            self._press(key)
        elif now_ms >> 6 != self._tick:
            self._tick = now_ms >> 6
            next(self._banner if self._tick & 1 else self._indicators)
            self._busy = True
        elif self._busy:
            self._busy = next(self._steps)

    def toggle_recording(self) -> None:
        self.messages.clear()  # "started" must not linger after a stop
        if self.app.recorder.active:
            self.app.stop_recording()
            self.message("Recording stopped")
        elif self.app.start_recording():
            self.message("Recording started")
        else:
            self.message("Cannot record: storage is full. Download and delete recordings.")

    def _press(self, key: int) -> None:
        screen = self.screen
        if key == keys.OK and self.annunciator.active and not self.annunciator.pause_s:
            self.annunciator.toggle_pause(self.now_ms)
        elif self.messages and key != keys.HOLD_OK:
            self.messages.pop(0)
            self._steps = self._draw()
        elif screen.press(self, key):
            if screen is self.screen and not self.messages:
                self._steps = self.screen.draw(self)
        elif key == keys.HOLD_OK:
            self.toggle_recording()
        elif key == keys.OK:
            self.annunciator.toggle_pause(self.now_ms)
        else:
            self.open(self._index + (1 if key == keys.RIGHT else -1))

    def _draw(self) -> "Iterator[bool]":
        self.canvas.wipe(0, 9, 128, 55)
        yield True
        steps = self.screen.draw(self)
        if self.messages:
            yield from borrow("ui", "notice").draw(self, None if self._index else steps)
        yield from steps


def _trend_byte(value_e2: "int | None") -> int:
    value = whole(value_e2)
    return 0 if value is None else min(max(value, 0), 254) + 1

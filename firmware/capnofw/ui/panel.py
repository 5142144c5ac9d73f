"""Routes keys to the screens, and has them draw in pieces small enough for one pass of the loop.

A screen is a module, in memory only while it is in view, with:

- `TITLE`, or None for the subject's code;
- `press(panel, key)`, which tells whether it used the key;
- `draw(panel)`, an endless generator that yields True after each piece and False when the picture
  is up to date. Its locals remember what is shown.
"""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui import bar, keys
from capnofw.ui.canvas import Canvas
from capnofw.ui.wave import Wave

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from capnofw.drivers.ssd1306 import SSD1306
    from capnofw.state.case import Case
    from capnofw.ui.annunciator import Annunciator

_SCREENS = ("live", "trend", "screening", "baseline", "history", "patient", "menu")
_HISTORY = const(4)
_MENU = const(6)
_MOST_MESSAGES = const(4)
_TICK_MS = const(100)
# An offer that came between two presses would take the second for its answer.
_BETWEEN_KEYS_MS = const(3000)
_FORGOTTEN_MS = const(60_000)
_WRAP = const(0xFFFFF)


class Panel:
    """`topic` is that of the question on the screen, if there is one."""

    def __init__(self, display: "SSD1306", annunciator: "Annunciator", case: "Case") -> None:
        self.case = case
        self.device = case.device
        self.annunciator = annunciator
        self.canvas = Canvas(display)
        self.wave = Wave(case.device)
        self.now_ms = self._touched_ms = 0
        self.messages: "list[bytes]" = []
        self._tick = -1
        self._banner = bar.banner(self)
        self._indicators = bar.indicators(self)
        self.open(0)

    def idle_ms(self) -> int:
        """Since the last key, or the last change of screen."""
        return (self.now_ms - self._touched_ms) & _WRAP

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
        # It gets every sample. The screen in view may put its own function in between.
        self.sample: "Callable[[int], None]" = self.wave.add
        self.topic = ""
        self.screen = borrow("ui", name or _SCREENS[self._index])
        self._steps = self._draw()
        self._busy = True
        self._touched_ms = self.now_ms

    def open_history(self) -> None:
        self.open(_HISTORY)

    def ask(self, topic: str) -> None:
        """Put one of the questions of dialogue.py under the numbers."""
        self.messages.clear()
        self.open(0, "question")
        self.topic = topic

    def poll(self, now_ms: int, key: int) -> bool:
        """Do a piece of work, and return True if there is more."""
        self.now_ms = now_ms
        if key:
            self._touched_ms = now_ms
            self._press(key)
            self._busy = True
        elif now_ms // _TICK_MS != self._tick:
            self._tick = now_ms // _TICK_MS
            next(self._banner if self._tick & 1 else self._indicators)
            self._busy = True
        elif self._busy:
            self._busy = next(self._steps)
            if not self._busy:
                self._at_rest()
        return self._busy

    def _at_rest(self) -> None:
        idle_ms = self.idle_ms()
        if self.case.break_s and self._index != _MENU and not (self.topic or self.messages):
            if idle_ms > _BETWEEN_KEYS_MS:
                self.ask("break")
        elif self._index >= _HISTORY and idle_ms > _FORGOTTEN_MS and self.sample is self.wave.add:
            self.open(0)

    def toggle_recording(self) -> None:
        if self.device.recorder.active:
            self.ask("stop")
        elif self.case.start_recording():
            self.messages.clear()  # "stopped" must not linger
            self.message("Recording started")
        else:
            self.message("Cannot record: storage is full. Download and delete recordings.")

    def _press(self, key: int) -> None:
        screen, annunciator = self.screen, self.annunciator
        if key & (keys.OK | keys.HOLD_OK) and annunciator.active and not annunciator.pause_s:
            annunciator.toggle_pause(self.now_ms)
            self.case.history.answer()
        elif self.messages and key != keys.HOLD_OK:
            self.messages.pop(0)
            self._steps = self._draw()
        elif screen.press(self, key):
            if screen is self.screen and not self.messages:
                self._steps = self.screen.draw(self)
        elif key & (keys.LEFT | keys.RIGHT):
            self.open(self._index + (1 if key == keys.RIGHT else -1))
        elif annunciator.pause_s:
            self.ask("paused")
        else:
            self.toggle_recording()

    def _draw(self) -> "Iterator[bool]":
        self.canvas.wipe(0, 9, 128, 55)
        yield True
        steps = self.screen.draw(self)
        if self.messages:
            yield from borrow("ui", "notice").draw(self, None if self._index else steps)
        yield from steps

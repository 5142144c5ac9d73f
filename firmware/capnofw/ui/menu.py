"""The settings screen. OK enters the list, opens a setting and saves it; holding OK backs out."""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.ui.panel import Panel

TITLE = b"Settings"

_VISIBLE = const(4)
_OUTSIDE = const(-1)


class _Menu:
    def __init__(self) -> None:
        self._cursor = _OUTSIDE
        self._draft: Any = None  # the value being edited
        # Read in a later pass than this module: both at once would take too long.
        self._options: Any = None

    def press(self, panel: "Panel", key: int) -> bool:
        if self._cursor == _OUTSIDE:
            if key == keys.OK:
                self._cursor = 0
            return key == keys.OK
        options = self._options = self._options or borrow("ui", "options")
        name = options.row(self._cursor)[0]
        step = (key == keys.RIGHT) - (key == keys.LEFT)
        draft, self._draft = self._draft, None
        if draft is not None:
            if step:
                self._draft = options.adjust(name, draft, step)
            elif key == keys.OK:
                options.apply(panel, name, draft)
        elif step:
            self._cursor = (self._cursor + step) % options.COUNT
        elif key == keys.HOLD_OK or name == "back":
            self._cursor = _OUTSIDE
        elif name == "record":
            panel.toggle_recording()
        elif name == "measure":
            panel.open(-1, "rise_time")
        else:
            self._draft = panel.device.settings.values.get(name, "confirm")
        return True

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        options = self._options = self._options or borrow("ui", "options")
        device, canvas, values = panel.device, panel.canvas, panel.device.settings.values
        first = min(max(self._cursor - 1, 0), options.COUNT - _VISIBLE)
        while True:
            shown, recording = values.copy(), device.recorder.active
            hint = b"OK: change settings"
            for index in range(first, first + _VISIBLE):
                yield True
                name, label = options.row(index)
                chosen = index == self._cursor
                editing = chosen and self._draft is not None
                value = options.describe(device, name, self._draft if editing else values.get(name))
                if chosen:
                    hint = _hint(name, editing, device.pressure_mmhg)
                y = 11 + 10 * (index - first)
                canvas.wipe(0, y, 124, 10, chosen and not editing)
                canvas.text(label, 2, y + 1)
                if editing:
                    canvas.wipe(56, y, 68, 10, 1)
                    canvas.text(b"<", 58, y + 1)
                    canvas.text(b">", 119, y + 1)
                canvas.text(value.encode(), 65, y + 1)
            yield True
            canvas.wipe(126, 11, 2, 40)
            canvas.frame.fill_rect(126, 11 + 30 * first // (options.COUNT - _VISIBLE), 2, 10, 1)
            canvas.wipe(0, 53, 128, 11)
            canvas.frame.fill_rect(0, 53, 128, 1, 1)
            canvas.text(hint, 0, 56)
            # The host can change these too.
            while values == shown and device.recorder.active == recording:
                yield False


def _hint(name: str, editing: bool, pressure_mmhg: int) -> bytes:
    if not editing:
        if name == "pressure_mmhg":
            return ("In use: %d mmHg" % pressure_mmhg).encode()
        if name == "measure":
            return b"OK: time the sensor"
        return b"< > move   Hold OK: leave"
    if name == "zero":
        return b"In fresh air? OK: zero"
    return b"OK: save and restart" if name == "sensor" else b"OK: save   Hold OK: cancel"


_menu = _Menu()
press, draw = _menu.press, _menu.draw

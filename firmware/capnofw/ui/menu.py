"""The settings screen. OK enters the list, opens a setting and saves it; holding OK backs out."""

from capnofw.compat import const
from capnofw.storage.settings import CHOICES, RANGES
from capnofw.ui import keys
from capnofw.ui.units import convert, in_tenths, unit_label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.ui.panel import Panel

TITLE = b"Settings"

# Rows as "name=label". A name that is not a setting is an action.
ROWS = (
    "etco2_high_mmhg=EtCO@ high,etco2_low_mmhg=EtCO@ low,fico2_high_mmhg=FiCO@ high,"
    "rr_high_bpm=Rate high,rr_low_bpm=Rate low,no_breath_s=No breath,unit=Unit,"
    "record=Recording,auto_record=Auto record,zero=Zero sensor,sensor=Sensor,"
    "pressure_mmhg=Pressure,rise_time_ms=Rise time,back=Back"
)
_VISIBLE = const(4)
_OUTSIDE = const(-1)
_IDLE_MS = const(60000)
_WRAP = const(0xFFFFF)


def _row(index: int) -> "list[str]":
    return ROWS.split(",")[index].split("=")


class _Menu:
    _panel: "Panel"

    def __init__(self) -> None:
        self._cursor = _OUTSIDE
        self._draft: "Any" = None

    def press(self, panel: "Panel", key: int) -> bool:
        self._panel = panel
        step = (key == keys.RIGHT) - (key == keys.LEFT)
        if self._cursor == _OUTSIDE:
            if key != keys.OK:
                return False
            self._cursor = 0
            return True
        name = _row(self._cursor)[0]
        if key == keys.HOLD_OK:
            if self._draft is None:
                self._cursor = _OUTSIDE
            self._draft = None
        elif self._draft is None:
            if step:
                self._cursor = (self._cursor + step) % (ROWS.count(",") + 1)
            else:
                self._choose(name)
        elif step:
            self._adjust(name, step)
        else:
            self._confirm(name)
        return True

    def _choose(self, name: str) -> None:
        if name == "back":
            self._cursor = _OUTSIDE
        elif name == "record":
            self._panel.toggle_recording()
        else:
            self._draft = self._panel.app.settings.values.get(name, "confirm")

    def _adjust(self, name: str, step: int) -> None:
        if name in CHOICES:
            choices = CHOICES[name]
            self._draft = choices[(choices.index(self._draft) + step) % len(choices)]
        elif name in RANGES:
            _, lowest, highest = RANGES[name]
            step *= 10 if name.endswith("_ms") else 1
            self._draft = min(max(self._draft + step, lowest), highest)
        else:
            self._draft = None

    def _confirm(self, name: str) -> None:
        panel = self._panel
        draft, self._draft = self._draft, None
        try:
            if name == "zero":
                panel.app.zero()
            else:
                panel.app.change_settings({name: draft})
        except ValueError:
            panel.message("Not saved: the low limit must be below the high one.")
        except OSError:
            panel.message("Not saved: storage failed.")

    def _value(self, name: str, value: "Any") -> str:
        app = self._panel.app
        if name == "record":
            return "stop" if app.recorder.active else "start"
        if name not in RANGES:
            return "%" if value == "percent" else value or ""
        if "co2" in name:
            value = convert(app, 100 * value)
            number = "%d.%d" % divmod(value, 10) if in_tenths(app) else str(value)
            return number + " " + unit_label(app).decode()
        if name == "rise_time_ms" and not value:
            return "unknown"
        unit = name.split("_")[-1]
        return "%d %s" % (value, "/min" if unit == "bpm" else "mmHg" if unit == "mmhg" else unit)

    def _hint(self) -> str:
        if self._cursor == _OUTSIDE:
            return "OK: change settings"
        name = _row(self._cursor)[0]
        if self._draft is None:
            if name == "pressure_mmhg":
                return "In use: %d mmHg" % self._panel.app.pressure_mmhg
            return "< > move   Hold OK: leave"
        if name == "zero":
            return "In fresh air? OK: zero"
        return "OK: save and restart" if name == "sensor" else "OK: save   Hold OK: cancel"

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        self._panel = panel
        canvas, values = panel.canvas, panel.app.settings.values
        since_ms = panel.now_ms
        rows = ROWS.count(",") + 1
        first = min(max(self._cursor - 1, 0), rows - _VISIBLE)
        while True:
            shown, recording = values.copy(), panel.app.recorder.active
            for index in range(first, first + _VISIBLE):
                name, label = _row(index)
                y = 11 + 10 * (index - first)
                chosen = index == self._cursor
                editing = chosen and self._draft is not None
                canvas.wipe(0, y, 124, 10, chosen and not editing)
                canvas.text(label.encode(), 2, y + 1)
                if editing:
                    canvas.wipe(56, y, 68, 10, 1)
                    canvas.text(b"<", 58, y + 1)
                    canvas.text(b">", 119, y + 1)
                value = self._value(name, self._draft if editing else values.get(name))
                canvas.text(value.encode(), 65, y + 1)
                yield True
            canvas.wipe(126, 11, 2, 40)
            canvas.frame.fill_rect(126, 11 + 30 * first // (rows - _VISIBLE), 2, 10, 1)
            canvas.wipe(0, 53, 128, 11)
            canvas.frame.fill_rect(0, 53, 128, 1, 1)
            canvas.text(self._hint().encode(), 0, 56)
            # The host can change these too.
            while values == shown and panel.app.recorder.active == recording:
                if (panel.now_ms - since_ms) & _WRAP > _IDLE_MS:
                    panel.open(0)
                yield False


_menu = _Menu()
press, draw = _menu.press, _menu.draw

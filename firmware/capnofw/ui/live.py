"""The main screen: EtCO2, FiCO2, rate, signal quality and the wave."""

from capnofw.compat import const
from capnofw.ui.units import convert, in_tenths, unit_label, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

_TICK = const(5)
_TANGLE = const(6)
# Bits of the patient alarms that concern each number.
_ETCO2_ALARMS = const(0b000110)
_RATE_ALARMS = const(0b011000)
_FICO2_ALARMS = const(0b100000)
_NEVER_SHOWN = const(-9999)


class Screen:
    def __init__(self, panel: "Panel") -> None:
        self._panel = panel

    def title(self) -> bytes:
        state = self._panel.app.sensor.state
        if state == "ok":
            return b"Monitoring"
        if state == "zeroing":
            return b"Zeroing..."
        return b"Warming up..." if state == "warming" else b"Sensor starting..."

    def press(self, key: int) -> bool:
        return False

    def draw(self) -> "Iterator[bool]":
        panel = self._panel
        app, canvas = panel.app, panel.canvas
        monitor, vitals = app.monitor, app.monitor.vitals
        unit = None
        while True:
            if unit_label(app) is not unit:
                unit = unit_label(app)
                canvas.wipe(0, 12, 128, 8)
                canvas.text(unit, canvas.text(b"EtCO@ ", 0, 12), 12)
                canvas.text(b"RR /min", 96, 12)
                etco2 = fico2 = rate = regular = alarms = _NEVER_SHOWN
                panel.wave.redraw()
                yield True
            changed = -1 if alarms == _NEVER_SHOWN else alarms ^ monitor.alarms.active
            alarms = monitor.alarms.active
            value = convert(app, vitals.etco2_mmhg_e2)
            if value != etco2 or changed & _ETCO2_ALARMS:
                etco2 = value
                canvas.wipe(0, 19, 52, 22, bool(alarms & _ETCO2_ALARMS))
                canvas.number(value, 51, 20, in_tenths(app), True)
                yield True
            value = whole(vitals.rr_bpm_e2)
            if value != rate or changed & _RATE_ALARMS:
                rate = value
                canvas.wipe(84, 19, 44, 22, bool(alarms & _RATE_ALARMS))
                canvas.number(value, 128, 20, False, True)
                yield True
            value = convert(app, vitals.fico2_mmhg_e2)
            if value != fico2 or changed & _FICO2_ALARMS:
                fico2 = value
                canvas.wipe(55, 23, 26, 18, bool(alarms & _FICO2_ALARMS))
                canvas.text(b"FiCO@", 57, 24)
                canvas.number(value, 80, 33, in_tenths(app))
                yield True
            # A verdict on the last window says nothing once the numbers have gone.
            value = None if etco2 is None and monitor.regular else monitor.regular
            if value != regular:
                regular = value
                canvas.wipe(56, 12, 36, 8)
                if value is not None:
                    canvas.icon(_TICK if value else _TANGLE, 57, 12)
                    canvas.text(b"good" if value else b"poor", 66, 12)
            yield not panel.messages and panel.wave.draw(canvas)

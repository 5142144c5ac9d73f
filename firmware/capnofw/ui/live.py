"""The main screen: EtCO2, FiCO2, rate, signal quality and the wave."""

from capnofw.compat import const
from capnofw.ui.units import convert, in_tenths, rate_digits, slow, unit_label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

_TICK = const(4)
_TANGLE = const(5)
_ALL = const(-1)

TITLE = b"Monitoring"

# The field of the vitals, the bits of the alarms that light it up, and its box's x and width.
_NUMBERS = (
    ("etco2_mmhg_e2", 0b000110, 0, 52),
    ("fico2_mmhg_e2", 0b100000, 55, 26),
    ("rr_bpm_e2", 0b011000, 84, 44),
)


def press(panel: "Panel", key: int) -> bool:
    return False


def draw(panel: "Panel") -> "Iterator[bool]":
    app, canvas, monitor = panel.app, panel.canvas, panel.app.monitor
    shown: "list[int | None]" = [None] * 3
    known = shown.copy()
    unit = regular = None
    alarms = pressure_mmhg = 0
    while True:
        changed = alarms ^ monitor.alarms.active
        alarms = monitor.alarms.active
        if unit_label(app) is not unit:
            unit, regular, changed = unit_label(app), None, _ALL
            canvas.wipe(0, 10, 128, 8)
            canvas.text(unit, canvas.text(b"EtCO@ ", 0, 10), 10)
            canvas.text(b"RR /min", 96, 10)
            panel.wave.redraw()
            yield True
        if app.pressure_mmhg != pressure_mmhg:
            pressure_mmhg, changed = app.pressure_mmhg, _ALL
        for index in range(3):
            field, bits, x, width = _NUMBERS[index]
            value = getattr(monitor.vitals, field)
            if value == known[index] and not changed & bits:
                continue
            known[index] = value
            tenths = slow(value) if index == 2 else in_tenths(app)
            value = rate_digits(value) if index == 2 else convert(app, value)
            look = None if value is None else 2 * value + tenths  # 2.3 is not 23
            if look != shown[index] or changed & bits:
                shown[index] = look
                large = index != 1
                canvas.wipe(x, 18, width, 22, bool(alarms & bits))
                if not large:
                    canvas.text(b"FiCO@", 57, 22)
                canvas.number(value, x + width, 19 if large else 31, tenths, large)
                yield True
        # The verdict is on the last window, which may have ended before the signal did.
        value = monitor.regular
        if app.sensor.state != "ok" or (value and shown[0] is None):
            value = None
        if value != regular:
            regular = value
            canvas.wipe(56, 10, 36, 8)
            if value is not None:
                canvas.icon(_TICK if value else _TANGLE, 57, 10)
                canvas.text(b"good" if value else b"poor", 66, 10)
            yield True
        yield not panel.messages and panel.wave.draw(canvas)

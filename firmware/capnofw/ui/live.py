"""The main screen: EtCO2, FiCO2, rate, their limits, signal quality and the wave."""

from capnofw.compat import const
from capnofw.ui import keys
from capnofw.ui.units import convert, in_tenths, rate_digits, slow, unit_label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

_TICK = const(4)
_TANGLE = const(5)
_ALL = const(-1)
_GOOD = const(-2)
_POOR = const(-3)
_MARK_SHOWN_S = const(4)

TITLE = None  # The bar names the subject.

# The field of the vitals, the bits of the alarms that light it up, its box's x and width, and the
# settings that are shown beside it.
_NUMBERS = (
    ("etco2_mmhg_e2", 0b000110, 0, 50, ("etco2_high_mmhg", "etco2_low_mmhg")),
    ("fico2_mmhg_e2", 0b100000, 52, 26, ("fico2_high_mmhg",)),
    ("rr_bpm_e2", 0b011000, 80, 48, ("rr_high_bpm", "rr_low_bpm", "no_breath_s")),
)


def press(panel: "Panel", key: int) -> bool:
    if key != keys.OK:
        return False
    if panel.case.history.unseen:
        panel.open_history()
    else:
        panel.case.mark()
    return True


def draw(panel: "Panel") -> "Iterator[bool]":
    steps = numbers(panel)
    panel.wave.redraw()
    while True:
        yield next(steps) or (not panel.messages and panel.wave.draw(panel.canvas))


def numbers(panel: "Panel") -> "Iterator[bool]":
    """All that is above the wave."""
    device, canvas, monitor = panel.device, panel.canvas, panel.case.monitor
    shown: "list[int | None]" = [None] * 3
    known = shown.copy()
    alarms = 0
    revision = pressure_mmhg = sign = -1
    while True:
        changed = alarms ^ monitor.alarms.active
        alarms = monitor.alarms.active
        if device.settings.revision != revision or device.pressure_mmhg != pressure_mmhg:
            revision, pressure_mmhg = device.settings.revision, device.pressure_mmhg
            changed = sign = _ALL
            canvas.wipe(0, 10, 128, 8)
            canvas.text(unit_label(device), canvas.text(b"EtCO@ ", 0, 10), 10)
            canvas.text(b"RR /min", 96, 10)
            panel.wave.redraw()
            yield True
        for index in range(3):
            field, bits, x, width, limits = _NUMBERS[index]
            value = getattr(monitor.vitals, field)
            if value == known[index] and not changed & bits:
                continue
            known[index] = value
            tenths = slow(value) if index == 2 else in_tenths(device)
            value = rate_digits(value) if index == 2 else convert(device, value)
            look = None if value is None else 2 * value + tenths  # 2.3 is not 23
            if look != shown[index] or changed & bits:
                shown[index] = look
                canvas.wipe(x, 18, width, 23 if index else 22, bool(alarms & bits))
                # Three large digits leave no room for the limits.
                narrow = index == 1 or not value or 0 < value < 100
                if index == 1:
                    canvas.text(b"FiCO@", x + 2, 18)
                    canvas.number(value, x + 22, 26, tenths)
                else:
                    right = x + width - (15 if index and narrow else 0)
                    canvas.number(value, right, 19, tenths, True)
                if narrow:
                    _limits(panel, index, limits)
                yield True
        value = _sign(panel, shown[0] is not None)
        if value != sign:
            sign = value
            canvas.wipe(54, 10, 40, 8, sign > 0)
            if sign > 0:
                canvas.text(b"Mark", 56, 10)
                canvas.number(sign, 94, 10)
            elif sign:
                canvas.icon(_TICK if sign == _GOOD else _TANGLE, 55, 10)
                canvas.text(b"good" if sign == _GOOD else b"poor", 64, 10)
            yield True
        yield False


def _limits(panel: "Panel", index: int, names: "tuple[str, ...]") -> None:
    """At the screen's edges, well apart from FiCO2, whose own limit is in brackets."""
    device, canvas = panel.device, panel.canvas
    tenths = index < 2 and in_tenths(device)
    y = (19, 34, 18)[index]
    for name in names:
        limit = device.settings.values[name]
        limit = convert(device, 100 * limit) or 0 if index < 2 else limit
        width = 5 * (1 + (limit > 9 or tenths) + (limit > 99)) + 2 * tenths
        if index == 0:
            canvas.number(limit, width + 1, y, tenths)
        elif index == 1:
            canvas.text(b"(", 71 - width, y)
            canvas.number(limit, 74, y, tenths)
            canvas.text(b")", 74, y)
        elif name == "no_breath_s":
            canvas.number(limit, 124, y)
            canvas.text(b"s", 124, y)
        else:
            canvas.number(limit, 129, y)
        y += 8


def _sign(panel: "Panel", has_etco2: bool) -> int:
    """The number of a mark that has just been set, or else _GOOD, _POOR or 0."""
    history, device = panel.case.history, panel.device
    if history.marks and device.uptime_s() - history.marked_s < _MARK_SHOWN_S:
        return history.marks
    # The verdict is on the last window, which may have ended before the signal did.
    regular = panel.case.monitor.regular
    if regular is None or device.sensor.state != "ok" or (regular and not has_etco2):
        return 0
    return _GOOD if regular else _POOR

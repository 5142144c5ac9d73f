"""The trend screen: EtCO2, rate and marks over the last 30 minutes, newest at the right."""

from capnofw.compat import const
from capnofw.state.trend import POINTS
from capnofw.ui import keys
from capnofw.ui.units import convert, in_tenths, rate_digits, slow, unit_label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

_LEFT = const(19)
_HEIGHT = const(24)
_LABELS = const(102)
_ETCO2_TOP = const(12)
_RATE_TOP = const(39)
_NEVER_SHOWN = const(-9999)

TITLE = b"Trend, 30 min"


def press(panel: "Panel", key: int) -> bool:
    if key == keys.OK:
        panel.case.mark()
    return key == keys.OK


def draw(panel: "Panel") -> "Iterator[bool]":
    device, canvas = panel.device, panel.canvas
    case = panel.case
    points = revision = unit = None
    while True:
        same = case.trend.points == points and case.history.revision == revision
        if not same or unit_label(device) is not unit:
            points, revision, unit = case.trend.points, case.history.revision, unit_label(device)
            yield from _plot(panel, _ETCO2_TOP, b"EtCO@", unit)
            yield from _plot(panel, _RATE_TOP, b"RR", b"/min")
            etco2: "int | None" = _NEVER_SHOWN
            rate = etco2
        value = convert(device, case.monitor.vitals.etco2_mmhg_e2)
        if value != etco2:
            etco2 = value
            canvas.wipe(_LABELS, _ETCO2_TOP + 9, 26, 7)
            canvas.number(value, 128, _ETCO2_TOP + 9, in_tenths(device))
        value = case.monitor.vitals.rr_bpm_e2
        if value != rate:
            rate = value
            canvas.wipe(_LABELS, _RATE_TOP + 9, 26, 7)
            canvas.number(rate_digits(value), 128, _RATE_TOP + 9, slow(value))
        yield False


def _plot(panel: "Panel", top: int, name: bytes, unit: bytes) -> "Iterator[bool]":
    device, canvas = panel.device, panel.canvas
    co2 = top == _ETCO2_TOP
    trend = panel.case.trend
    ring = trend.recent[:POINTS] if co2 else trend.recent[POINTS : 2 * POINTS]
    oldest = trend.points % POINTS
    levels = ring[oldest:] + ring[:oldest]
    known = [level - 1 for level in levels if level] or [0, 40]
    low, high = max(min(known) - 1, 0) // 10 * 10, max(known) // 10 * 10 + 10
    yield True
    canvas.wipe(0, top, 128, _HEIGHT + 1)
    canvas.frame.fill_rect(_LEFT - 1, top, 1, _HEIGHT + 1, 1)
    for value, y in ((high, top), (low, top + _HEIGHT - 6)):
        label = convert(device, 100 * value) if co2 else value
        canvas.number(label, _LEFT - 2, y, co2 and in_tenths(device))
    yield True
    canvas.wipe(_LABELS, top, 26, _HEIGHT + 1)
    canvas.text(name, _LABELS, top)
    canvas.text(unit, _LABELS, top + 17)
    before = None
    for x, level in enumerate(levels):
        if x % 10 == 0:
            yield True
            canvas.wipe(_LEFT + x, top, 10, _HEIGHT + 1)
        if trend.recent[2 * POINTS + (oldest + x) % POINTS]:
            for y in range(top, top + _HEIGHT, 2):
                canvas.frame.fill_rect(_LEFT + x, y, 1, 1, 1)
        if x % 4 == 3:
            canvas.frame.fill_rect(_LEFT + x, top + _HEIGHT, 1, 1, 1)
        y = top + _HEIGHT - 1 - (level - 1 - low) * (_HEIGHT - 1) // (high - low)
        if level:
            # Join a point to its neighbour, but never across a time with no value.
            start = y if before is None else before
            canvas.frame.fill_rect(_LEFT + x, min(y, start), 1, abs(y - start) + 1, 1)
        before = y if level else None

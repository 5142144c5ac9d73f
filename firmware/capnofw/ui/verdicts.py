"""Pictures of a screening's verdict, for the two screens that show one."""

from capnofw.compat import const
from capnofw.dsp.outline import POINTS, knee_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from capnofw.clinical.screening import Verdict
    from capnofw.ui.canvas import Canvas

_COLUMNS = const(32)
_BREATH_HEIGHT = const(23)
_FULL = const(240)
_LEFT = const(42)
_WIDTH = const(85)


def breath(canvas: "Canvas", verdict: "Verdict", x: int, bottom: int, dotted: bool = False) -> None:
    """The average expiration, 33 pixels wide."""
    frame = canvas.frame
    before = 0
    for at in range(_COLUMNS + 1):
        rise = _rise(verdict, at) if at < _COLUMNS else 0
        if not dotted:
            low = min(before + 1, rise) if rise > before else rise
            high = max(rise, before - 1)
            frame.fill_rect(x + at, bottom - high, 1, high - low + 1, 1)
        elif at & 1:
            frame.fill_rect(x + at, bottom - rise, 1, 1, 1)
        before = rise


def late_rise(canvas: "Canvas", verdict: "Verdict", x: int, bottom: int) -> None:
    """Mark the knee on that breath, and beside it the height that comes later."""
    frame = canvas.frame
    knee = (_COLUMNS - 1) * knee_ms(verdict.span_ms) // verdict.span_ms
    rise = _rise(verdict, knee)
    for y in range(bottom - rise + 2, bottom + 1, 2):
        frame.fill_rect(x + knee, y, 1, 1, 1)
    for at in range(knee + 2, _COLUMNS + 3, 2):
        frame.fill_rect(x + at, bottom - rise, 1, 1, 1)
    frame.fill_rect(x + _COLUMNS + 3, bottom - _BREATH_HEIGHT, 2, _BREATH_HEIGHT - rise + 1, 1)


def _rise(verdict: "Verdict", column: int) -> int:
    at, part = divmod(column * (POINTS - 1), _COLUMNS)
    level = verdict.outline[at] + (verdict.outline[at + 1] - verdict.outline[at]) * part // _COLUMNS
    return min(_BREATH_HEIGHT, (level * _BREATH_HEIGHT + _FULL // 2) // _FULL)


def scale(
    canvas: "Canvas", verdict: "Verdict", groups: "Sequence[Sequence[float]] | None"
) -> "Iterator[bool]":
    """The score and its interval, under the threshold and the training data's two groups."""
    frame = canvas.frame
    score, low, high = verdict.score or 0, verdict.low or 0, verdict.high or 0
    threshold = verdict.threshold or 0
    reach = max(threshold - low, high - threshold)
    ends = [threshold - reach, threshold + reach]
    if groups:
        ends = [threshold, groups[0][0], groups[0][2], groups[1][0], groups[1][2]]
    span = 1.3 * (max(ends) - min(ends)) or 1
    start = (min(ends) + max(ends) - span) / 2

    def x_of(value: float) -> int:
        return _LEFT + 2 + int((_WIDTH - 4) * max(0, min((value - start) / span, 1)))

    canvas.wipe(_LEFT, 21, _WIDTH + 1, 8)
    canvas.text(b"regular", _LEFT, 21)
    canvas.text(b"obstructive", 79, 21)
    yield True
    canvas.wipe(_LEFT, 29, _WIDTH + 1, 18)
    for row, group in enumerate(groups or ()):
        left = x_of(group[0])
        (frame.fill_rect if row else frame.rect)(
            left, 30 + 4 * row, x_of(group[2]) - left + 1, 3, 1
        )
    for y in range(29, 47, 2):
        frame.fill_rect(x_of(threshold), y, 1, 1, 1)
    frame.fill_rect(x_of(low), 39, x_of(high) - x_of(low) + 1, 2, 1)
    for row in range(3):
        frame.fill_rect(x_of(score) - row, 42 + row, 2 * row + 1, 1, 1)
    yield True


def age(canvas: "Canvas", age_ms: int, shown: int, x: int, y: int) -> int:
    """Write an age, 48 pixels wide, unless it is the one `shown`. Return what is shown now."""
    seconds = max(age_ms, 0) // 1000
    step = 1 if seconds < 60 else 60 if seconds < 3600 else 3600
    seconds -= seconds % step
    if seconds != shown:
        canvas.wipe(x, y, 48, 8)
        x += 5 if seconds < 10 * step else 10
        canvas.number(seconds // step, x, y)
        canvas.text(b" s ago" if step == 1 else b" min ago" if step == 60 else b" h ago", x, y)
    return seconds

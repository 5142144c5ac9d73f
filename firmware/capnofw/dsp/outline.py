"""Judge whether a breath is usable: by its own outline, and by its likeness to those before it."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import scaled_ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.dsp.records import Breath
    from capnofw.dsp.trace import Trace

POINTS = const(24)
_LAST = const(23)
_NEIGHBOURS = const(4)

# Levels are mmHg x 100, times ms, and shares of the height x 10,000.
_SMALLEST_HEIGHT = const(800)
_HIGHEST = const(32000)
_SHORTEST_MS = const(600)
_LONGEST_MS = const(13000)
_SHORTEST_INTERVAL_MS = const(1350)  # 40/min, and a tenth for unevenness
_SHORTEST_FOR_KNEE_MS = const(800)
_DEEPEST_HOLLOW = const(600)
_UNLIKE_LATE_RISE = const(1000)


def knee_ms(span_ms: int) -> int:
    """How long a healthy upstroke gets to finish, from 10 % of the height."""
    return min(850, 420 + span_ms // 6)


class Outline:
    """`points` are even steps from 10 % of the height to inspiration."""

    def __init__(self, trace: "Trace") -> None:
        self.points = array("h", bytes(2 * POINTS))
        self.span_ms = self.base = self.height = 0
        self.early_ms = 0  # by how much blurring has brought an upstroke's start forward
        self._trace = trace
        self._hull = bytearray(POINTS)
        self._hollow_from = self._hollow_to = 0
        # Of the last breaths with a clean outline: heights, spans, late rises.
        self._before = array("h", bytes(6 * _NEIGHBOURS))
        self._clean = 0

    def measure(self, breath: "Breath", start: int, shoulder: int, base: int, noise: int) -> None:
        """Give the breath its late rise, its hollow and its flaw, if it has one."""
        self.span_ms = span = shoulder - start
        if not _SHORTEST_MS <= span <= _LONGEST_MS:
            breath.flaw = "short" if span < _SHORTEST_MS else "long"
            return
        points, trace = self.points, self._trace
        trace.fill(points, start, shoulder)
        top_x3 = 3 * base  # of the highest eighth, over which noise and ripples average out
        for i in range(0, POINTS, 3):
            total = points[i] + points[i + 1] + points[i + 2]
            if total > top_x3:
                top_x3 = total
        self.base = base
        self.height = height = min(top_x3 // 3 - base, _HIGHEST)
        if height < _SMALLEST_HEIGHT or height < 15 * noise:
            breath.flaw = "small"
            return
        if span >= _SHORTEST_FOR_KNEE_MS:
            knee = start + knee_ms(span) + self.early_ms
            reached = trace.mean(knee - 100, knee + 100, 4) - base
            breath.late_rise_e4 = max(0, min(scaled_ratio(height - reached, height, 10000), 10000))
        hollow = self._deepest_hollow()
        breath.hollow_e4 = scaled_ratio(hollow, height, 10000)
        if scaled_ratio(hollow - 3 * noise, height, 10000) > _DEEPEST_HOLLOW:
            breath.flaw = "stepped" if self._is_step(hollow) else "notched"
        elif 3 * (points[_LAST] - base) < 2 * height:
            breath.flaw = "sagging"
        elif (breath.rr_bpm_e2 or 0) * _SHORTEST_INTERVAL_MS > 6000000:
            breath.flaw = "short"
        else:
            breath.flaw = None if self._like_neighbours(breath.late_rise_e4) else "unlike"

    def _deepest_hollow(self) -> int:
        """Square or shark fin, an expiration only bends one way. Find its worst departure from
        that: the depth below a string pulled taut over it.
        """
        points, hull = self.points, self._hull
        corners = 1
        for i in range(1, POINTS):
            while corners > 1:
                a, b = hull[corners - 2], hull[corners - 1]
                if (points[b] - points[a]) * (i - a) > (points[i] - points[a]) * (b - a):
                    break
                corners -= 1
            hull[corners] = i
            corners += 1
        deepest = 0
        for corner in range(1, corners):
            a, b = hull[corner - 1], hull[corner]
            first = points[a]
            for i in range(a + 1, b):
                depth = first + (points[b] - first) * (i - a) // (b - a) - points[i]
                if depth > deepest:
                    deepest, self._hollow_from, self._hollow_to = depth, a, b
        return deepest

    def _is_step(self, hollow: int) -> bool:
        """Across a step the wave gains far more than it dips, and across a notch it does not."""
        points = self.points
        first = highest = points[self._hollow_from]
        dip = 0
        for i in range(self._hollow_from, self._hollow_to):
            if points[i] > highest:
                highest = points[i]
            elif highest - points[i] > dip:
                dip = highest - points[i]
        return 2 * (points[self._hollow_to] - first) > 3 * dip + hollow

    def _like_neighbours(self, late_rise: "int | None") -> bool:
        """Two fuller neighbours rule a breath out, since it is dilution that makes breaths small.
        In any other respect it takes them all, so a lasting change costs one breath.
        """
        before, height, span = self._before, self.height, self.span_ms
        known = min(self._clean, _NEIGHBOURS)
        late = -1 if late_rise is None else late_rise
        fuller = different = 0
        for at in range(0, 3 * known, 3):
            other_height, other_span, other_late = before[at], before[at + 1], before[at + 2]
            if 4 * other_height > 5 * height or other_span > 2 * span:
                fuller += 1
            if (
                4 * height > 5 * other_height
                or span > 2 * other_span
                or (min(late, other_late) >= 0 and abs(late - other_late) > _UNLIKE_LATE_RISE)
            ):
                different += 1
        at = 3 * (self._clean % _NEIGHBOURS)
        before[at], before[at + 1], before[at + 2] = height, span, late
        self._clean += 1
        return fuller < 2 and not different == known >= 2

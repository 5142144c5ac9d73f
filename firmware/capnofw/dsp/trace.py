"""The last 25 s of the filtered wave, and geometry on it."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import scaled_ratio
from capnofw.dsp.records import TICK_HZ

# The longest expiration (20 s), with the search for its foot and the wait for its downstroke.
_SPAN_S = const(25)
_CORNER_SEARCH_MS = const(1500)


class Trace:
    """A ring of samples: 5 kB at 100 samples/s.

    The geometry methods see a stretch chosen by `select`, with times in ms from its start, and
    interpolate between samples. Each does bounded work, however long the breath.
    """

    def __init__(self, rate_hz: int) -> None:
        self.size = _SPAN_S * rate_hz
        self.samples = array("h", bytes(2 * self.size))
        self.period_ms = 1000 // rate_hz
        self._stride = rate_hz // TICK_HZ
        self._origin = 0
        self.end_ms = 0

    def select(self, first: int, last: int) -> None:
        self._origin = first
        self.end_ms = (last - first) * self.period_ms

    def level(self, t_ms: int) -> int:
        period = self.period_ms
        at = self._origin + t_ms // period
        before = self.samples[at % self.size]
        return before + (self.samples[(at + 1) % self.size] - before) * (t_ms % period) // period

    def fill(self, levels: "array[int]", t0_ms: int, t1_ms: int) -> None:
        """`level` at even steps from one time to another, for a fraction of the work."""
        samples, size = self.samples, self.size
        period, origin = self.period_ms, self._origin
        last = len(levels) - 1
        for i in range(last + 1):
            t_ms = t0_ms + (t1_ms - t0_ms) * i // last
            at = (origin + t_ms // period) % size
            before = samples[at]
            levels[i] = before + (samples[at + 1 - size] - before) * (t_ms % period) // period

    def crossing(self, from_ms: int, level: int, sign: int) -> int:
        """Return when the wave next reaches `level`, rising (sign 1) or falling (-1); else -1."""
        samples = self.samples
        size = self.size
        period = self.period_ms
        at = first = self._origin + from_ms // period
        last = self._origin + self.end_ms // period
        level *= sign
        stride = self._stride
        while sign * samples[at % size] < level:
            if at >= last:
                return -1
            at += stride if at + stride <= last else 1
        while at > first and sign * samples[(at - 1) % size] >= level:
            at -= 1
        if at == first:
            return from_ms
        after = sign * samples[at % size]
        early_ms = (after - level) * period // (after - sign * samples[(at - 1) % size])
        return (at - self._origin) * period - early_ms

    def rising(self, from_ms: int, level: int, peak_ms: int) -> int:
        """Return when the wave reaches a level on its way to a peak, which a stride may miss."""
        t_ms = self.crossing(from_ms, level, 1)
        return t_ms if 0 <= t_ms < peak_ms else peak_ms

    def corner(self, t_ms: int, sign: int, flatness: int) -> int:
        """Walk back along an edge to where its slope is 1/flatness of the steepest passed."""
        samples = self.samples
        size = self.size
        stride = self._stride
        at = self._origin + t_ms // self.period_ms
        first = max(self._origin + stride, at - _CORNER_SEARCH_MS // self.period_ms)
        steepest = 0
        while at >= first:
            slope = sign * (samples[at % size] - samples[(at - stride) % size])
            if slope > steepest:
                steepest = slope
            if slope * flatness <= steepest:
                break
            at -= 1
        return (at - self._origin) * self.period_ms

    def mean(self, t0_ms: int, t1_ms: int, panels: int) -> int:
        """Average by Simpson's rule over an even number of panels."""
        samples, size = self.samples, self.size
        period, origin = self.period_ms, self._origin
        total = 0
        for i in range(panels + 1):
            # As `level` does, but a call would cost as much again.
            t_ms = t0_ms + (t1_ms - t0_ms) * i // panels
            at = (origin + t_ms // period) % size
            level = samples[at]
            level += (samples[at + 1 - size] - level) * (t_ms % period) // period
            total += level << (1 + (i & 1)) if 0 < i < panels else level
        return total // (3 * panels)

    def area(self, t0_ms: int, t1_ms: int, panels: int) -> int:
        """Return mmHg s x 1000. The product is at most 15,383 x 25,000."""
        return self.mean(t0_ms, t1_ms, panels) * (t1_ms - t0_ms) // 100

    def slope(self, t0_ms: int, t1_ms: int, panels: int) -> int:
        """Return mmHg/s x 100, from the means of the two halves, which resists noise."""
        middle = (t0_ms + t1_ms) >> 1
        change = self.mean(middle, t1_ms, panels) - self.mean(t0_ms, middle, panels)
        return scaled_ratio(change, max(t1_ms - t0_ms, 1), 2000)

"""Undo a slow sensor's lag on the trace. In memory only when a rise time calls for it.

A well-mixed chamber gives y from x with x = y + tau dy/dt. The slope comes from a quadratic fit to
seven points over 0.3 s, and the level is smoothed to match it. The result is x blurred by a bell
of 0.2 s, which cannot ring: any overshoot is a wrong rise time.

Breaths are still found on the wave as it came, so that a wrong setting cannot hide an apnea.
"""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from capnofw.dsp.trace import Trace

_LIMIT = const(32000)
_NEXT_RISE_MS = const(600)


class Restorer:
    """`step(index)` follows each sample, and rewrites the trace `delay` samples before it."""

    def __init__(self, trace: "Trace", rise_time_ms: int) -> None:
        self._trace = trace
        self._rise_time_ms = rise_time_ms
        stride = (50 + trace.period_ms // 2) // trace.period_ms
        self.delay = 3 * stride
        self._jitter_x8 = 80
        loop = self._run(stride)
        next(loop)
        self.step = loop.send

    def noise(self) -> int:
        """The restored wave's noise, on the scale of the hump finder's. That one's own figure will
        not do: it needs level stretches, and a lagging wave has none.
        """
        return self._jitter_x8 * (280 + self._rise_time_ms) // 6800

    def last_above(self, t_ms: int, level: int, earliest_ms: int) -> int:
        """Walk back from a fall of the lagging wave to the restored one, which came sooner."""
        trace = self._trace
        # The next breath may already have begun there.
        for back_ms in range(0, min(_NEXT_RISE_MS, t_ms - earliest_ms), 50):
            if trace.level(t_ms - back_ms) < level:
                t_ms -= back_ms
                break
        for step_ms in (200, 50):
            while t_ms - step_ms > earliest_ms and trace.level(t_ms - step_ms) < level:
                t_ms -= step_ms
        return t_ms

    def _run(self, stride: int) -> "Generator[None, int, None]":
        ring, size, delay = self._trace.samples, self._trace.size, self.delay
        # 32 tau over the spacing, with tau = rise time / ln 9. At most 1,456, so that its product
        # with a slope of 6 x 16,382 fits.
        gain = 32000 * self._rise_time_ms // (2197 * stride * self._trace.period_ms)
        length = 2 * delay + 1
        past = [0] * length
        expected = -1
        while True:
            index = yield
            newest = ring[index % size]
            if index != expected:  # after a gap
                for at in range(length):
                    past[at] = newest
            expected = index + 1
            at = index % length
            past[at] = newest
            # Negative indices wrap around.
            late, soon, middle = past[at - stride], past[at - 2 * stride], past[at - delay]
            just, early = past[at - 4 * stride], past[at - 5 * stride]
            oldest = past[at - 2 * delay]
            level_x56 = (
                3 * (newest + oldest) + 8 * (late + early) + 11 * (soon + just) + 12 * middle
            )
            if not at:
                # Creep towards the median third difference, which edges hardly move.
                jitter_x8 = 8 * abs(newest - middle + 3 * (soon - late))
                step = 1 + (self._jitter_x8 >> 4)
                self._jitter_x8 += step if jitter_x8 >= self._jitter_x8 else -step
            slope = 3 * (newest - oldest) + 2 * (late - early) + soon - just
            level = (level_x56 + (slope * gain >> 4) + 28) // 56
            if not -_LIMIT < level < _LIMIT:
                level = _LIMIT if level > 0 else -_LIMIT
            ring[(index - delay) % size] = level

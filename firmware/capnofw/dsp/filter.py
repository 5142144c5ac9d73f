"""The filter that precedes breath detection and shape measurement."""

from array import array

from capnofw.compat import const

_SPIKE_MMHG_E2 = const(1200)


class ShapeFilter:
    """Drop lone spikes, then average over 80-100 ms.

    A moving average has linear phase and no overshoot, so an upstroke keeps its shape. Its length
    is even, which nulls 50 Hz at 100 samples/s, and smooths about equally at every rate.
    """

    def __init__(self, rate_hz: int) -> None:
        self._shift = 1 if rate_hz == 20 else 2 if rate_hz == 50 else 3
        count = 1 << self._shift
        self._taps = array("h", range(count))
        self._mask = count - 1
        self._at = 0
        # One sample for the spike test, and half the average's span.
        self.delay_ms = (count + 1) * 500 // rate_hz
        self.prime(0)

    def prime(self, sample: int) -> None:
        """Start from a level, so that the first output is not a step up from zero."""
        for i in range(len(self._taps)):
            self._taps[i] = sample
        self._sum = (sample << self._shift) + (1 << self._shift >> 1)
        self._held = sample

    def step(self, sample: int) -> int:
        taps = self._taps
        at = self._at
        value = self._held
        self._held = sample
        if not -_SPIKE_MMHG_E2 < value - sample < _SPIKE_MMHG_E2:
            before = taps[at]
            if 4 * abs(sample - before) < abs(value - sample):
                value = before
        self._at = at = (at + 1) & self._mask
        self._sum = total = self._sum + value - taps[at]
        taps[at] = value
        return total >> self._shift

"""The filter that precedes breath detection and shape measurement.

It drops lone spikes, then averages over 80-100 ms. A moving average has linear phase and no
overshoot, so an upstroke keeps its shape. Its length is even, which nulls 50 Hz at 100 samples/s,
and it smooths about equally at every rate.
"""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_MISSING = const(-32768)
_SPIKE_MMHG_E2 = const(1200)


def _log2_length(rate_hz: int) -> int:
    return 1 if rate_hz == 20 else 2 if rate_hz == 50 else 3


def delay_ms(rate_hz: int) -> int:
    """One sample for the spike test, and half the average's span."""
    return ((1 << _log2_length(rate_hz)) + 1) * 500 // rate_hz


def shape_filter(rate_hz: int) -> "Generator[int, int, None]":
    """Call `next` once, then send samples. Sending MISSING makes it start afresh."""
    shift = _log2_length(rate_hz)
    length = 1 << shift
    taps = [0] * length
    while True:
        # Fill up with the first sample, so that the first output is not a step up from zero.
        held = before = yield 0
        for at in range(length):
            taps[at] = held
        total = (held << shift) + (length >> 1)
        at = 0
        while (sample := (yield total >> shift)) != _MISSING:
            step = held - sample
            steep = step > _SPIKE_MMHG_E2 or step < -_SPIKE_MMHG_E2
            if not (steep and 4 * abs(sample - before) < abs(step)):
                before = held
            held = sample
            at = (at or length) - 1
            total += before - taps[at]
            taps[at] = before

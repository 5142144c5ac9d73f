"""Hjorth parameters and mean absolute deviation of one window, in 31-bit integers."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import root_x128, scaled_ratio
from capnofw.dsp.records import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_LENGTH = const(300)
_SLICE = const(50)
_MISSING = const(-32768)
_DEVIATION_SCALE = const(2217)  # 128 x sqrt(300)


def hjorth_slices(window: Window) -> "Generator[bool, array[int] | None, None]":
    """Send the 300 samples, then call `next` until it returns True and `window` is filled in.

    A square is below 2**30, so each sum of squares is kept exactly, in two limbs. Differences
    that would span a missing sample are left out.
    """
    while True:
        values = yield True
        assert values
        lowest = highest = max(values)
        total = sum(values)
        count = _LENGTH
        if min(values) == _MISSING:
            for i in range(_LENGTH):
                if values[i] == _MISSING:
                    total -= _MISSING
                    count -= 1
        mean = total // count
        above = above_sum = run = before = step_before = 0
        high0 = low0 = high1 = low1 = total1 = high2 = low2 = total2 = lost1 = lost2 = 0
        for first in range(0, _LENGTH, _SLICE):
            yield False
            for i in range(first, first + _SLICE):
                value = values[i]
                if value == _MISSING:
                    run = 0
                    continue
                offset = value - mean
                if offset > 0:
                    above += 1
                    above_sum += offset
                elif value < lowest:
                    lowest = value
                offset *= offset
                high0 += offset >> 10
                low0 += offset & 1023
                step = value - before
                before = value
                if run < 2:
                    run += 1
                    lost2 += 1
                    if run == 1:
                        lost1 += 1
                        continue
                else:
                    bend = step - step_before
                    total2 += bend
                    bend *= bend
                    high2 += bend >> 10
                    low2 += bend & 1023
                step_before = step
                total1 += step
                step *= step
                high1 += step >> 10
                low1 += step & 1023

        window.baseline_mmhg_e2 = lowest
        window.swing_mmhg_e2 = swing = highest - lowest
        if not swing:
            continue  # a flat window cannot be scaled to 0..1
        rest = total - mean * count
        # Half of all deviation lies above the mean. In 1/64 counts it is below 150 x 64 x 16,383.
        deviation = (above_sum << 6) - scaled_ratio(rest * above, count, 64)
        window.mad_e6 = 2 * scaled_ratio(deviation, count * swing, 15625)
        sd0 = _deviation(high0, low0, rest, count)
        sd1 = _deviation(high1, low1, total1, count - lost1)
        sd2 = _deviation(high2, low2, total2, count - lost2)
        scaled_sd = scaled_ratio(sd0, swing * _DEVIATION_SCALE, 10000)
        window.activity_e6 = scaled_sd * scaled_sd // 100
        # sd1 is below 2**26, and the ratios of the deviations are at most about 2.
        window.mobility_e4 = mobility = scaled_ratio(10 * sd1, sd0, 20000)
        if mobility >= 20:
            window.complexity_e4 = scaled_ratio(20 * scaled_ratio(sd2, sd1, 10000), mobility, 10000)


def _deviation(high: int, low: int, total: int, count: int) -> int:
    """From the sum of squares, 1024 high + low, return sd x 128 x sqrt(300): below 2**27."""
    high += low >> 10
    low &= 1023
    total = abs(total)
    # The squares are scaled by 4**-exponent, to keep their precision and stay in range.
    if high < 2048:
        exponent = -4
        squares = (((high << 10) + low) << 8) - scaled_ratio(total * total, count, 256)
    elif high < 1 << 19:
        exponent = 0
        squares = (high << 10) + low - scaled_ratio(total, count, total)
    else:
        exponent = 5
        squares = high - (scaled_ratio(total, count, total) >> 10)
    return root_x128(scaled_ratio(squares, count, _LENGTH), exponent)

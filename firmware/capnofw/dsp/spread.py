"""Standard deviations in 31-bit integers, for the Hjorth parameters."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import root_x128, scaled_ratio

_MISSING = const(-32768)


class Spread:
    """Standard deviation of up to 300 values within +-32,766, with exact sums in two limbs."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.count = self.total = self.high = self.low = 0

    def add(self, values: "array[int]", first: int, last: int, order: int, mean: int) -> None:
        """Add part of a series less its mean (order 0), or of its first or second differences."""
        count = total = high = low = 0
        for i in range(max(first, order), last):
            value = values[i]
            if not order:
                if value == _MISSING:
                    continue
                value -= mean
            else:
                before = values[i - 1]
                earlier = values[i - order]
                if value == _MISSING or before == _MISSING or earlier == _MISSING:
                    continue
                value += earlier - 2 * before
            count += 1
            total += value
            value *= value
            high += value >> 10
            low += value & 1023
        self.count += count
        self.total += total
        self.high += high
        self.low += low

    def deviation(self) -> int:
        """Return sd x 128 x sqrt(300), which is below 2**27."""
        high = self.high + (self.low >> 10)
        low = self.low & 1023
        count = self.count
        total = abs(self.total)
        # The sum of squares is scaled by 4**-exponent, to keep its precision and stay in range.
        if high < 2048:
            exponent = -4
            squares = (((high << 10) + low) << 8) - scaled_ratio(total * total, count, 256)
        elif high < 1 << 19:
            exponent = 0
            squares = (high << 10) + low - scaled_ratio(total, count, total)
        else:
            exponent = 5
            squares = high - (scaled_ratio(total, count, total) >> 10)
        return root_x128(scaled_ratio(squares, count, 300), exponent)

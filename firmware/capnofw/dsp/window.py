"""Quality features of consecutive 15 s windows. Definitions are in docs/methods.md."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import scaled_ratio
from capnofw.dsp.records import WINDOW_S, Breath, Window
from capnofw.dsp.spread import Spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_LENGTH = const(300)
_SLICE = const(60)
_FEWEST_VALID = const(285)
_MISSING = const(-32768)
_COARSE_LENGTH = const(75)  # 5 samples/s, enough to compare one breath with the next
_LONGEST_LAG = const(50)
_DEVIATION_SCALE = const(2217)  # 128 x sqrt(300)


class WindowMeter:
    """Collects one window while it works through the last, a slice at each tick.

    A window is ready about 2 s after it ends. The buffers take 1.4 kB.
    """

    def __init__(self) -> None:
        self.window = Window()
        self._filling = array("h", bytes(2 * _LENGTH))
        self._full = array("h", bytes(2 * _LENGTH))
        self._coarse = array("h", bytes(2 * _COARSE_LENGTH))
        self._spread = Spread()
        self._filled = self._end_s = self._breaths = 0
        self._lowest_etco2 = self._highest_etco2 = self._etco2_range = 0
        self._busy = False
        # One generator for life: resuming it allocates nothing, whereas creating one would.
        self._work = self._slices()

    def count(self, breath: Breath) -> None:
        etco2 = breath.etco2_mmhg_e2
        if not self._breaths:
            self._lowest_etco2 = self._highest_etco2 = etco2
        self._breaths += 1
        self._lowest_etco2 = min(self._lowest_etco2, etco2)
        self._highest_etco2 = max(self._highest_etco2, etco2)

    def step(self, sample: int, may_work: bool) -> bool:
        """Take an unsmoothed 20 Hz sample or MISSING; return True when `window` is ready."""
        filled = self._filled
        self._filling[filled] = sample
        self._filled = filled = filled + 1
        if filled == _LENGTH:
            self._close()
        elif self._busy and may_work:
            return next(self._work)
        return False

    def finish(self) -> bool:
        """Complete the window in hand at once, if there is one."""
        while self._busy:
            if next(self._work):
                return True
        return False

    def _close(self) -> None:
        self._filling, self._full = self._full, self._filling
        window = self.window
        window.clear()
        window.t0_s_e0 = self._end_s
        window.t1_s_e0 = self._end_s = self._end_s + WINDOW_S
        window.breaths_e0 = self._breaths
        self._etco2_range = self._highest_etco2 - self._lowest_etco2 if self._breaths else -1
        self._filled = self._breaths = 0
        self._busy = True

    def _slices(self) -> "Iterator[bool]":
        window = self.window
        spread = self._spread
        while True:
            values = self._full
            low = 32767
            high = -32767
            total = count = value = 0
            for first in range(0, _LENGTH, _SLICE):
                for i in range(first, first + _SLICE):
                    value = values[i]
                    if value != _MISSING:
                        count += 1
                        total += value
                        if value < low:
                            low = value
                        if value > high:
                            high = value
                yield False
            swing = high - low
            if count >= _FEWEST_VALID:
                window.swing_mmhg_e2 = swing
                window.baseline_mmhg_e2 = low

            # A flat window cannot be scaled to 0..1, so its other features do not exist.
            if count >= _FEWEST_VALID and swing:
                mean = total // count
                sd0 = sd1 = sd2 = 0
                for order in range(3):
                    spread.clear()
                    for first in range(0, _LENGTH, _SLICE):
                        spread.add(values, first, first + _SLICE, order, mean)
                        yield False
                    sd0, sd1, sd2 = sd1, sd2, spread.deviation()
                self._hjorth(swing, sd0, sd1, sd2)

                # Distances are in 1/64 counts: the sum is at most 300 x 64 x 16,383.
                mean_x64 = scaled_ratio(total, count, 64)
                distance = 0
                for first in range(0, _LENGTH, _SLICE):
                    for i in range(first, first + _SLICE):
                        value = values[i]
                        if value != _MISSING:
                            gap = (value << 6) - mean_x64
                            distance += gap if gap > 0 else -gap
                    yield False
                window.mad_e6 = scaled_ratio(distance, count * swing, 15625)
                window.etco2_spread_e4 = 10000
                if 0 <= self._etco2_range < swing:
                    window.etco2_spread_e4 = scaled_ratio(self._etco2_range, swing, 10000)

                # The best match of the wave with itself, once it has first moved out of step.
                typical = self._coarsen(mean)
                yield False
                self._plateau(low, swing)
                best = -1
                for lag in range(2, _LONGEST_LAG + 1):
                    if not lag & 3:
                        yield False
                    mismatch = self._mismatch(lag)
                    if mismatch < best or (best < 0 and mismatch >= typical):
                        best = mismatch
                window.aperiodicity_e4 = 10000
                if 0 <= best < typical:
                    window.aperiodicity_e4 = scaled_ratio(best, typical, 10000)
            self._busy = False
            yield True

    def _hjorth(self, swing: int, sd0: int, sd1: int, sd2: int) -> None:
        window = self.window
        scaled_sd = scaled_ratio(sd0, swing * _DEVIATION_SCALE, 10000)
        window.activity_e6 = scaled_sd * scaled_sd // 100
        # sd1 is below 2**26, and the ratios of the deviations are at most about 2.
        window.mobility_e4 = mobility = scaled_ratio(10 * sd1, sd0, 20000)
        if mobility >= 20:
            window.complexity_e4 = scaled_ratio(20 * scaled_ratio(sd2, sd1, 10000), mobility, 10000)

    def _coarsen(self, mean: int) -> int:
        """Keep one sample in four, and return their mean distance from the mean, x 16."""
        values = self._full
        level = mean
        distance = 0
        for i in range(_COARSE_LENGTH):
            if values[4 * i] != _MISSING:
                level = values[4 * i]
            self._coarse[i] = level
            distance += abs(level - mean)
        return 16 * distance // _COARSE_LENGTH

    def _plateau(self, low: int, swing: int) -> None:
        """Split the time in the upper half into holding and sagging.

        An obstructed plateau climbs, so it holds; a diluted or rounded one sags.
        """
        coarse = self._coarse
        holding = sagging = 0
        for i in range(1, _COARSE_LENGTH):
            if coarse[i] + coarse[i - 1] > 2 * low + swing:
                if 32 * (coarse[i - 1] - coarse[i]) > swing:
                    sagging += 1
                else:
                    holding += 1
        self.window.holding_fraction_e4 = 10000 * holding // (_COARSE_LENGTH - 1)
        self.window.sagging_fraction_e4 = 10000 * sagging // (_COARSE_LENGTH - 1)

    def _mismatch(self, lag: int) -> int:
        coarse = self._coarse
        total = 0
        for i in range(lag, _COARSE_LENGTH):
            gap = coarse[i] - coarse[i - lag]
            total += gap if gap > 0 else -gap
        return 16 * total // (_COARSE_LENGTH - lag)

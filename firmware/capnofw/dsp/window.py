"""Quality features of consecutive 15 s windows. Definitions are in docs/methods.md."""

from array import array

from capnofw.compat import const
from capnofw.dsp.fixed import scaled_ratio
from capnofw.dsp.hjorth import hjorth_slices
from capnofw.dsp.records import WINDOW_S, Breath, Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_LENGTH = const(300)
_MOST_MISSING = const(15)
_MISSING = const(-32768)
_COARSE_LENGTH = const(75)  # 5 samples/s, enough to compare one breath with the next
_LONGEST_LAG = const(50)


class WindowMeter:
    """Collects one window while it works through the last, a slice at each tick.

    A window is ready about 1 s after it ends. The buffers take 1.4 kB.
    """

    def __init__(self) -> None:
        self.window = Window()
        self._filling = array("h", bytes(2 * _LENGTH))
        self._full = array("h", bytes(2 * _LENGTH))
        self._filled = self._missing = self._end_s = self._breaths = 0
        self._flawless = self._dented = 0
        self._lowest_etco2 = self._highest_etco2 = self._etco2_range = 0
        self._busy = self._usable = False
        # One generator for life: resuming it allocates nothing, whereas creating one would.
        self._work = self._slices(array("h", bytes(2 * _COARSE_LENGTH)))
        next(self._work)

    def count(self, breath: Breath) -> None:
        etco2 = breath.etco2_mmhg_e2
        if not self._breaths:
            self._lowest_etco2 = self._highest_etco2 = etco2
        self._breaths += 1
        self._flawless += breath.flaw is None
        self._dented += breath.flaw in ("notched", "stepped", "sagging")
        self._lowest_etco2 = min(self._lowest_etco2, etco2)
        self._highest_etco2 = max(self._highest_etco2, etco2)

    def step(self, sample: int, may_work: bool) -> bool:
        """Take an unsmoothed 20 Hz sample or MISSING; return True when `window` is ready."""
        if sample == _MISSING:
            self._missing += 1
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
        if self._breaths:
            window.usable_fraction_e4 = 10000 * self._flawless // self._breaths
            window.dented_fraction_e4 = 10000 * self._dented // self._breaths
        self._etco2_range = self._highest_etco2 - self._lowest_etco2 if self._breaths else 32767
        self._usable = self._missing <= _MOST_MISSING
        self._filled = self._missing = self._breaths = self._flawless = self._dented = 0
        self._busy = True

    def _slices(self, coarse: "array[int]") -> "Iterator[bool]":
        window = self.window
        hjorth = hjorth_slices(window)
        next(hjorth)
        while True:
            self._busy = False
            yield True
            if not self._usable:
                continue
            values = self._full
            hjorth.send(values)
            yield False
            while not next(hjorth):
                yield False
            swing = window.swing_mmhg_e2
            if not swing:
                continue
            window.etco2_spread_e4 = scaled_ratio(min(self._etco2_range, swing), swing, 10000)
            yield False

            # Time in the upper half either holds or sags. An obstructed plateau climbs, so it
            # holds; a diluted or rounded one sags.
            level = window.baseline_mmhg_e2 or 0
            middle_x2 = 2 * level + swing
            holding = sagging = 0
            for i in range(_COARSE_LENGTH):
                before = level
                if values[4 * i] != _MISSING:
                    level = values[4 * i]
                coarse[i] = level
                if i and level + before > middle_x2:
                    if 32 * (before - level) > swing:
                        sagging += 1
                    else:
                        holding += 1
            window.holding_fraction_e4 = 10000 * holding // (_COARSE_LENGTH - 1)
            window.sagging_fraction_e4 = 10000 * sagging // (_COARSE_LENGTH - 1)

            # The best match of the wave with itself, once it has first moved out of step.
            # Mismatches are mean distances x 16, and `typical` is the MAD on that scale.
            typical = (window.mad_e6 or 0) // 100 * swing // 625
            best = -1
            for lag in range(2, _LONGEST_LAG + 1):
                if lag & 7 == 2:
                    yield False
                total = 0
                for i in range(lag, _COARSE_LENGTH, 2):
                    gap = coarse[i] - coarse[i - lag]
                    total += gap if gap > 0 else -gap
                mismatch = 16 * total // ((_COARSE_LENGTH + 1 - lag) >> 1)
                if mismatch < best or (best < 0 and mismatch >= typical):
                    best = mismatch
            matched = 0 <= best < typical
            window.aperiodicity_e4 = scaled_ratio(best, typical, 10000) if matched else 10000

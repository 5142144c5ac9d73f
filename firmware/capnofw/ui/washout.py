"""Time a sensor from the way that a breath washes out of it. In memory only while that is done.

A chamber empties as it fills, and fresh air is an easier step to make than a square breath. Only
the fall from 1/2 to 1/8 is timed, because its beginning depends on how sharply the user moved.
"""

from math import exp, log

from capnofw.compat import const
from capnofw.dsp.filter import shape_filter
from capnofw.dsp.records import MISSING

# What the user should do now.
EXHALE = const(0)
FRESH_AIR = const(1)

NEEDED = const(3)
_LOWEST_PEAK_MMHG_E2 = const(1500)
_CLIMB_MMHG_E2 = const(150)
_EXHALE_MS = const(1000)
_CLOSE_MS = const(60)


class RiseTimer:
    """`times_ms` has the last three 10-90 % times. `spoiled` says that the latest try failed."""

    def __init__(self, rate_hz: int) -> None:
        self.times_ms: "list[int]" = []
        self.tries = 0
        self.spoiled = False
        self._period_ms = 1000 // rate_hz
        self._filter = shape_filter(rate_hz)
        next(self._filter)
        self._now_ms = self._level = 0
        self._begin()

    def _begin(self) -> None:
        self.stage = EXHALE
        self._peak = self._high_ms = self._half_ms = self._eighth_ms = self._lowest = 0

    def result_ms(self) -> "int | None":
        """The middle one of three tries that agree."""
        if len(self.times_ms) < NEEDED:
            return None
        shortest, middle, longest = sorted(self.times_ms)
        return middle if longest - shortest <= max(_CLOSE_MS, middle // 5) else None

    def sample(self, co2_mmhg_e2: int) -> None:
        before, level = self._level, self._filter.send(co2_mmhg_e2)
        self._level = level
        self._now_ms += self._period_ms
        if co2_mmhg_e2 == MISSING:
            self._filter = shape_filter(1000 // self._period_ms)
            next(self._filter)
            self._give_up()
        elif not self._half_ms:
            self._peak = max(self._peak, level)
            if level >= _LOWEST_PEAK_MMHG_E2 and level > before - _CLIMB_MMHG_E2 // 10:
                self._high_ms += self._period_ms
            if self._high_ms >= _EXHALE_MS:
                self.stage = FRESH_AIR
            if self._peak >= _LOWEST_PEAK_MMHG_E2 and level < self._peak // 2:
                self.stage, self._lowest = FRESH_AIR, level
                self._half_ms = self._crossed(before, self._peak // 2)
        elif level > self._lowest + _CLIMB_MMHG_E2:
            self._give_up()
        else:
            self._lowest = min(self._lowest, level)
            if not self._eighth_ms:
                if level < self._peak // 8:
                    self._eighth_ms = self._crossed(before, self._peak // 8)
            elif self._now_ms - self._eighth_ms >= max(200, self._eighth_ms - self._half_ms):
                self._conclude()

    def _crossed(self, before: int, level: int) -> int:
        return self._now_ms - self._period_ms * (level - self._level) // (before - self._level)

    def _give_up(self) -> None:
        if self.stage == FRESH_AIR:
            self.spoiled = True
            self.tries += 1
        self._begin()

    def _conclude(self) -> None:
        """The level that the fall is bound for, and its time constant, each refine the other."""
        half, eighth = self._peak // 2, self._peak // 8
        taken_ms = max(self._eighth_ms - self._half_ms, 1)
        floor = 0.0
        for _ in range(5):
            tau_ms = taken_ms / log((half - floor) / (eighth - floor))
            left = exp((self._eighth_ms - self._now_ms) / tau_ms)
            floor = (self._level - eighth * left) / (1 - left)
            if floor > eighth / 2:  # The air was not fresh.
                self._give_up()
                return
        self.times_ms = self.times_ms[1 - NEEDED :] + [10 * max(1, round(0.2197 * tau_ms))]
        self.spoiled = False
        self.tries += 1
        self._begin()

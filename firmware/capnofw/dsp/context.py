"""Describe a hump against those before it: the inputs of the trees in hump_trees.py.

No input depends on what the trees decided earlier, so one mistake cannot breed the next. The
inputs are named in capnokit.training.breaths, and a change here needs `capno train breaths`.
"""

from array import array

from capnofw.compat import const
from capnofw.dsp.humps import HumpFinder

# Levels are mmHg x 100, times are ticks of 50 ms, widths are ticks x 16, and ratios are x 64.
_INPUTS = const(23)
_KEPT = const(32)
_RECENT = const(300)
_LONG_AGO = const(600)


class HumpContext:
    """Remembers up to 32 humps, of which those of the last 15 s count, and always the last."""

    def __init__(self) -> None:
        self._inputs = [0] * _INPUTS
        self._ticks = array("i", [-_LONG_AGO] * _KEPT)
        self._troughs = array("h", bytes(2 * _KEPT))
        self._heights = array("h", bytes(2 * _KEPT))
        self._widths = array("h", bytes(2 * _KEPT))
        self._newest = self._run_tick = 0
        self._interval = _LONG_AGO

    def describe(self, hump: HumpFinder) -> "list[int]":
        """Take in a hump that has just closed. The list is refilled by the next call."""
        trough = hump.base
        height = hump.peak - trough
        width = max(1, hump.width)
        ascent = max(1, hump.ascent)
        tick = hump.steepest_tick
        if not self._heights[self._newest]:
            self._remember(-_LONG_AGO, trough, height, width)  # The first is compared with itself.
        x = self._inputs
        x[0] = height
        x[1] = trough
        x[2] = width
        x[3] = 32 * height // ascent
        x[4] = 64 * hump.descent // ascent
        x[5] = 64 * hump.closing // ascent
        x[6] = min(hump.dwell, _LONG_AGO)
        self._against_last(tick, trough, height, width)
        self._against_recent(tick, trough, height, width)
        self._remember(tick, trough, height, width)
        return x

    def _against_last(self, tick: int, trough: int, height: int, width: int) -> None:
        x, at = self._inputs, self._newest
        last_height, last_interval = self._heights[at], self._interval
        self._interval = interval = max(1, min(tick - self._ticks[at], _LONG_AGO))
        # A run is humps that keep their pace within a quarter, and their height within a third.
        if (
            4 * abs(interval - last_interval) > interval + 4
            or 3 * abs(height - last_height) > height
        ):
            self._run_tick = tick
        x[7] = interval
        x[8] = 64 * interval // last_interval
        x[9] = 64 * height // last_height
        x[10] = 64 * height // max(1, self._troughs[at] + last_height - trough)
        x[11] = self._widths[at]
        x[12] = 64 * width // self._widths[at]
        x[13] = min(tick - self._run_tick, _RECENT)

    def _against_recent(self, tick: int, trough: int, height: int, width: int) -> None:
        at = self._newest
        floor = trough
        ceiling = trough + height
        tallest = widest = largest = 1
        since_lower = since_largest = _LONG_AGO
        for back in range(_KEPT):
            age = tick - self._ticks[at]
            if back and age > _RECENT:
                break
            its_trough = self._troughs[at]
            its_height = self._heights[at]
            its_width = self._widths[at]
            if its_trough < floor:
                floor = its_trough
                if age < since_lower and 8 * (trough - floor) > height:
                    since_lower = age
            if its_trough + its_height > ceiling:
                ceiling = its_trough + its_height
            if its_height > tallest:
                tallest = its_height
            if its_width > widest:
                widest = its_width
            its_area = its_height * its_width >> 8  # at most 16,382 x 6,416 / 256
            if its_area > largest:
                # Among humps of much the same size, the latest stands for them all.
                if 2 * its_area > 3 * largest and age < _LONG_AGO:
                    since_largest = age
                largest = its_area
            at = (at or _KEPT) - 1
        x = self._inputs
        x[14] = 64 * height // tallest
        x[15] = 64 * width // widest
        x[16] = (height * width >> 2) // largest
        x[22] = x[17]
        x[17] = 64 * (trough - floor) // (ceiling - floor)
        x[18] = 64 * (trough - floor) // height
        x[19] = since_lower
        x[20] = since_largest
        x[21] = 64 * (trough + height - floor) // (ceiling - floor)

    def _remember(self, tick: int, trough: int, height: int, width: int) -> None:
        self._newest = at = (self._newest + 1) % _KEPT
        self._ticks[at] = tick
        self._troughs[at] = trough
        self._heights[at] = height
        self._widths[at] = width

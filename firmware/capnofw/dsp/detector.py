"""Decide which humps begin a breath, and say when that breath is over and can be measured."""

from capnofw.compat import const
from capnofw.dsp import hump_trees
from capnofw.dsp.context import HumpContext
from capnofw.dsp.humps import CLOSED, HumpFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    HumpScore = Callable[[list[int]], int]

# Levels are mmHg x 100; times are ticks of 50 ms.
_AREA_BAND_LOW = const(400)
_DOWNSTROKE_WAIT = const(50)
_INSPIRATION = const(12)
_LONGEST_BREATH = const(450)  # what the trace holds, less the search for a foot
# The guard: humps under 10 mmHg at over 40 a minute are no breaths, whatever the trees say.
FEEBLE_HEIGHT = const(1000)
FEEBLE_PERIOD = const(30)


class BreathDetector:
    """Runs at 20 ticks/s whatever the sample rate, so every sensor gives the same breaths.

    Trees score each hump. One that scores 0 or more begins a breath, and the others that follow
    before the wave is down again belong to that breath. When `step` returns True the breath is
    over, and until the next call the public fields describe it.
    """

    def __init__(self, score: "HumpScore | None" = None) -> None:
        self.hump = HumpFinder()
        self._context = HumpContext()
        self._score = score or hump_trees.score
        self.base = self.peak = self.width = 0
        self.rise_tick = self.peak_tick = self.fall_tick = self.judged_tick = self.end_tick = 0
        self._falling = self._crowded = False
        self.coughed = 0  # ticks spent in fits of coughing, for the caller to read and reset
        self.linger = 0  # ticks of each downstroke to wait for, beyond what the wave itself needs
        self._puff_tick = -_LONGEST_BREATH
        self.restart()

    def restart(self) -> None:
        """Begin again after a gap, keeping what is known of the humps before it."""
        self.hump.restarting = True
        self._in_breath = self._next_waits = False

    def step(self, tick: int, level: int, raw: int) -> bool:
        """Take the filtered and the unfiltered level."""
        hump = self.hump
        if self._next_waits:
            self._begin(tick - 1)
        hump.tick = tick
        hump.raw = raw
        found = hump.step(level)
        if found == CLOSED:
            if self._score(self._context.describe(hump)) >= 0:
                self._next_waits = True
                return self._finish(hump.rise_tick)
            if self._in_breath:
                self._absorb()
            else:
                self._time_fit(tick)
            return False
        if not self._in_breath:
            return False
        base = self.base
        height = self.peak - base
        low = 16 * (level - base) < 7 * height
        if self._falling and low:
            self._falling = False
            self.fall_tick = tick
        age = tick - self.rise_tick
        if age <= FEEBLE_PERIOD:
            if found:
                self._crowded = True
            elif height < FEEBLE_HEIGHT:
                return False  # It may yet prove to be the first of a train.
        elif age >= _LONGEST_BREATH:
            self._crowded = self._crowded or self._falling  # Ripples on a step, if it is small.
            return self._finish(tick)
        down = level < base + (height >> 4) and not base < _AREA_BAND_LOW < level
        if (
            (down and tick - self.fall_tick >= self.linger)
            or (found and 8 * (hump.base - base) < height)
            or (low and tick - self.fall_tick >= _DOWNSTROKE_WAIT)
        ):
            return self._finish(tick)
        return False

    def flush(self, tick: int) -> bool:
        """The samples end at this tick. Return True if that ends a breath."""
        if self._next_waits:
            self._begin(tick)
        return self._finish(tick)

    def expiring_since(self) -> int:
        """The tick at which a breath or a hump began that is too tall for the guard; else -1."""
        if self._in_breath and self.peak - self.base >= FEEBLE_HEIGHT:
            return self.rise_tick
        hump = self.hump
        tall = (hump.open or self._next_waits) and hump.peak - hump.base >= FEEBLE_HEIGHT
        return hump.steepest_tick if tall else -1

    def _begin(self, tick: int) -> None:
        hump = self.hump
        self._next_waits = False
        self._in_breath = self._falling = True
        self._crowded = max(hump.spacing, tick - hump.rise_tick) <= FEEBLE_PERIOD
        self.base = hump.base
        self.peak = hump.peak
        self.width = hump.width
        self.rise_tick = hump.rise_tick
        self.peak_tick = hump.peak_tick
        self.fall_tick = hump.fall_tick
        self.judged_tick = tick

    def _absorb(self) -> None:
        hump = self.hump
        if hump.peak > self.peak:
            self.peak = hump.peak
            self.peak_tick = hump.peak_tick
        if 16 * (hump.peak - self.base) >= 7 * (self.peak - self.base):
            self._falling = True
            self.fall_tick = hump.fall_tick

    def _time_fit(self, tick: int) -> None:
        """A fit is tall humps that begin after an inspiration, which a heartbeat does not."""
        hump = self.hump
        if hump.peak - hump.base < FEEBLE_HEIGHT:
            return
        if hump.rise_tick - self._puff_tick <= FEEBLE_PERIOD:
            self.coughed += tick - self._puff_tick
        elif hump.dwell >= _INSPIRATION:
            self.coughed += tick - hump.rise_tick
        else:
            return
        self._puff_tick = tick

    def _finish(self, tick: int) -> bool:
        ended = self._in_breath and not (self._crowded and self.peak - self.base < FEEBLE_HEIGHT)
        self._in_breath = False
        self.end_tick = tick
        return ended

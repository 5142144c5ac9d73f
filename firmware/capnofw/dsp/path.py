"""The signal path: samples in, breaths and windows out."""

from capnofw.compat import const
from capnofw.dsp import detector
from capnofw.dsp.breath import BreathMeter
from capnofw.dsp.filter import ShapeFilter
from capnofw.dsp.records import MISSING, RATES_HZ
from capnofw.dsp.trace import Trace
from capnofw.dsp.window import WindowMeter

# Event bits.
BREATH = const(1)
WINDOW = const(2)
UPSTROKE = const(16)
TICK = const(32)

# A tick is five slots of 10 ms; a sample fills one, two or five of them.
_TICK_SLOTS = const(5)
# No inspiration at 150 breaths/min fits in 100 ms, so a shorter gap cannot join two breaths.
_SHORT_GAP_SLOTS = const(10)
_GAP_DAMAGE_MMHG_E2 = const(150)
# The range in records.py, repeated so that the compiler inlines it in the hot path.
_LOWEST = const(-999)
_HIGHEST = const(15383)


class SignalPath:
    """Integers only, and no allocation after construction, for 12 days of samples.

    After that the millisecond count outgrows a small integer: still right, but it allocates.
    """

    def __init__(self, rate_hz: int) -> None:
        if rate_hz not in RATES_HZ:
            raise ValueError("the sample rate must be 20, 50 or 100")
        self._slots = 100 // rate_hz
        self._filter = ShapeFilter(rate_hz)
        self._trace = Trace(rate_hz)
        self._ring = self._trace.samples
        self._ring_size = self._trace.size
        self._detector = detector.BreathDetector()
        self._breaths = BreathMeter(self._trace, self._filter.delay_ms)
        self._windows = WindowMeter()
        self.breath = self._breaths.breath
        self.window = self._windows.window
        self.samples = 0
        self.ticks = 0
        self.in_gap = True
        self._missing_slots = _SHORT_GAP_SLOTS + 1
        self._last_valid = 0
        self._tick_slots = 0
        self._tick_sum = 0
        self._spoiled_until = 0

    def step(self, sample: int) -> int:
        """Take one sample, or MISSING, and return event bits. Out of range counts as missing."""
        events = 0
        if not _LOWEST <= sample <= _HIGHEST:
            events = self._miss()
            sample = self._last_valid
        else:
            if self._missing_slots:
                self._resume(sample)
            self._last_valid = sample
        level = self._filter.step(sample)
        index = self.samples
        self._ring[index % self._ring_size] = level
        self.samples = index + 1

        slots = self._tick_slots + self._slots
        if slots < _TICK_SLOTS:
            self._tick_slots = slots
            self._tick_sum += sample * self._slots
            return events
        self._tick_slots = spill = slots - _TICK_SLOTS
        raw = (self._tick_sum + sample * (self._slots - spill) + 2) // _TICK_SLOTS
        self._tick_sum = sample * spill
        return events | self._tick(level, raw)

    def finish(self) -> int:
        """At the end of a recording, report what is still pending. Call until it returns 0."""
        return self._flush_breath() or (WINDOW if self._windows.finish() else 0)

    def _tick(self, level: int, raw: int) -> int:
        tick = self.ticks
        self.ticks = tick + 1
        events = TICK
        if not self.in_gap:
            found = self._detector.step(tick, level, raw)
            if found == detector.COMPLETE:
                events |= self._measure_breath()
            elif found:
                events |= UPSTROKE
        # The two long jobs never share a sample.
        if self._windows.step(MISSING if tick < self._spoiled_until else raw, events == TICK):
            events |= WINDOW
        return events

    def _measure_breath(self) -> int:
        self._breaths.measure(self._detector, self.samples - 1)
        self._windows.count(self.breath)
        return BREATH

    def _flush_breath(self) -> int:
        if not self._detector.awaiting_downstroke:
            return 0
        self._detector.awaiting_downstroke = False
        return self._measure_breath()

    def _miss(self) -> int:
        """Detection waits out a short gap at the last level; windows never see that level."""
        self._spoiled_until = ((self.samples + 1) * self._slots - 1) // _TICK_SLOTS + 1
        if self.in_gap:
            return 0
        self._missing_slots += self._slots
        if self._missing_slots <= _SHORT_GAP_SLOTS:
            return 0
        self.in_gap = True
        return self._flush_breath()

    def _resume(self, sample: int) -> None:
        if self.in_gap:
            self.in_gap = False
            self._filter.prime(sample)
            self._detector.restart(self.ticks, sample)
            self._breaths.restart(self.samples)
        elif self._missing_slots > 2 and abs(sample - self._last_valid) > _GAP_DAMAGE_MMHG_E2:
            self._breaths.damaged_at = self.samples  # part of an edge was lost: no shape features
        self._missing_slots = 0

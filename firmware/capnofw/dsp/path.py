"""The signal path: samples in, breaths and windows out."""

from capnofw.compat import const
from capnofw.dsp.breath import BreathMeter
from capnofw.dsp.detector import BreathDetector
from capnofw.dsp.filter import delay_ms, shape_filter
from capnofw.dsp.records import RATES_HZ, TICK_HZ
from capnofw.dsp.trace import Trace
from capnofw.dsp.window import WindowMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from capnofw.dsp.detector import HumpScore

# Event bits.
BREATH = const(1)
WINDOW = const(2)
QUARTER_SECOND = const(32)
PAUSED = const(128)

# As in records.py, repeated so that the compiler inlines them.
_LOWEST = const(-999)
_HIGHEST = const(15383)
_MISSING = const(-32768)

# A tick is five slots of 10 ms; a sample fills one, two or five of them.
_TICK_SLOTS = const(5)
# No inspiration at 150 breaths/min fits in 100 ms, so a shorter gap cannot join two breaths.
_SHORT_GAP_SLOTS = const(10)
_GAP_DAMAGE_MMHG_E2 = const(150)
# Restoring blurs edges by this much, so a quicker sensor gains nothing from it.
FAST_RISE_MS = const(200)
_RESTORED_FALL_TICKS = const(12)
_BLUR_EARLY_MS = const(35)


class SignalPath:
    """`step(sample)` takes mmHg x 100 or MISSING, and returns 0 or what `react(events)` returns.

    It uses integers only, and allocates nothing for 12 days of samples. After that the count of
    milliseconds outgrows a small integer: still right, but it allocates.

    With `pausing` set, it returns PAUSED between the stages of measuring a breath, and must then
    be called again with the same sample.
    """

    def __init__(
        self, rate_hz: int, react: "Callable[[int], int]" = int, score: "HumpScore | None" = None
    ) -> None:
        if rate_hz not in RATES_HZ:
            raise ValueError("the sample rate must be 20, 50 or 100")
        self._trace = trace = Trace(rate_hz)
        self._rate_hz = rate_hz
        self.detector = BreathDetector(score)
        self.meter = BreathMeter(trace, delay_ms(rate_hz))
        self._windows = WindowMeter()
        self.breath = self.meter.breath
        self.window = self._windows.window
        self.samples = 0
        self.in_gap = True
        self.pausing = False
        # A generator keeps its state in locals, at less than half the cost of attributes.
        loop = self._run(rate_hz, trace, react)
        next(loop)
        self.step = loop.send

    def set_rise_time(self, rise_time_ms: int) -> bool:
        """Take a 10-90 % rise time, 0 if unknown, and tell whether it will be undone. Allocates."""
        meter = self.meter
        meter.restorer = None
        if rise_time_ms > FAST_RISE_MS:
            from capnofw.dsp.restore import Restorer

            meter.restorer = Restorer(self._trace, rise_time_ms)
        self.detector.linger = _RESTORED_FALL_TICKS if meter.restorer else 0
        meter.outline.early_ms = _BLUR_EARLY_MS if meter.restorer else 0
        if self.samples:
            meter.damaged_at = self.samples + self._rate_hz // 2
        return meter.restorer is not None

    def finish(self) -> int:
        """At the end of a recording, return pending events. Call until it returns 0."""
        if not self._flush():
            return WINDOW if self._windows.finish() else 0
        self.meter.measure(self.detector, self.samples - 1)
        self._windows.count(self.breath)
        return BREATH

    def _run(
        self, rate_hz: int, trace: Trace, react: "Callable[[int], int]"
    ) -> "Generator[int, int, None]":
        smoother = shape_filter(rate_hz)
        next(smoother)
        smooth = smoother.send
        detect = self.detector.step
        collect = self._windows.step
        ring = trace.samples
        size = trace.size
        width = 100 // rate_hz
        missing_slots = _SHORT_GAP_SLOTS + 1
        index = tick = slots = tick_sum = spoiled_until = valid = level = events = 0
        in_gap = True
        meter = self.meter
        restorer = None
        while True:
            sample = yield events and react(events)
            events = 0
            if sample < _LOWEST or sample > _HIGHEST:
                # Detection waits out a short gap at the last level. Windows never see that level.
                spoiled_until = ((index + 1) * width - 1) // _TICK_SLOTS + 1
                if not in_gap:
                    missing_slots += width
                    if missing_slots > _SHORT_GAP_SLOTS:
                        self.in_gap = in_gap = True
                        if self._flush():
                            meter.begin(self.detector, index - 1)
                            while meter.advance():
                                if self.pausing:
                                    yield PAUSED
                            self._windows.count(self.breath)
                            events = BREATH
                        smooth(_MISSING)
            else:
                if missing_slots:
                    if in_gap:
                        self.in_gap = in_gap = False
                        self.detector.restart()
                        meter.restart(index)
                        restorer = meter.restorer
                    elif missing_slots > 2 and abs(sample - valid) > _GAP_DAMAGE_MMHG_E2:
                        meter.damaged_at = index  # part of an edge was lost
                    missing_slots = 0
                valid = sample
            if not in_gap:
                ring[index % size] = level = smooth(valid)
                if restorer:
                    restorer.step(index)
            self.samples = index = index + 1

            slots += width
            if slots < _TICK_SLOTS:
                tick_sum += valid
                continue
            slots -= _TICK_SLOTS
            raw = (tick_sum * width + valid * (width - slots) + 2) // _TICK_SLOTS
            # At 50 samples/s every fifth sample is split between two ticks.
            tick_sum = valid >> 1 if slots else 0
            if not in_gap and detect(tick, level, raw):
                meter.begin(self.detector, index - 1)
                while meter.advance():
                    if self.pausing:
                        yield PAUSED
                self._windows.count(self.breath)
                events = BREATH
            if restorer:
                raw = ring[(index - 1 - restorer.delay) % size]
                raw = _LOWEST if raw < _LOWEST else _HIGHEST if raw > _HIGHEST else raw
            # The two long jobs never share a sample.
            if collect(_MISSING if tick < spoiled_until else raw, not events):
                events = WINDOW
            tick += 1
            if not tick % 5:
                events |= QUARTER_SECOND
                restorer = meter.restorer

    def _flush(self) -> bool:
        return self.detector.flush(self.samples * TICK_HZ // self._rate_hz)

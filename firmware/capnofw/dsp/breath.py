"""Measure one breath on the trace. Definitions are in docs/methods.md."""

from capnofw.compat import const
from capnofw.dsp.detector import BreathDetector
from capnofw.dsp.fixed import atan_deg_e1, scaled_ratio
from capnofw.dsp.outline import Outline
from capnofw.dsp.records import Breath
from capnofw.dsp.trace import Trace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.dsp.restore import Restorer

_TICK_MS = const(50)
_LEAD_IN_MS = const(1700)
_SHORTEST_PERIOD_MS = const(300)
_LONGEST_PERIOD_MS = const(24000)
_PLATEAU_WIDTH = const(160)  # 0.5 s, in the detector's ticks x 16
_KNEE_MS = const(800)
_BAND_LOW = const(400)
_BAND_HIGH = const(1000)
_SLOPE_AT_45_DEG = const(2500)
# A restored wave that undershoots by this share of its height has a grossly wrong rise time.
_ABSURD_UNDERSHOOT_E4 = const(3000)


def rate_bpm_e2(interval_ms: "int | None") -> "int | None":
    if interval_ms and _SHORTEST_PERIOD_MS <= interval_ms <= _LONGEST_PERIOD_MS:
        return scaled_ratio(600, interval_ms, 10000)
    return None


class BreathMeter:
    """Fills `breath`. Levels are mmHg x 100, times ms."""

    def __init__(self, trace: Trace, delay_ms: int) -> None:
        self.breath = Breath()
        self.outline = Outline(trace)
        self.restorer: "Restorer | None" = None
        self._trace = trace
        self._delay_ms = delay_ms
        self.damaged_at = self._ended_ms = -1
        self.interval_ms: int | None = None  # since the breath before, unless a gap lies between
        # One generator for life, and no new attribute later on: either would allocate.
        self._found: BreathDetector = None  # type: ignore[assignment]
        self._last_sample = self._foot = self._peak = self._shoulder = self._base = 0
        self._stages = self._measure()
        next(self._stages)
        self.restart(0)

    def restart(self, first_sample: int) -> None:
        """Measure nothing across a gap."""
        self._first_sample = first_sample
        self._previous_ms = -1

    def measure(self, found: BreathDetector, last_sample: int) -> None:
        self.begin(found, last_sample)
        while self.advance():
            pass

    def begin(self, found: BreathDetector, last_sample: int) -> None:
        """To measure in stages, call `advance` after this until it returns False."""
        self._found, self._last_sample = found, last_sample

    def advance(self) -> bool:
        return next(self._stages)

    def _measure(self) -> "Iterator[bool]":
        trace, breath = self._trace, self.breath
        while True:
            yield False
            yield True  # The trees may just have run.
            if not self._locate(self._found, self._last_sample):
                breath.flaw = "gap"
                continue
            foot, peak, shoulder = self._foot, self._peak, self._shoulder
            trough = base = self._base
            top, noise = breath.etco2_mmhg_e2, self._found.hump.noise
            if self.restorer:
                # The lagging wave reached neither end of the true one.
                noise = self.restorer.noise()
                peak = max(foot + trace.period_ms, min(peak, shoulder))
                top = max(top, trace.mean(max(foot, shoulder - 200), shoulder, 4))
                base = min(base, trace.mean(max(0, foot - 100), foot, 2))
            self._measure_downstroke(foot, shoulder, base, min(trough, max(0, base)))
            yield True
            self._measure_shape(foot, peak, shoulder, base, top, noise)
            yield True
            if base < _BAND_LOW and top > _BAND_HIGH:
                self._measure_areas(foot, peak, shoulder, top)
            if (breath.undershoot_e4 or 0) < _ABSURD_UNDERSHOOT_E4:
                breath.etco2_mmhg_e2 = top
                breath.fico2_mmhg_e2 = max(0, base)

    def _locate(self, found: BreathDetector, last_sample: int) -> bool:
        """Find the breath's corners, times and levels. Return False if a gap has damaged it."""
        trace = self._trace
        breath = self.breath
        period = trace.period_ms
        restorer = self.restorer
        if restorer:
            last_sample -= restorer.delay
        first = max(self._first_sample, (found.rise_tick * _TICK_MS - _LEAD_IN_MS) // period)
        trace.select(first, min(last_sample, ((found.end_tick + 1) * _TICK_MS - 1) // period))
        # A tick's level is its last sample.
        start_ms = first * period
        tick_ms = _TICK_MS - period - start_ms
        rise = max(0, (found.rise_tick - 2) * _TICK_MS + tick_ms)
        peak = found.peak_tick * _TICK_MS + tick_ms
        fall = found.fall_tick * _TICK_MS + tick_ms

        noise = found.hump.noise
        # The extremes of a noisy plateau and baseline overshoot by about this much.
        overshoot = 5 * noise >> 1 if found.width >= _PLATEAU_WIDTH else 0
        base = found.base + overshoot
        top = found.peak - overshoot
        # Low on the upstroke, but above any shelf or noise at its foot.
        lifted = base + max((top - base) >> 2, 4 * noise)
        foot = trace.corner(trace.rising(rise, lifted, peak), 1, 32)
        if restorer:
            peak = min(peak, trace.end_ms)
            fall = restorer.last_above(min(fall, trace.end_ms), (base + top) >> 1, foot)
        # A slow rise may lead back into the last breath.
        foot = max(foot, self._ended_ms - start_ms)
        shoulder = max(foot + period, trace.corner(fall, -1, 8))
        self._ended_ms = start_ms + shoulder

        breath.clear()
        breath.t_exp_s_e3 = t_exp = max(0, start_ms + foot - self._delay_ms)
        breath.t_insp_s_e3 = max(t_exp + period, start_ms + shoulder - self._delay_ms)
        breath.etco2_mmhg_e2 = top
        breath.fico2_mmhg_e2 = max(0, base)
        self.interval_ms = t_exp - self._previous_ms if self._previous_ms >= 0 else None
        breath.rr_bpm_e2 = rate_bpm_e2(self.interval_ms)
        self._previous_ms = t_exp
        self._foot, self._peak, self._shoulder = foot, peak, shoulder
        self._base = base
        return self.damaged_at * period < start_ms + foot

    def _measure_downstroke(self, foot: int, shoulder: int, base: int, inspired: int) -> None:
        """Inspiration flushes the airway in health and in obstruction alike, so how the fall
        ends is the sensor's doing. No true level is under `inspired`.
        """
        trace = self._trace
        breath = self.breath
        drop = trace.level(shoulder) - base
        high = trace.crossing(shoulder, base + drop - drop // 10, -1)
        low = trace.crossing(high, base + drop // 10, -1) if high >= 0 else -1
        if low <= high or drop <= 0:
            return
        breath.fall_time_s_e3 = low - high
        # A trough that was still sinking was bound for somewhere lower.
        sinking = max(0, trace.level(max(0, foot - 350)) - base)
        floor = max(min(0, inspired), base - 2 * sinking)
        depth = base + drop - floor
        settling = trace.crossing(high, floor + 2 * depth // 5, -1)
        settled = trace.crossing(settling, floor + 3 * depth // 20, -1) if settling >= 0 else -1
        if settled > settling:
            breath.settling_time_s_e3 = settled - settling
        if self.restorer:
            end = trace.end_ms
            soon = trace.mean(min(low + 50, end), min(low + 150, end), 2)
            lowest = min(soon, trace.mean(min(low + 150, end), min(low + 350, end), 2))
            breath.undershoot_e4 = min(scaled_ratio(max(0, inspired - lowest), drop, 10000), 10000)

    def _measure_shape(
        self, foot: int, peak: int, shoulder: int, base: int, top: int, noise: int
    ) -> None:
        trace = self._trace
        breath = self.breath
        height = top - base
        start = trace.rising(foot, base + height // 10, peak)
        breath.rise_time_s_e3 = trace.rising(start, top - height // 10, peak) - start
        self.outline.measure(breath, start, shoulder, base, noise)
        span = shoulder - start
        if span < 300:
            return
        plateau = trace.slope(start + span // 3, shoulder - span // 12, 8)
        breath.plateau_slope_per_s_e4 = scaled_ratio(plateau, height, 10000)
        breath.fullness_e4 = scaled_ratio(trace.mean(start, shoulder, 12) - base, height, 10000)
        fall_ms = breath.fall_time_s_e3
        # The knee is early in the plateau, but late enough for the sensor to have settled: what is
        # still missing there is the lung's doing.
        half = trace.rising(start, base + (height >> 1), peak)
        settled = 5 * fall_ms >> 2 if fall_ms else _KNEE_MS
        wait = min(_KNEE_MS, max(settled, (shoulder - half) >> 2))
        if 2 * wait < shoulder - half:
            knee = half + wait
            reached = height if peak <= knee else trace.mean(knee - 100, knee + 100, 4) - base
            breath.knee_level_e4 = min(10000, scaled_ratio(reached, height, 10000))

        breath.s1_mmhg_per_s_e2 = s1 = trace.slope(start, start + 200, 2)
        if span >= 1200:
            breath.s2_mmhg_per_s_e2 = s2 = trace.slope(start + 800, start + 1200, 4)
            if s1 > 0:
                breath.sr_percent_e2 = scaled_ratio(s2, s1, 10000)
        if span >= 700:
            breath.s3_mmhg_per_s_e2 = s3 = trace.slope(shoulder - 550, shoulder - 50, 4)
            tilt = atan_deg_e1(s3, _SLOPE_AT_45_DEG)
            breath.alpha_deg_e1 = 1800 - atan_deg_e1(s1, _SLOPE_AT_45_DEG) + tilt
            if fall_ms:
                downstroke = 800 * (trace.level(shoulder) - base) // fall_ms
                breath.beta_deg_e1 = 1800 - tilt - atan_deg_e1(downstroke, _SLOPE_AT_45_DEG)

    def _measure_areas(self, foot: int, peak: int, shoulder: int, top: int) -> None:
        trace = self._trace
        breath = self.breath
        up4 = trace.rising(foot, _BAND_LOW, peak)
        up10 = trace.rising(up4, _BAND_HIGH, peak)
        breath.ar1_mmhg_s_e3 = ar1 = trace.area(up4, up10, 2)
        if peak <= up10:
            return
        # Panels are spent where the wave bends: on the first second, and on the downstroke.
        bend = min(up10 + 1000, peak)
        breath.ar3_mmhg_s_e3 = ar3 = ar1 + trace.area(up10, bend, 8) + trace.area(bend, peak, 8)
        breath.dco2_dt_mmhg_per_s_e2 = scaled_ratio(top - _BAND_LOW, peak - up4, 1000)
        shoulder = max(shoulder, peak)
        down10 = trace.crossing(shoulder, _BAND_HIGH, -1)
        down4 = trace.crossing(down10, _BAND_LOW, -1) if down10 >= 0 else -1
        if down4 >= 0:
            breath.ar2_mmhg_s_e3 = ar2 = trace.area(down10, down4, 4)
            breath.ar1_ar2_mmhg_s_e3 = ar1 + ar2
            descent = trace.area(peak, shoulder, 8) + trace.area(shoulder, down10, 6)
            breath.ar4_mmhg_s_e3 = ar3 + descent + ar2

"""Find the humps of the wave, and say when one that is a breath can be measured."""

from capnofw.compat import const
from capnofw.dsp.rhythm import Rhythm

# Heights are mmHg x 100; times are ticks of 50 ms.
_HYSTERESIS = const(120)
_AREA_BAND_LOW = const(400)
_LONGEST_HUMP = const(400)
_STALLED_HUMP = const(160)
_DOWNSTROKE_WAIT = const(50)
_NOISE_TICKS = const(32)

# What `step` returns.
UPSTROKE = const(1)
COMPLETE = const(2)


class BreathDetector:
    """Runs at 20 ticks/s whatever the sample rate, so every sensor gives the same breaths.

    A hump opens when the wave leaves its trough, and closes when it has lost 9/16 of its height. If
    it was a breath, COMPLETE follows when the downstroke is over. Until the next call `base`,
    `peak`, `width` and the three `*_tick` fields then describe it.
    """

    def __init__(self) -> None:
        self._rhythm = Rhythm()
        self._breath_tick = -_LONGEST_HUMP
        self._noise_x32 = self.noise = 0
        self.base = self.peak = self.width = 0
        self.rise_tick = self.peak_tick = self.fall_tick = 0
        self._area = self._ripple = 0
        self._announced = False
        self.restart(0, 0)

    def restart(self, tick: int, level: int) -> None:
        """Begin again after a gap, keeping what is known of the rhythm."""
        self._open = False
        self.awaiting_downstroke = False
        self._joined_tick = tick
        self._settled_tick = tick + _NOISE_TICKS
        self._trough = self._back1 = self._back2 = self._raw = level
        self._raw_step = 0
        self._steepest = 0

    def step(self, tick: int, level: int, raw: int) -> int:
        """Take the filtered and the unfiltered level."""
        # Noise is the mean distance from a median of three: 0.63 sd for white noise. Edges do not
        # move it, so fast breathing is not taken for noise.
        step = raw - self._raw
        before = self._raw_step
        self._raw = raw
        self._raw_step = step
        jitter = min(abs(step), abs(before)) if step * before < 0 else 0
        noise = self._noise_x32
        if tick < self._settled_tick:
            noise += (32 * jitter - noise) // (tick - self._joined_tick + 1)
        else:
            # One spike must not raise it.
            noise += (jitter if jitter < 50 else min(jitter, 50 + (noise >> 3))) - (noise >> 5)
        self._noise_x32 = noise
        self.noise = noise >> 5

        if level - self._back2 > self._steepest:
            self._steepest = level - self._back2
        self._back2 = self._back1
        self._back1 = level
        if self._open:
            return self._follow_hump(tick, level)
        rise = level - self._trough
        if rise < 0:
            self._trough = level
        rising = rise > _HYSTERESIS and rise > self._ripple and rise > 6 * self.noise
        if self.awaiting_downstroke:
            base = self.base
            down = level < base + ((self.peak - base) >> 4) and not base < _AREA_BAND_LOW < level
            if down or rising or tick - self.fall_tick >= _DOWNSTROKE_WAIT:
                self.awaiting_downstroke = False
                return COMPLETE
        elif rising:
            self._open = True
            self._announced = False
            self.base = self._trough
            self.peak = level
            self._area = rise
            self.rise_tick = self.peak_tick = tick
        return 0

    def _follow_hump(self, tick: int, level: int) -> int:
        if level > self.peak:
            self.peak = level
            self.peak_tick = tick
        self._area += level - self.base  # at most 400 x 16,383
        height = self.peak - self.base
        drop = self.peak - level
        age = tick - self.rise_tick
        rhythm = self._rhythm
        if age > _STALLED_HUMP and 2 * age > 3 * rhythm.period:
            drop *= 4  # long overdue: the baseline may have risen, so a smaller drop will do
        if 16 * drop > 9 * height and self.peak - level > _HYSTERESIS + 6 * self.noise:
            self._close_hump(tick, level, height)
        elif age >= _LONGEST_HUMP:
            self._open = False
            self._trough = level
        elif (
            not self._announced
            and age > 2
            and rhythm.unmistakable(height, self.base)
            and self._above_noise(tick)
        ):
            self._announced = True
            return UPSTROKE
        return 0

    def _above_noise(self, tick: int) -> bool:
        """Noise reaches a height now and then, but it does not stay there."""
        bar = self.noise * (2 if tick < self._settled_tick else 1)
        mean_height = self._area // (tick - self.rise_tick + 1)
        return self.peak - self.base >= 14 * bar and mean_height >= 10 * bar

    def _close_hump(self, tick: int, level: int, height: int) -> None:
        base = self.base
        self.width = 16 * self._area // height
        self.fall_tick = tick
        # The samples may have begun in mid-expiration, and then its start is unknown.
        foot_unseen = self.rise_tick - self._joined_tick < 6 and 8 * base > self.peak
        since = self.rise_tick - self._breath_tick
        if (
            not foot_unseen
            and self._above_noise(tick)
            and self._rhythm.accepts(height, base, self.width, self._steepest >> 1, since)
        ):
            self._breath_tick = self.rise_tick
            self._ripple = min(self._rhythm.height >> 4, 2 * _HYSTERESIS)
            self.awaiting_downstroke = True
        self._open = False
        self._trough = level
        self._steepest = 0

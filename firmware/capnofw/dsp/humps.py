"""Cut the wave into humps. Any of them may be a breath, a heartbeat, a cough or a syllable."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

# Levels are mmHg x 100; times are ticks of 50 ms.
_HYSTERESIS = const(120)
_SMALLEST = const(300)
_NOISE_TICKS = const(32)
_LONGEST = const(400)
_ESTABLISHED = const(30)
_HIGHEST_SHELF = const(1000)

# What `step` returns.
OPENED = const(1)
CLOSED = const(2)


class HumpFinder:
    """A hump opens when the wave leaves its trough, and closes when it has lost 2/5 of its height.

    After 1.5 s it also closes at any dip that the wave climbs out of: when inspired CO2 steps up,
    no later breath falls that far. A low shelf that lasts as long is the baseline of a steep rise
    from it. Humps under 3 mmHg or within the noise are passed over.

    Set `tick` and the unfiltered level `raw`, then call `step` with the filtered level. From CLOSED
    until the next call, the public fields describe the hump.
    """

    def __init__(self) -> None:
        self.tick = self.raw = self.noise = 0
        self.open = False
        self.restarting = True  # Set it after a gap.
        self.base = self.peak = self.width = self.dwell = 0
        self.rise_tick = self.steepest_tick = self.peak_tick = self.fall_tick = -_LONGEST
        self.spacing = 0  # since the hump before opened, however small that was
        # Changes over two ticks: the steepest before the hump, on its upstroke, and at its close.
        self.descent = self.ascent = self.closing = 0
        # A generator keeps its state in locals, at less than half the cost of attributes.
        loop = self._run()
        next(loop)
        self.step = loop.send

    def _run(self) -> "Generator[int, int, None]":
        found = noise_x32 = base = peak = dip = area = 0
        while True:
            level = yield found
            found = 0
            tick, raw = self.tick, self.raw
            if self.restarting:
                self.restarting = self.open = False
                joined_tick = landed_tick = tick
                back1 = back2 = trough = landing = level
                last_raw, last_step, descent = raw, 0, 0

            # Noise is the mean distance from a median of three: 0.63 sd for white noise. Edges do
            # not move it, so fast breathing is not taken for noise.
            step = raw - last_raw
            jitter = min(abs(step), abs(last_step)) if step * last_step < 0 else 0
            last_raw, last_step = raw, step
            settled = tick - joined_tick >= _NOISE_TICKS
            if not settled:
                noise_x32 += (32 * jitter - noise_x32) // (tick - joined_tick + 1)
            else:  # One spike must not raise it.
                jitter = jitter if jitter < 50 else min(jitter, 50 + (noise_x32 >> 3))
                noise_x32 += jitter - (noise_x32 >> 5)
            self.noise = noise = noise_x32 >> 5
            change = level - back2
            back2, back1 = back1, level

            if not self.open:
                if level < trough:
                    trough = level
                    if -change > descent:
                        descent = -change
                    if landing - level > _HYSTERESIS:
                        landing, landed_tick = level, tick
                elif level - trough > _HYSTERESIS and level - trough > 6 * noise:
                    base, area = trough, level - trough
                    peak = dip = level
                    self._open(base, peak, change, descent, tick - landed_tick)
                    landing, landed_tick = level, tick
                    found = OPENED
                continue

            margin = _HYSTERESIS + 6 * noise
            age = tick - self.rise_tick
            fallen = dipped = False
            if level < dip:
                fallen = 5 * (peak - level) > 2 * (peak - base) and peak - level > margin
                if fallen or peak - dip <= margin:
                    self.fall_tick = tick
                dip = level
            elif level - dip > margin >= back2 - dip and peak - dip > margin + _HYSTERESIS:
                dipped = tick - self.steepest_tick >= _ESTABLISHED
            if fallen or dipped:
                self.open = False
                trough = landing = dip
                landed_tick = self.fall_tick
                self.closing = descent = -change if fallen else 0
                self.width = 16 * area // (peak - base)
                if self._believable(area, noise if settled else 2 * noise, joined_tick):
                    found = CLOSED
            elif age >= _LONGEST or (age > _ESTABLISHED and peak - base < _SMALLEST):
                self.open = False  # stuck CO2, or a drifting baseline
                trough = landing = level
                landed_tick, descent = tick, 0
            else:
                if level - landing > margin:
                    shelf = tick - landed_tick >= _ESTABLISHED and peak - base < _HIGHEST_SHELF
                    if shelf and 2 * change > margin:
                        base, area = landing, 0
                        peak = dip = level
                        self._open(base, peak, change, descent, tick - landed_tick)
                    landing, landed_tick = level, tick
                area += level - base  # at most 400 x 16,383
                if level > peak:
                    self.peak = peak = dip = level
                    self.peak_tick = tick
                    if change > self.ascent:
                        self.ascent = change
                        self.steepest_tick = tick

    def _open(self, base: int, peak: int, ascent: int, descent: int, dwell: int) -> None:
        self.open = True
        self.base = base
        self.peak = peak
        self.ascent = ascent
        self.descent = descent
        self.dwell = dwell
        self.spacing = self.tick - self.rise_tick
        self.rise_tick = self.steepest_tick = self.peak_tick = self.tick

    def _believable(self, area: int, noise: int, joined_tick: int) -> bool:
        height = self.peak - self.base
        # Noise reaches a height now and then, but it does not stay there.
        clear = height >= 14 * noise and area >= 10 * noise * (self.tick - self.rise_tick)
        # The samples may have begun in mid-expiration, and then its start is unknown.
        foot_unseen = self.rise_tick - joined_tick < 6 and 8 * self.base > self.peak
        return clear and height >= _SMALLEST and not foot_unseen

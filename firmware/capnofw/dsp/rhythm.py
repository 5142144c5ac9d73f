"""Decide whether a hump in the wave is a breath, by comparing it with the recent ones."""

from capnofw.compat import const

# Heights are mmHg x 100; times are ticks of 50 ms; widths and rise times are ticks x 16.
_SMALLEST = const(200)
_SMALLEST_FIRST = const(300)  # to begin a rhythm, not just continue one
_SHORTEST = const(33)
_HEARTBEAT_WIDTH = const(256)  # 0.8 s: the humps of a heart at 40 beats/min are narrower
_HEARTBEAT_LOW = const(600)
_HEARTBEAT_HIGH = const(1200)
_SLUGGISH_PER_TICK = const(80)  # 16 mmHg/s
_ADULT_WIDTH = const(640)
_LONGEST_PERIOD = const(400)


class Rhythm:
    """Running height, baseline, width, rise time and period of accepted breaths."""

    def __init__(self) -> None:
        self.height = 0
        self.period = 100
        self._baseline = self._rise_time = 0
        self._width = _ADULT_WIDTH
        self._doubted_height = 0
        self._doubted_width = 0

    def unmistakable(self, height: int, trough: int) -> bool:
        """Is this too tall to be a cardiac oscillation?"""
        bar = min(max(self.height // 3, _HEARTBEAT_LOW), _HEARTBEAT_HIGH)
        return height >= bar and 2 * height >= trough

    def accepts(self, height: int, trough: int, width: int, steepest: int, since: int) -> bool:
        """Judge a hump that began `since` ticks after the last breath, and learn from a breath."""
        if width < _SHORTEST or height < max(_SMALLEST, trough >> 3, _SMALLEST - trough):
            return False
        if since > 4 * self.period:
            # After a pause, fast breathing must prove itself again, or the heart would pass for it.
            self._width = max(self._width, _ADULT_WIDTH)
        fresh = not self.height
        rise_time = 16 * height // max(steepest, 1)
        maybe_heart = width < _HEARTBEAT_WIDTH and not self.unmistakable(height, trough)
        if width < _HEARTBEAT_WIDTH and 2 * width < self._width:
            if maybe_heart:
                return False
        elif not fresh and self._doubtful(height, trough, rise_time, steepest, since):
            # The same doubtful hump twice running is a new way of breathing.
            repeated = (
                4 * abs(height - self._doubted_height) < height
                and 4 * abs(width - self._doubted_width) < width
            )
            self._doubted_height = height
            self._doubted_width = width
            if maybe_heart or not repeated:
                return False
            fresh = True
        self._doubted_height = 0
        if fresh:
            if height < _SMALLEST_FIRST:
                return False
            self.height = height
            self._baseline = trough
            self._rise_time = rise_time
        self.height = max(height, (self.height + height) >> 1)
        self.period = (self.period + min(since, 2 * self.period, _LONGEST_PERIOD)) >> 1
        self._baseline = (self._baseline + trough) >> 1
        self._width = (self._width + width) >> 1
        self._rise_time = (self._rise_time + rise_time) >> 1
        return True

    def _doubtful(
        self, height: int, trough: int, rise_time: int, steepest: int, since: int
    ) -> bool:
        usual = self.height
        lift = max(0, trough - self._baseline)
        lifted = 8 * lift > usual
        overdue = since > 2 * self.period
        tiny = height * (3 if lifted or overdue else 8) < usual
        in_plateau = 4 * lift > usual and self._width > _HEARTBEAT_WIDTH
        cleft = 3 * since < 2 * self.period and (in_plateau or 3 * (height - lift) < usual)
        sluggish = rise_time > 2 * self._rise_time
        drift = sluggish and (lifted or steepest < _SLUGGISH_PER_TICK)
        return tiny or cleft or drift

"""Tell whether the sensor is in fresh air, since a zero on leftover gas makes every reading low."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.clinical.monitor import Monitor

# Levels are mmHg x 100. A zero error shows in the inspirations too, and leftover gas does not: so
# a reading passes if it is near that of the last inspiration, within these bounds.
_ALWAYS_FRESH = const(400)
_NEVER_FRESH = const(700)
_NEAR = const(200)
_SETTLED_TICKS = const(80)


class FreshAir:
    """Takes four readings a second. `reading_mmhg_e2` is the last one that did not pass."""

    def __init__(self) -> None:
        self.reading_mmhg_e2 = 0
        self.breathing = False
        self._wait_ticks = 0

    def update(self, reading_mmhg_e2: int, monitor: "Monitor") -> None:
        self.breathing = monitor.vitals.breathing()
        inspired = monitor.breath.fico2_mmhg_e2
        highest = _NEVER_FRESH if inspired is None else inspired + _NEAR
        if reading_mmhg_e2 > _ALWAYS_FRESH and reading_mmhg_e2 > min(highest, _NEVER_FRESH):
            self._wait_ticks = _SETTLED_TICKS
            self.reading_mmhg_e2 = reading_mmhg_e2
        elif self._wait_ticks:
            self._wait_ticks -= 1

    def settled(self) -> bool:
        """Have the readings of the last 20 s all passed?"""
        return not self._wait_ticks

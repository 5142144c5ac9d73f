"""A case's EtCO2 in mmHg and its rate over time. A byte is the value + 1, or 0 for unknown."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.clinical.vitals import Vitals

# 30 minutes, at a point for every 22.5 s.
POINTS = const(80)
TICKS_PER_POINT = const(90)


class Trend:
    """`recent` is three rings, for the screen: EtCO2, rate and marks. `points` have gone into it.

    `whole` is pairs of EtCO2 and rate from the start of the case, for a host that joins late. It
    has every `stride`th point, and drops each other one when it is full.
    """

    def __init__(self) -> None:
        self.recent = bytearray(3 * POINTS)
        self.whole = bytearray(2 * POINTS)
        self.points = self._ticks = 0
        self.stride = 1

    def tick(self, vitals: "Vitals") -> None:
        self._ticks = (self._ticks + 1) % TICKS_PER_POINT
        if self._ticks:
            return
        recent, whole, at = self.recent, self.whole, self.points % POINTS
        recent[at] = etco2 = _byte(vitals.etco2_mmhg_e2)
        recent[at + POINTS] = rate = _byte(vitals.rr_bpm_e2)
        recent[at + 2 * POINTS] = 0
        self.points += 1
        if self.points > POINTS * self.stride:
            self.stride *= 2
            for at in range(POINTS):
                whole[at] = whole[2 * at + 2 - (at & 1)]
        if not self.points % self.stride:
            at = 2 * (self.points // self.stride)
            whole[at - 2], whole[at - 1] = etco2, rate

    def mark(self) -> None:
        self.recent[2 * POINTS + (self.points - 1) % POINTS] = 1


def _byte(value_e2: "int | None") -> int:
    return 0 if value_e2 is None else min(max(value_e2 + 50, 0) // 100, 254) + 1

"""Patient alarms. They depend on the breaths alone, never on the quality verdict."""

from capnofw.clinical.vitals import Vitals
from capnofw.compat import const

NAMES = ("no_breath", "etco2_high", "etco2_low", "rr_high", "rr_low", "fico2_high")

_NO_BREATH = const(1)
_BREATHS_TO_CHANGE = const(2)
_MARGIN_E2 = const(100)  # 1 mmHg, or 1 breath/min


class Alarms:
    """Bit i of `active` is NAMES[i].

    A limit alarm starts when the displayed value is beyond its limit for two breaths. It ends when
    it is inside by a margin for two breaths, so it does not chatter, or when it is blanked.
    """

    def __init__(self, limits: "dict[str, int]") -> None:
        self._limits = limits
        self._streaks = bytearray(len(NAMES))
        self.active = 0

    def on_breath(self, vitals: Vitals) -> None:
        self.active &= ~_NO_BREATH
        limits = self._limits
        self._compare(1, vitals.etco2_mmhg_e2, limits["etco2_high_mmhg"], 1)
        self._compare(2, vitals.etco2_mmhg_e2, limits["etco2_low_mmhg"], -1)
        self._compare(3, vitals.rr_bpm_e2, limits["rr_high_bpm"], 1)
        self._compare(4, vitals.rr_bpm_e2, limits["rr_low_bpm"], -1)
        self._compare(5, vitals.fico2_mmhg_e2, limits["fico2_high_mmhg"], 1)

    def on_blank(self, timed_out: bool) -> None:
        """With no current values only `no_breath` can stand, and only a whole breath ends it."""
        self.active = _NO_BREATH if timed_out else self.active & _NO_BREATH
        for index in range(len(NAMES)):
            self._streaks[index] = 0

    def _compare(self, index: int, value: "int | None", limit: int, sign: int) -> None:
        bit = 1 << index
        if value is None:
            self.active &= ~bit
            self._streaks[index] = 0
            return
        # Half a unit of slack: a value that is displayed as the limit is not beyond it.
        excess = sign * (value - 100 * limit) - 50
        changing = excess <= -_MARGIN_E2 if self.active & bit else excess > 0
        self._streaks[index] = self._streaks[index] + 1 if changing else 0
        if self._streaks[index] >= _BREATHS_TO_CHANGE:
            self._streaks[index] = 0
            self.active ^= bit

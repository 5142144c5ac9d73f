"""Patient alarms. They depend on the breaths alone, never on the quality verdict."""

from capnofw.clinical.vitals import Vitals
from capnofw.compat import const

NAMES = ("no_breath", "etco2_high", "etco2_low", "rr_high", "rr_low", "fico2_high")

_NO_BREATH = const(1)
_PERSISTENCE_MS = const(5000)
_STEADY = const(-1)
_MARGIN_E2 = const(100)  # 1 mmHg, or 1 breath/min


class Alarms:
    """Bit i of `active` is NAMES[i].

    A limit alarm starts when the displayed value has been beyond its limit for 5 s of breaths. It
    ends after as long inside by a margin, so it does not chatter, or when the value is blanked.
    """

    def __init__(self, limits: "dict[str, int]") -> None:
        self._limits = limits
        self._changing_since_ms = [_STEADY] * len(NAMES)
        self._now_ms = 0
        self.active = 0

    def on_breath(self, vitals: Vitals, now_ms: int) -> None:
        self._now_ms = now_ms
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
            self._changing_since_ms[index] = _STEADY

    def _compare(self, index: int, value: "int | None", limit: int, sign: int) -> None:
        bit = 1 << index
        if value is None:
            self.active &= ~bit
            self._changing_since_ms[index] = _STEADY
            return
        # Half a unit of slack: a value that is displayed as the limit is not beyond it.
        excess = sign * (value - 100 * limit) - 50
        changing = excess <= -_MARGIN_E2 if self.active & bit else excess > 0
        if not changing:
            self._changing_since_ms[index] = _STEADY
        elif self._changing_since_ms[index] == _STEADY:
            self._changing_since_ms[index] = self._now_ms
        elif self._now_ms - self._changing_since_ms[index] >= _PERSISTENCE_MS:
            self._changing_since_ms[index] = _STEADY
            self.active ^= bit

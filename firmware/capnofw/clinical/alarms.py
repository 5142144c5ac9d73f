"""Patient alarms. They depend on the breaths alone, never on the quality verdict."""

from capnofw.clinical.vitals import Vitals
from capnofw.compat import const

NAMES = ("no_breath", "etco2_high", "etco2_low", "rr_high", "rr_low", "fico2_high")

_NO_BREATH = const(1)
_ETCO2_HIGH = const(1)
_ETCO2_LOW = const(2)
_RR_HIGH = const(3)
_RR_LOW = const(4)
_FICO2_HIGH = const(5)
# A pause is more of what these two warn of, so it cannot end them.
_HELD = const(1 | 1 << _ETCO2_HIGH | 1 << _RR_LOW)

# In seconds, by alarm: how much longer a number must be beyond its limit than inside it.
_DELAYS_S = (0, 5, 4, 10, 10, 5)
_RELEASE_S = const(10)
_CONFIRMED_WITHIN_MS = const(120_000)
# In hundredths of a mmHg, or of a breath a minute.
_ROUNDING_E2 = const(50)
_MARGIN_E2 = const(100)


class Alarms:
    """Bit i of `active` is NAMES[i].

    Each limit has a tally of seconds, up while its number is beyond it and down while inside. So
    a limit that is broken most of the time alarms, and goes on alarming through the breaks.
    """

    def __init__(self, limits: "dict[str, int]") -> None:
        self._limits = limits
        self._tallies_s = [0] * len(NAMES)
        self._high_ms = -_CONFIRMED_WITHIN_MS
        self._high_twice = self._breathed_once = False
        self.active = 0

    def on_breath(self, etco2_mmhg_e2: int, now_ms: int) -> None:
        """It takes two breaths to end `no_breath` or to start `etco2_high`: one may be a stray."""
        if self._breathed_once:
            self.active &= ~_NO_BREATH
        self._breathed_once = True
        if etco2_mmhg_e2 > 100 * self._limits["etco2_high_mmhg"]:
            self._high_twice = now_ms - self._high_ms < _CONFIRMED_WITHIN_MS
            self._high_ms = now_ms

    def on_blank(self, overdue: bool) -> None:
        """The screen has dashes: breathing is overdue, or else the samples are lost."""
        self._breathed_once = False
        kept = _HELD if overdue else _NO_BREATH
        self.active = self.active & kept | overdue
        for index in range(len(NAMES)):
            if not kept >> index & 1:
                self._tallies_s[index] = 0

    def on_second(self, vitals: Vitals) -> None:
        etco2, fico2, rate = vitals.etco2_mmhg_e2, vitals.fico2_mmhg_e2, vitals.rr_bpm_e2
        if etco2 is None or fico2 is None:
            return
        limits = self._limits
        # A value that is displayed as the limit is not beyond it.
        excess = etco2 - 100 * limits["etco2_high_mmhg"] - _ROUNDING_E2
        self._tally(_ETCO2_HIGH, excess, self._high_twice)
        self._tally(_ETCO2_LOW, 100 * limits["etco2_low_mmhg"] - etco2 - _ROUNDING_E2, True)
        self._tally(_FICO2_HIGH, fico2 - 100 * limits["fico2_high_mmhg"] - _ROUNDING_E2, True)
        if rate is None:
            return
        self._tally(_RR_HIGH, rate - 100 * limits["rr_high_bpm"] - _ROUNDING_E2, True)
        lowest = limits["rr_low_bpm"]
        # Half a breath is too much of a low limit. And a pause that is over starts nothing.
        still_slow = lowest * vitals.longest_wait_ms() > 60_000
        self._tally(_RR_LOW, 100 * lowest - rate - min(4 * lowest, _ROUNDING_E2), still_slow)

    def _tally(self, index: int, excess_e2: int, may_start: bool) -> None:
        bit = 1 << index
        tallies_s = self._tallies_s
        if self.active & bit:
            if excess_e2 > -_MARGIN_E2:
                tallies_s[index] = min(tallies_s[index] + 1, _RELEASE_S)
            else:
                tallies_s[index] -= 1
                if not tallies_s[index]:
                    self.active ^= bit
        elif excess_e2 <= 0:
            if tallies_s[index]:
                tallies_s[index] -= 1
        elif may_start:
            tallies_s[index] += 1
            if tallies_s[index] >= _DELAYS_S[index]:
                tallies_s[index] = _RELEASE_S
                self.active |= bit

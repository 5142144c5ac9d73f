"""The numbers on the screen: EtCO2, inspired CO2 and rate, blanked when they go stale."""

from capnofw.clinical.levels import Levels
from capnofw.clinical.rate import Rate
from capnofw.compat import const
from capnofw.dsp.records import Breath

_STEP_MS = const(250)
_STALE_IN_GAP_MS = const(2000)
_STALE_RATE_MS = const(25_000)
_BREATHING_MS = const(20_000)
# Counts of time stop here, well short of where an integer allocates.
_LONG_AGO_MS = const(1_000_000)


class Vitals:
    """EtCO2 and inspired CO2 show after one breath and the rate after three; else they are None.

    `overdue` is True from the no-breath time until the next breath. Time without samples does not
    count towards it: silence is not apnea. `lost` is True while such time blanks the numbers.
    """

    def __init__(self, limits: "dict[str, int]") -> None:
        self._limits = limits
        self._levels = Levels()
        self._rate = Rate()
        self.etco2_mmhg_e2: int | None = None
        self.fico2_mmhg_e2: int | None = None
        self.rr_bpm_e2: int | None = None
        self.coughed_ms = 0  # of the time since the last breath
        self.overdue = self.lost = self._cleared = False
        self._quiet_ms = self._waited_ms = self._unseen_ms = 0
        self._timed_ms = self._last_breath_ms = 0

    def clear(self) -> None:
        """Show dashes until there are new breaths. The wait for the next one goes on counting."""
        self._levels.clear()
        self._rate.clear()
        self._cleared = True
        self._show(0)

    def breathing(self) -> bool:
        """Was there a breath in the last 20 s of samples?"""
        return self._last_breath_ms > 0 and self._quiet_ms < _BREATHING_MS

    def longest_wait_ms(self) -> int:
        """The last interval between breaths, or the one in progress if it is longer already."""
        return max(self._rate.last_ms, self._waited_ms - self.coughed_ms)

    def on_breath(
        self, now_ms: int, breath: Breath, interval_ms: "int | None", judged_ms: int
    ) -> bool:
        """It was known for a breath at `judged_ms`. Return True if a number changed."""
        if self._cleared:
            self._cleared = False  # This interval began with somebody else's breath.
        elif interval_ms:
            self._rate.add(interval_ms, self.coughed_ms)
            self._timed_ms = breath.t_exp_s_e3
        elif breath.t_exp_s_e3 - self._timed_ms > _STALE_RATE_MS:
            self._rate.clear()  # Gaps have spoiled every interval since then.
        self._last_breath_ms = now_ms
        self._quiet_ms = quiet_ms = now_ms - judged_ms
        self._waited_ms = self.coughed_ms = 0
        # CO2 that stuck at the top is no news of breathing, when it is given up at last.
        self.overdue = self.overdue and quiet_ms >= 1000 * self._limits["no_breath_s"]
        if self.overdue:
            return False
        self._levels.add(breath.t_insp_s_e3, breath.etco2_mmhg_e2, breath.fico2_mmhg_e2)
        return self._show(now_ms)

    def on_quarter_second(self, now_ms: int, in_gap: bool, expiring_ms: int) -> bool:
        """`expiring_ms` is the age of an expiration in progress, or 0. Return as `on_breath`."""
        self._unseen_ms = min(self._unseen_ms + _STEP_MS, _STALE_IN_GAP_MS) if in_gap else 0
        if not in_gap and self._quiet_ms < _LONG_AGO_MS:
            self._quiet_ms += _STEP_MS
            self._waited_ms += _STEP_MS
        timeout_ms = 1000 * self._limits["no_breath_s"]
        if self._quiet_ms >= timeout_ms:
            # An expiration that began in time is waited for, but for no longer than that again.
            began_ms = self._quiet_ms - expiring_ms
            self.overdue = self.overdue or began_ms >= timeout_ms or expiring_ms >= timeout_ms
        # Many short gaps stop the count above, but the numbers age all the same.
        stale = now_ms - expiring_ms - self._last_breath_ms > timeout_ms + _STALE_IN_GAP_MS
        self.lost = self._unseen_ms == _STALE_IN_GAP_MS or (stale and not self.overdue)
        if self.lost:
            self._rate.clear()
        if self.lost or self.overdue:
            self._levels.clear()
        elif self._waited_ms % 1000:
            return False
        return self._show(now_ms)

    def _show(self, now_ms: int) -> bool:
        levels = self._levels
        levels.update(now_ms, 100 * self._limits["etco2_low_mmhg"])
        etco2, fico2 = levels.etco2_mmhg_e2, levels.fico2_mmhg_e2
        rate = None if etco2 is None else self._rate.bpm_e2(self._waited_ms - self.coughed_ms)
        if etco2 == self.etco2_mmhg_e2 and fico2 == self.fico2_mmhg_e2 and rate == self.rr_bpm_e2:
            return False
        self.etco2_mmhg_e2, self.fico2_mmhg_e2, self.rr_bpm_e2 = etco2, fico2, rate
        return True

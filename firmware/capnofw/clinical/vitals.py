"""The numbers on the screen: EtCO2, inspired CO2 and rate, blanked when they go stale."""

from capnofw.compat import const
from capnofw.dsp.records import Breath

# Times are quarter seconds.
_BREATHING = const(80)
_STALE_IN_GAP = const(8)


class _MedianOfThree:
    """One odd breath moves neither the display nor an alarm."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.count = self._newer = self._older = 0

    def add(self, value: int) -> int:
        older = self._older
        newer = self._older = self._newer
        self._newer = value
        if self.count < 3:
            self.count += 1
        if self.count < 3:
            return value
        return max(min(older, newer), min(max(older, newer), value))


class Vitals:
    """EtCO2 and inspired CO2 show after one breath and the rate after three; else they are None."""

    def __init__(self) -> None:
        self._etco2 = _MedianOfThree()
        self._fico2 = _MedianOfThree()
        self._rate = _MedianOfThree()
        self.breathing = self._expiring = False
        # Counts only the time in which the sensor gave samples: silence is not apnea.
        self.quiet = self._still = 0
        self._unseen = 0
        self.blank()

    def blank(self) -> None:
        self.etco2_mmhg_e2: int | None = None
        self.fico2_mmhg_e2: int | None = None
        self.rr_bpm_e2: int | None = None
        self._age = self._rate_age = 0
        self._etco2.clear()
        self._fico2.clear()
        self._rate.clear()

    def on_upstroke(self) -> None:
        """Only the first after a breath restarts the wait: rejected humps must not hide apnea."""
        if not self._expiring:
            self.quiet = 0
        self._expiring = self.breathing = True
        self._still = 0

    def on_breath(self, breath: Breath) -> None:
        self.on_upstroke()
        self._expiring = False
        self.quiet = self._age = 0
        self.etco2_mmhg_e2 = self._etco2.add(breath.etco2_mmhg_e2)
        self.fico2_mmhg_e2 = self._fico2.add(breath.fico2_mmhg_e2)
        if breath.rr_bpm_e2 is not None:
            rate = self._rate.add(breath.rr_bpm_e2)
            self.rr_bpm_e2 = rate if self._rate.count > 1 else None
            self._rate_age = 0

    def on_quarter_second(self, in_gap: bool, timeout: int) -> None:
        self._age += 1
        self._rate_age += 1
        if in_gap:
            self._unseen += 1
        else:
            self._unseen = 0
            self.quiet += 1
            self._still += 1
            if self._still >= _BREATHING:
                self.breathing = False
        if self.etco2_mmhg_e2 is None:
            return
        # An upstroke buys a slow breath the time to end, but no value outlives that.
        oldest = timeout + (timeout >> 2)
        if self._unseen >= _STALE_IN_GAP or self.quiet >= timeout or self._age >= oldest:
            self.blank()
        elif self._rate_age >= oldest:
            self.rr_bpm_e2 = None
            self._rate.clear()

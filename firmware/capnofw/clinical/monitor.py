"""Everything that the handheld knows about the patient, from the samples alone."""

from capnofw.clinical import quality, screening
from capnofw.clinical.alarms import Alarms
from capnofw.clinical.limits import default_limits
from capnofw.clinical.vitals import Vitals
from capnofw.compat import const
from capnofw.dsp import path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.models.loader import Model

# Event bits. The first two are the signal path's own.
BREATH = const(1)
WINDOW = const(2)
ALARM = const(4)
SCREENING = const(8)
VITALS = const(16)


class Monitor:
    """Call `step(co2_mmhg_e2)` once per sample period, with MISSING for a lost or invalid sample.

    It returns event bits, and allocates only when it asks a model.
    `limits` is read live, so a change of settings needs no new monitor.
    """

    def __init__(
        self,
        rate_hz: int,
        limits: "dict[str, int] | None" = None,
        quality_model: "Model | None" = None,
        obstruction_model: "Model | None" = None,
    ) -> None:
        self._path = path.SignalPath(rate_hz, self._react)
        self.step = self._path.step
        self._period_ms = 1000 // rate_hz
        self._limits = limits or default_limits()
        self._quality_model = quality_model
        self.breath = self._path.breath
        self.window = self._path.window
        self.regular: bool | None = None
        self._recheck_screening = False
        self.vitals = Vitals()
        self.alarms = Alarms(self._limits)
        self.screening = screening.Screening(quality_model and obstruction_model)

    def now_ms(self) -> int:
        return self._path.samples * self._period_ms

    def finish(self) -> int:
        """At the end of a recording, report what is still pending. Call until it returns 0."""
        found = self._path.finish()
        if found:
            return self._react(found)
        if self.screening.done:
            return 0
        self.screening.conclude()
        return SCREENING

    def _react(self, found: int) -> int:
        vitals = self.vitals
        alarms = self.alarms
        alarms_before = alarms.active
        etco2, rate, fico2 = vitals.etco2_mmhg_e2, vitals.rr_bpm_e2, vitals.fico2_mmhg_e2
        events = found & (BREATH | WINDOW)
        if found != path.QUARTER_SECOND:
            events |= self._on_event(found)
            self._recheck_screening = True
        elif self._recheck_screening:
            # On a sample of its own, so that two models never run in one pass of the loop.
            self._recheck_screening = False
            if self.screening.due():
                self.screening.conclude()
                events |= SCREENING
        if found & path.QUARTER_SECOND:
            timeout = 4 * self._limits["no_breath_s"]
            vitals.on_quarter_second(self._path.in_gap, timeout)
            if vitals.etco2_mmhg_e2 is None:
                alarms.on_blank(vitals.quiet >= timeout)
        if (
            etco2 != vitals.etco2_mmhg_e2
            or rate != vitals.rr_bpm_e2
            or fico2 != vitals.fico2_mmhg_e2
        ):
            events |= VITALS
        return events if alarms.active == alarms_before else events | ALARM

    def _on_event(self, found: int) -> int:
        if found & path.UPSTROKE:
            self.vitals.on_upstroke()
        if found & BREATH:
            self.vitals.on_breath(self.breath)
            self.alarms.on_breath(self.vitals, self.breath.t_insp_s_e3)
            self.screening.on_breath(self.breath)
        if found & WINDOW:
            self.regular = quality.judge(self.window, self._quality_model)
            if self.screening.on_window(1000 * self.window.t1_s_e0, bool(self.regular)):
                return SCREENING
        return 0

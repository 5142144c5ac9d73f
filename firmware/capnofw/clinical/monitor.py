"""Everything that the handheld knows about the patient, from the samples alone."""

from capnofw.clinical import quality, screening
from capnofw.clinical.alarms import Alarms
from capnofw.clinical.limits import default_limits
from capnofw.clinical.vitals import Vitals
from capnofw.compat import const
from capnofw.dsp import path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.dsp.detector import HumpScore
    from capnofw.models.loader import Model

# Event bits. The first two are the signal path's own.
BREATH = const(1)
WINDOW = const(2)
ALARM = const(4)
SCREENING = const(8)
VITALS = const(16)

_TICK_MS = const(50)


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
        hump_score: "HumpScore | None" = None,
    ) -> None:
        self._path = path.SignalPath(rate_hz, self._react, hump_score)
        self.step = self._path.step
        self._period_ms = 1000 // rate_hz
        self._limits = limits or default_limits()
        self._quality_model = quality_model
        self.breath = self._path.breath
        self.window = self._path.window
        self.regular: bool | None = None
        self._recheck_screening = False
        self.vitals = Vitals(self._limits)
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
        alarms_before = self.alarms.active
        events = found & (BREATH | WINDOW)
        if events:
            events |= self._on_breath() if found & BREATH else self._on_window()
            self._recheck_screening = True
        elif self._recheck_screening:
            # On a sample of its own, so that two models never run in one pass of the loop.
            self._recheck_screening = False
            if self.screening.due():
                self.screening.conclude()
                events |= SCREENING
        if found & path.QUARTER_SECOND:
            events |= self._on_quarter_second()
        return events if self.alarms.active == alarms_before else events | ALARM

    def _on_breath(self) -> int:
        breath, signal = self.breath, self._path
        self.screening.on_breath(breath)
        self.alarms.on_breath(breath.etco2_mmhg_e2, breath.t_insp_s_e3)
        detector, vitals = signal.detector, self.vitals
        vitals.coughed_ms, detector.coughed = _TICK_MS * detector.coughed, 0
        judged_ms = _TICK_MS * detector.judged_tick
        changed = vitals.on_breath(self.now_ms(), breath, signal.meter.interval_ms, judged_ms)
        return VITALS if changed else 0

    def _on_window(self) -> int:
        self.regular = quality.judge(self.window, self._quality_model)
        progress = self.screening.on_window(1000 * self.window.t1_s_e0, bool(self.regular))
        return SCREENING if progress else 0

    def _on_quarter_second(self) -> int:
        signal, vitals = self._path, self.vitals
        now_ms = signal.samples * self._period_ms
        since = -1 if signal.in_gap else signal.detector.expiring_since()
        expiring_ms = 0 if since < 0 else now_ms - _TICK_MS * since
        vitals.coughed_ms = _TICK_MS * signal.detector.coughed
        changed = vitals.on_quarter_second(now_ms, signal.in_gap, expiring_ms)
        if vitals.overdue or vitals.lost:
            self.alarms.on_blank(vitals.overdue)
        elif now_ms % 1000 < 250:
            self.alarms.on_second(vitals)
        return VITALS if changed else 0

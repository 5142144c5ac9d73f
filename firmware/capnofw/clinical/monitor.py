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
    from capnofw.models.model import Model

# Event bits. The first two are the signal path's own.
BREATH = const(1)
WINDOW = const(2)
ALARM = const(4)
SCREENING = const(8)
VITALS = const(16)
WORKED = const(64)  # Nothing to report, but it took time.

_TICK_MS = const(50)


class Monitor:
    """Call `step(co2_mmhg_e2)` once per sample period, with MISSING for a lost or invalid sample.

    It returns event bits, and allocates only when it judges a window or a run of breaths.
    `limits` is read live, so a change of settings needs no new monitor.
    """

    def __init__(
        self,
        rate_hz: int,
        limits: "dict[str, int] | None" = None,
        quality_model: "Model | None" = None,
        obstruction_model: "Model | None" = None,
        hump_score: "HumpScore | None" = None,
        severity_model: "Model | None" = None,
    ) -> None:
        self.path = path.SignalPath(rate_hz, self.react, hump_score)
        self.step = self.path.step
        self._period_ms = 1000 // rate_hz
        self._limits = limits or default_limits()
        self.quality_model = quality_model
        self.breath = self.path.breath
        self.window = self.path.window
        self.regular: bool | None = None
        self._rise_time_ms = 0
        # With no model at all, only the numbers and the alarms are wanted.
        self._screens = bool(quality_model or obstruction_model or severity_model)
        self.vitals = Vitals(self._limits)
        self.alarms = Alarms(self._limits)
        self.screening = screening.Screening(obstruction_model, severity_model)

    def set_sensor(self, rise_time_ms: int, needs_rise_time: bool = False) -> None:
        """Undo a measured rise time; 0 if it is unknown. Some sensors are useless without one."""
        test = self.screening
        unknown = needs_rise_time and not rise_time_ms
        test.veto = ("slow_sensor", "this sensor's rise time is not measured") if unknown else None
        if rise_time_ms != self._rise_time_ms:
            self._rise_time_ms = rise_time_ms
            test.undone_ms = rise_time_ms if self.path.set_rise_time(rise_time_ms) else 0
            test.baseline = None  # It was measured otherwise.
            test.restart()

    def forget_patient(self) -> None:
        """Drop the numbers and the screening. The alarms, and what leads up to them, go on."""
        self.vitals.clear()
        self.regular = self.screening.baseline = None
        self.screening.restart()

    def now_ms(self) -> int:
        return self.path.samples * self._period_ms

    def finish(self) -> int:
        """At the end of a recording, report what is still pending. Call until it returns 0."""
        found = self.path.finish()
        if found:
            return self.react(found)
        return SCREENING if self.screening.finish() else 0

    def react(self, found: int) -> int:
        """Take the signal path's events, and return the monitor's."""
        alarms_before = self.alarms.active
        events = found & (BREATH | WINDOW)
        if found & BREATH:
            events |= self._on_breath()
        elif events:
            self.regular = quality.judge(self.window, self.quality_model)
        elif self._screens and self.screening.poll(self.now_ms()):
            # On a sample of its own, so that two models never run in one pass of the loop.
            events = SCREENING
        elif self.screening.busy():
            events = WORKED
        if found & path.QUARTER_SECOND:
            events |= self._on_quarter_second()
        return events if self.alarms.active == alarms_before else events | ALARM

    def _on_breath(self) -> int:
        breath, signal = self.breath, self.path
        self.screening.on_breath(breath, signal.meter.outline)
        self.alarms.on_breath(breath.etco2_mmhg_e2, breath.t_insp_s_e3)
        detector, vitals = signal.detector, self.vitals
        vitals.coughed_ms, detector.coughed = _TICK_MS * detector.coughed, 0
        judged_ms = _TICK_MS * detector.judged_tick
        changed = vitals.on_breath(self.now_ms(), breath, signal.meter.interval_ms, judged_ms)
        return VITALS if changed else 0

    def _on_quarter_second(self) -> int:
        signal, vitals = self.path, self.vitals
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

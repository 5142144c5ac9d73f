"""One patient's case: all that the handheld knows of the person whom it is measuring now."""

from capnofw import VERSION
from capnofw.clinical import alarms
from capnofw.clinical.monitor import BREATH, SCREENING, WINDOW
from capnofw.compat import const
from capnofw.state import technical
from capnofw.state.history import History
from capnofw.state.trend import Trend
from capnofw.storage.recorder import WORTH_RESUMING_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.clinical.monitor import Monitor
    from capnofw.state.device import Device

ALARM_NAMES = alarms.NAMES + technical.NAMES

_LONG_BREAK_S = const(120)
_OFFERED_S = const(120)
# A hump with no other so near is a stray, and does not end a break.
_PAIRED_S = const(60)
_ROOM_TICKS = const(40)


class Case:
    """`serial` counts the patients since power-on, and `began_s` is when this one's case began.

    `break_s` is the length of a break after which "New patient" is on offer, or else 0.
    """

    def __init__(self, device: "Device", monitor: "Monitor") -> None:
        self.device = device
        self.monitor = monitor
        self.history = History()
        self.serial = self._resumed_ms = self._offered_s = 0
        self._revision = -1
        self.subject: "str | None" = None
        self._begin()

    def _begin(self) -> None:
        self.serial += 1
        self.began_s = self.device.uptime_s()
        self.trend = Trend()
        self.break_s = self._breathing_s = self._hump_ms = 0

    def new_patient(self, subject: "str | None" = None) -> bool:
        """End this case and its recording, and begin the next. Return whether it is recorded.

        Alarms that are on stay on, and the time since the last breath goes on counting.
        """
        recorder = self.device.recorder
        if self.break_s:
            age_ms = self.monitor.now_ms() - self._resumed_ms
            recorder.note({"next_patient_s": age_ms // 1000 + 2})
        recorder.stop()
        self.monitor.forget_patient()
        self.history.clear()
        self._begin()
        self.record(0)
        self.set_subject(subject)
        return self.start_recording()

    def same_patient(self) -> None:
        """Decline the offer."""
        if self.break_s:
            self.break_s = 0
            self.device.recorder.note({"same_patient": True})

    def set_subject(self, subject: "str | None") -> None:
        """Name this case, with all that the running recording holds."""
        self.subject = subject
        self.device.recorder.set_subject(subject)

    def mark(self, text: "str | None" = None) -> None:
        self.history.mark(text, self.device.uptime_s())
        self.trend.mark()
        self.device.recorder.note({"mark": self.history.marks, "text": text}, True)

    def keep_baseline(self) -> bool:
        """Compare later screenings with the present one, if that measured a late rise."""
        test = self.monitor.screening
        if not test.verdict or test.verdict.late_rise_e4 is None:
            return False
        test.baseline = test.verdict
        self.device.recorder.note({"baseline_late_rise_e4": test.verdict.late_rise_e4})
        return True

    def start_recording(self) -> bool:
        """If there is no room, the recording begins as soon as there is."""
        device = self.device
        values = device.settings.values
        facts = {
            "alarms": ALARM_NAMES,
            "firmware": VERSION,
            "build": device.build,
            "models": device.models,
            "sensor": values["sensor"],
            "settings": values,
            "subject": self.subject,
            "clock_s": device.clock_s(),
            "monitored_s": self.monitor.now_ms() // 1000,
        }
        return device.recorder.start(facts, device.uptime_s())

    def stop_recording(self) -> None:
        self.device.recorder.stop()

    def use_room(self) -> None:
        """Measure the room in flash, and go on recording if only the lack of it stopped that."""
        recorder = self.device.recorder
        if recorder.find_room() and recorder.wanted:
            self.start_recording()

    def record(self, events: int) -> None:
        """Take the monitor's events, and any change of the technical alarms."""
        monitor, device = self.monitor, self.device
        if events & BREATH:
            device.recorder.breath(monitor.breath)
            self._follow_breaks(monitor.breath.t_exp_s_e3)
        active = monitor.alarms.active | device.technical << len(alarms.NAMES)
        device.recorder.alarms(active)
        self.history.follow(active, device.uptime_s())
        # A window that could be measured has no verdict only if its model gave none.
        if events & WINDOW and monitor.regular is None and monitor.window.swing_mmhg_e2 is not None:
            self._drop_model("quality")
        verdict = monitor.screening.verdict
        if events & SCREENING and verdict:
            if verdict.code == "no_model":
                self._drop_model("obstruction")
            device.recorder.note(verdict.facts())

    def tick(self) -> None:
        """Four times a second."""
        device = self.device
        if device.settings.revision != self._revision:
            self.follow_settings()
        self.record(0)
        self.trend.tick(self.monitor.vitals)
        if self.break_s and (
            device.uptime_s() - self._offered_s > _OFFERED_S or self.monitor.vitals.overdue
        ):
            self.break_s = 0
        # With room, it was a failed write that stopped it. Without, only a deletion can help.
        failed = device.recorder.full and device.recorder.room >= WORTH_RESUMING_BYTES
        if failed and not device.ticks % _ROOM_TICKS:
            self.use_room()

    def follow_settings(self) -> None:
        device = self.device
        self._revision = device.settings.revision
        # A SprintIR that is flushed slowly rounds a healthy breath into an obstructive shape.
        self.monitor.set_sensor(device.settings.values["rise_time_ms"], device.rate_hz < 100)

    def _follow_breaks(self, t_exp_ms: int) -> None:
        before_ms, self._hump_ms = self._hump_ms, t_exp_ms
        if not before_ms or t_exp_ms - before_ms > 1000 * _PAIRED_S:
            return
        break_s = before_ms // 1000 - self._breathing_s
        if self._breathing_s and break_s >= _LONG_BREAK_S:
            self.break_s, self._resumed_ms = break_s, before_ms
            self._offered_s = self.device.uptime_s()
            self.device.recorder.note({"break_s": break_s})
        self._breathing_s = t_exp_ms // 1000

    def _drop_model(self, task: str) -> None:
        """A model that has failed once is not believed again."""
        monitor, device = self.monitor, self.device
        model = monitor.quality_model if task == "quality" else monitor.screening.model
        if model and task in device.models:
            del model.score  # From now on it fails whenever it is asked.
            device.tell(device.refuse_model(task, "failed while scoring"))

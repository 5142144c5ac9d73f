"""What the handheld asks about a patient or a recording, and what each answer does."""

from capnofw.compat import const
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.ui.panel import Panel

_HIGHEST_CODE = const(9999)
_REPEATING_MS = const(150)
_NEW = "New patient"
_STOP = "Stop recording"


class Dialogue:
    """Starts at `panel.topic`: patient, break, stop or paused. Of `choices`, one is `chosen`."""

    def __init__(self, panel: "Panel") -> None:
        self._panel = panel
        self._case = case = panel.case
        self._serial = case.serial
        self._repeats = self._pressed_ms = 0
        self._code = self._before = _number(case.subject)
        if panel.topic == "patient":
            self._ask("patient", "Set a code, or start anew?", "Back", "Code", _NEW)
        elif panel.topic == "break":
            text = "Breaths after %d min break" % (case.break_s // 60)
            self._ask("break", text, "Same patient", _NEW)
        elif panel.topic == "stop":
            text = "Stop recording no. %d?" % case.device.recorder.number
            self._ask("stop", text, "Keep on", _STOP)
        else:
            more = "Stop rec." if case.device.recorder.active else "Record"
            self._ask("paused", "The alarm sound is paused", "Back", "Sound on", more)

    def _ask(self, topic: str, text: str, *choices: str) -> None:
        self._topic, self.text, self.choices, self.chosen = topic, text, choices, 0

    def _ask_code(self) -> None:
        self._ask("code", "Subject code", "< %s >" % (self._code or "none"), "OK: save")

    def outdated(self, ignored: bool) -> bool:
        """A host can answer too."""
        case = self._case
        if self._topic == "break":
            return not case.break_s
        return ignored or case.serial != self._serial

    def press(self, key: int) -> None:
        step = (key == keys.RIGHT) - (key == keys.LEFT)
        if self._topic == "code":
            self._adjust(step)
        elif step:
            self.chosen = (self.chosen + step) % len(self.choices)
        else:
            self._answer(self.choices[self.chosen])

    def _adjust(self, step: int) -> None:
        case, now_ms = self._case, self._panel.now_ms
        if step:
            held = 0 < now_ms - self._pressed_ms < _REPEATING_MS
            self._repeats = self._repeats + 1 if held else 0
            self._pressed_ms = now_ms
            step *= 1 if self._repeats < 15 else 10 if self._repeats < 40 else 100
            self._code = min(max(self._code + step, 0), _HIGHEST_CODE)
            self._ask_code()
        elif case.subject and self._code != self._before:
            self._ask("whose", "A correction, or a new case?", "Back", "Correct", "New case")
        else:
            if not case.subject:
                case.set_subject(self._subject())
            self._panel.open(0)

    def _subject(self) -> "str | None":
        return str(self._code) if self._code else None

    def _answer(self, choice: str) -> None:
        panel, case = self._panel, self._case
        if choice == _NEW:
            case.new_patient()
            self._serial = case.serial
            self._code += self._code > 0
        if choice in (_NEW, "Code"):
            self._ask_code()
            return
        panel.open(0)
        if choice == "Correct":
            case.set_subject(self._subject())
        elif choice == "New case":
            case.new_patient(self._subject())
        elif choice == "Same patient":
            case.same_patient()
        elif choice == "Sound on" and panel.annunciator.pause_s:
            panel.annunciator.toggle_pause(panel.now_ms)
        elif choice == "Record":
            panel.toggle_recording()
        elif choice in (_STOP, "Stop rec."):
            case.stop_recording()
            panel.message("Recording stopped")


def _number(subject: "str | None") -> int:
    return int(subject) if subject and subject.isdigit() and len(subject) < 5 else 0

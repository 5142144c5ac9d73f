"""The top line of every screen: an alarm or the title, then audio pause, recording and battery."""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui.annunciator import PATIENT_ALARMS, priority

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.canvas import Canvas
    from capnofw.ui.panel import Panel

_BELL = const(0)
_WRENCH = const(1)
_MUTED = const(2)
_RECORD = const(3)
FLAG = const(6)
_SILENT_BELL = const(7)
# The sign of an alarm that ended unseen takes its turn like one more alarm.
_UNSEEN = const(18)
_NO_BATTERY = const(15)
_BANNER_WIDTH = const(83)
_TURN_MS = const(2000)
_WRAP = const(0xFFFFF)

# In the order of the bits in Annunciator.active. As one constant they take a third of the heap.
_ALARM_TITLES = (
    b"NO BREATH,EtCO@ HIGH,EtCO@ LOW,RATE HIGH,RATE LOW,FiCO@ HIGH,Sensor silent,Check line,"
    b"Zero needed,Sensor fault,Battery low,Storage full,Model refused,No display,Not measuring,"
    b"Restarted,Settings lost,Battery empty,Missed alarm,"
)


def write_alarm(canvas: "Canvas", bit: int, x: int, y: int) -> None:
    """Letter by letter, since a slice would allocate."""
    start = 0
    for _ in range(bit):
        start = _ALARM_TITLES.find(b",", start) + 1
    for at in range(start, _ALARM_TITLES.find(b",", start)):
        x = canvas.letter(_ALARM_TITLES[at], x, y)


def _title(panel: "Panel", whom: bytes) -> bytes:
    state = panel.device.sensor.state
    if state == "starting" or state == "warming":
        return b"Warming up..."
    return b"Zeroing..." if state == "zeroing" else panel.screen.TITLE or whom


def _named(subject: "str | None") -> bytes:
    if not subject:
        return b"Monitoring"
    text = "Subject " + subject if len(subject) < 8 else subject
    return bytes(borrow("ui", "words").fitted(text, _BANNER_WIDTH))


def banner(panel: "Panel") -> "Iterator[None]":
    """Show the alarms in turn, from the most urgent: lit for the patient, dark if technical."""
    canvas, annunciator, case = panel.canvas, panel.annunciator, panel.case
    shown: object = None
    subject = None
    whom = _named(subject)
    active = index = since_ms = 0
    while True:
        if case.subject is not subject:
            subject = case.subject
            whom = _named(subject)
            yield
        wanted = annunciator.active | bool(case.history.unseen) << _UNSEEN
        if wanted != active:
            active, since_ms = wanted, panel.now_ms
            index = annunciator.first if annunciator.active else _UNSEEN
        elif active and (panel.now_ms - since_ms) & _WRAP >= _TURN_MS:
            since_ms = panel.now_ms
            index += 1
            while not active >> index & 1:
                index = (index + 1) % (_UNSEEN + 1)
            # An alarm of high priority shares the banner only with others that are on.
            if index == _UNSEEN and annunciator.active and priority(annunciator.first) > 1:
                index = annunciator.first
        title = _title(panel, whom)
        if shown is not (index if active else title):
            shown = index if active else title
            patient = bool(active) and index < PATIENT_ALARMS
            canvas.wipe(0, 0, _BANNER_WIDTH, 9, patient)
            if not active:
                canvas.text(title, 0, 0)
                canvas.frame.fill_rect(0, 8, _BANNER_WIDTH, 1, 1)
            else:
                write_alarm(canvas, index, 13, 1)
                icon = _SILENT_BELL
                if index != _UNSEEN:
                    icon = _BELL if patient else _WRENCH
                    for mark in range(priority(index) + 1):
                        canvas.text(b"!", _BANNER_WIDTH - 3 - 2 * mark, 1)
                canvas.wipe(0, 0, 11, 9, 1)
                canvas.icon(icon, 2, 1)
        yield


def indicators(panel: "Panel") -> "Iterator[None]":
    canvas, device = panel.canvas, panel.device
    shown = -1
    while True:
        pause_s, percent = panel.annunciator.pause_s, device.battery_percent
        level = _NO_BATTERY if percent is None else (7 * percent + 50) // 100
        wanted = pause_s << 5 | device.recorder.active << 4 | level
        if wanted != shown:
            shown = wanted
            canvas.wipe(_BANNER_WIDTH, 0, 128 - _BANNER_WIDTH, 9)
            canvas.frame.fill_rect(_BANNER_WIDTH, 8, 128 - _BANNER_WIDTH, 1, 1)
            if pause_s:
                canvas.icon(_MUTED, 85, 0)
                canvas.number(pause_s, 109, 0)
            if device.recorder.active:
                canvas.icon(_RECORD, 110, 0)
            if percent is not None:
                canvas.frame.rect(116, 0, 11, 7, 1)
                canvas.frame.fill_rect(127, 2, 1, 3, 1)
                canvas.frame.fill_rect(118, 2, level, 3, 1)
        yield

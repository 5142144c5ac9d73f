"""The patient screen: whose case this is, and the way to a subject code or the next patient."""

from capnofw.ondemand import borrow
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.state.case import Case
    from capnofw.ui.panel import Panel

TITLE = b"Patient"


def press(panel: "Panel", key: int) -> bool:
    if key == keys.OK:
        panel.ask("patient")
    return key == keys.OK


def draw(panel: "Panel") -> "Iterator[bool]":
    canvas, case, device = panel.canvas, panel.case, panel.device
    yield True
    fitted = borrow("ui", "words").fitted
    yield True
    canvas.wipe(0, 53, 128, 11)
    canvas.frame.fill_rect(0, 53, 128, 1, 1)
    canvas.text(b"OK: new patient, or code", 0, 56)
    shown = [""] * 4
    while True:
        for row, label in enumerate((b"Subject", b"Case for", b"Recording", b"Clock")):
            value = _values(case)[row]
            if value != shown[row]:
                shown[row] = value
                yield True
                canvas.wipe(0, 12 + 10 * row, 128, 8)
                canvas.text(label, 0, 12 + 10 * row)
                canvas.text(fitted(value, 80), 48, 12 + 10 * row)
        since_s = device.uptime_s()
        while device.uptime_s() == since_s:
            yield False


def _values(case: "Case") -> "tuple[str, ...]":
    device, recorder = case.device, case.device.recorder
    idle = "no room" if recorder.full else "stopped"
    return (
        case.subject or "no code",
        "%d min" % ((device.uptime_s() - case.began_s) // 60),
        "no. %d" % recorder.number if recorder.active else idle,
        "not set" if device.power_on_s is None else "set",
    )

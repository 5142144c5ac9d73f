"""The screening screen: progress, then the result or why it is withheld."""

from capnofw.clinical.screening import TARGET
from capnofw.ondemand import borrow
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel

TITLE = b"Screening"


def press(panel: "Panel", key: int) -> bool:
    if key == keys.OK:
        panel.app.monitor.screening.restart()
    return key == keys.OK


def draw(panel: "Panel") -> "Iterator[bool]":
    while True:
        panel.canvas.wipe(0, 10, 128, 54)
        yield True
        yield from (_result(panel) if panel.app.monitor.screening.done else _progress(panel))


def _progress(panel: "Panel") -> "Iterator[bool]":
    canvas, screening = panel.canvas, panel.app.monitor.screening
    canvas.wipe(0, 12, 128, 8)
    canvas.text(b"A model was refused" if panel.app.model_error else b"Breathe normally", 0, 12)
    panel.wave.redraw()
    yield True
    count = -1
    while not screening.done:
        if screening.count != count:
            count = screening.count
            canvas.wipe(0, 22, 128, 16)
            canvas.number(count, 10, 22)
            canvas.text(b" of", 10, 22)
            canvas.number(TARGET, 35, 22)
            canvas.text(b" regular breaths", 35, 22)
            canvas.frame.rect(0, 31, 128, 7, 1)
            canvas.frame.fill_rect(2, 33, 124 * min(count, TARGET) // TARGET, 3, 1)
            yield True
        yield panel.wave.draw(canvas)


def _result(panel: "Panel") -> "Iterator[bool]":
    canvas, screening = panel.canvas, panel.app.monitor.screening
    wrap = borrow("ui", "notice").wrap
    yield True
    text = b"The shape of the breaths, for research. Not a diagnosis."
    if screening.result == "obstructive":
        heading = b"Obstructive pattern"
    elif screening.result == "not_obstructive":
        heading = b"No obstructive pattern"
    else:
        reason = (screening.reason or "").encode()
        heading, text = b"Result withheld", reason[:1].upper() + reason[1:]
    canvas.wipe(0, 12, 128, 12, 1)
    canvas.text(heading, 4, 14)
    yield True
    # The reason matters more than the hint, which gets the last line only if that is free.
    for y in range(27, 56, 9):
        line, text = wrap(text or (b"OK: start again" if y == 54 else b""))
        yield True
        canvas.wipe(0, y, 128, 8)
        canvas.text(line, 4, y)
        yield True
    while screening.done:
        yield False

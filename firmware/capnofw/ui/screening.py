"""The screening screen: progress, then the result or why it is withheld."""

from capnofw.clinical.screening import TARGET
from capnofw.ui import keys
from capnofw.ui.canvas import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.ui.panel import Panel


class Screen:
    def __init__(self, panel: "Panel") -> None:
        self._panel = panel

    def title(self) -> bytes:
        return b"Screening"

    def press(self, key: int) -> bool:
        if key == keys.OK:
            self._panel.app.monitor.screening.restart()
        return key == keys.OK

    def draw(self) -> "Iterator[bool]":
        while True:
            self._panel.canvas.wipe(0, 10, 128, 54)
            yield True
            yield from (
                self._result() if self._panel.app.monitor.screening.done else self._progress()
            )

    def _progress(self) -> "Iterator[bool]":
        panel = self._panel
        canvas, screening = panel.canvas, panel.app.monitor.screening
        canvas.wipe(0, 12, 128, 8)
        canvas.text(b"Breathe normally", 0, 12)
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

    def _result(self) -> "Iterator[bool]":
        canvas, screening = self._panel.canvas, self._panel.app.monitor.screening
        text = "The shape of the breaths, for research. Not a diagnosis."
        if screening.result == "obstructive":
            heading = b"Obstructive pattern"
        elif screening.result == "not_obstructive":
            heading = b"No obstructive pattern"
        else:
            reason = screening.reason
            heading, text = b"Result withheld", reason[:1].upper() + reason[1:]
        canvas.wipe(0, 12, 128, 12, 1)
        canvas.text(heading, 4, 14)
        yield True
        # The reason matters more than the hint, which gets the last line only if that is free.
        for y in range(27, 64, 9):
            line, text = wrap(text or ("OK: start again" if y == 54 else ""))
            canvas.wipe(0, y, 128, 8)
            canvas.text(line, 4, y)
            yield True
        while screening.done:
            yield False

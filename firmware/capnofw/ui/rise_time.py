"""Guide the user through measuring the sensor's rise time, and store it."""

from capnofw.ondemand import borrow
from capnofw.storage.settings import RANGES
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.ui.panel import Panel

TITLE = b"Rise time"


class _Guide:
    def __init__(self) -> None:
        # Read in a later pass than this module: both at once would take too long.
        self._timer: Any = None

    def press(self, panel: "Panel", key: int) -> bool:
        result_ms = self._timer and self._timer.result_ms()
        if key == keys.OK and not result_ms:
            return True
        panel.open(0)
        if key == keys.OK and result_ms <= RANGES["rise_time_ms"][2]:
            try:
                panel.device.change_settings({"rise_time_ms": result_ms})
                panel.message("Rise time saved: %d ms. Keep this flow and tubing." % result_ms)
            except OSError:
                panel.message("Not saved: storage failed.")
        return True

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        canvas = panel.canvas
        if not self._timer:
            self._timer = borrow("ui", "washout").RiseTimer(panel.device.rate_hz)

            def time_and_plot(co2_mmhg_e2: int) -> None:
                self._timer.sample(co2_mmhg_e2)
                panel.wave.add(co2_mmhg_e2)

            panel.sample = time_and_plot
        timer = self._timer
        panel.wave.redraw()
        shown = -1
        while True:
            if shown != 2 * timer.tries + timer.stage:
                shown = 2 * timer.tries + timer.stage
                for row, text in enumerate(_lines(timer)):
                    yield True
                    canvas.wipe(0, 10 + 10 * row, 128, 10, not row)
                    canvas.text(text.encode(), 2, 11 + 10 * row)
            yield panel.wave.draw(canvas)


def _lines(timer: "Any") -> "tuple[str, str, str]":
    result_ms = timer.result_ms()
    tries = "  ".join([str(time_ms) for time_ms in timer.times_ms]) + " ms"
    if result_ms and result_ms > RANGES["rise_time_ms"][2]:
        return "Too slow: raise the flow", tries, "OK: leave"
    if result_ms:
        return "Rise time %d ms" % result_ms, tries, "OK: save   < > cancel"
    prompt = "Fresh air now, and wait" if timer.stage else "Breathe out into it"
    if timer.spoiled:
        hint = "Again: longer in fresh air"
    elif len(timer.times_ms) == 3:
        hint = "These differ: once more"
    else:
        hint = "Try %d of 3   < > cancel" % (len(timer.times_ms) + 1)
    return prompt, tries if timer.times_ms else "Use the usual flow", hint


_guide = _Guide()
press, draw = _guide.press, _guide.draw

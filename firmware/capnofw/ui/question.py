"""Ask in the wave's place, so that the numbers and the alarms stay in view.

The choice that changes nothing comes first: however often OK is pressed, nothing is lost.
"""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui import keys
from capnofw.ui.glyphs import ADVANCES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.ui.panel import Panel

TITLE = None

_PATIENCE_MS = const(20_000)


class _Question:
    def __init__(self) -> None:
        # Each is read in a pass of its own: all at once would take too long.
        self._dialogue: Any = None
        self._live: Any = None

    def press(self, panel: "Panel", key: int) -> bool:
        if key == keys.HOLD_OK:
            panel.open(0)
        elif self._dialogue:
            self._dialogue.press(key)
        return True

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        if not self._live:
            self._live = borrow("ui", "live")
            yield True
        if not self._dialogue:
            self._dialogue = borrow("ui", "dialogue").Dialogue(panel)
            yield True
        dialogue, numbers = self._dialogue, self._live.numbers(panel)
        if not panel.messages:
            yield from _write(panel, dialogue.text, dialogue.choices, dialogue.chosen)
        covered = bool(panel.messages)
        while True:
            if covered and not panel.messages:
                covered = False
                yield from _write(panel, dialogue.text, dialogue.choices, dialogue.chosen)
            if dialogue.outdated(panel.idle_ms() > _PATIENCE_MS):
                panel.open(0)
            yield next(numbers)


def _write(panel: "Panel", text: str, choices: "tuple[str, ...]", chosen: int) -> "Iterator[bool]":
    canvas = panel.canvas
    canvas.wipe(0, 41, 128, 12)
    canvas.frame.fill_rect(0, 42, 128, 1, 1)
    canvas.text(text.encode(), 0, 45)
    yield True
    canvas.wipe(0, 53, 128, 11)
    x = 0
    for index, choice in enumerate(choices):
        word = choice.encode()
        width = 5 + sum([ADVANCES[code - 32] for code in word])
        canvas.wipe(x, 54, width, 10, index == chosen)
        canvas.text(word, x + 3, 55)
        x += width + 2
    yield True


_question = _Question()
press, draw = _question.press, _question.draw

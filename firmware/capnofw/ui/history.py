"""The history screen: this patient's alarms and marks, newest first."""

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.ui import bar, keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.state.history import Event
    from capnofw.ui.panel import Panel

TITLE = b"Alarms and marks"

_ROWS = const(4)
_NAME_X = const(31)
_LASTED_X = const(101)


class _Pages:
    def __init__(self) -> None:
        self._first = 0

    def press(self, panel: "Panel", key: int) -> bool:
        history = panel.case.history
        if key != keys.OK:
            return False
        if history.unseen:
            history.acknowledge()
            panel.open(0)
        else:
            self._first += _ROWS
        return True

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        canvas, history = panel.canvas, panel.case.history
        yield True
        words = borrow("ui", "words")
        while True:
            revision, now_s = history.revision, panel.device.uptime_s()
            events = list(reversed(history.events))
            if self._first >= len(events):
                self._first = 0
            yield True
            canvas.wipe(0, 10, 128, 8)
            if events:
                canvas.text(b"ago", 2, 10)
                canvas.text(b"lasted", _LASTED_X, 10)
            for row in range(_ROWS):
                yield True
                at, y = self._first + row, 18 + 9 * row
                event = events[at] if at < len(events) else None
                canvas.wipe(0, y, 128, 9, bool(event and event.unseen))
                if event:
                    canvas.text(words.span(now_s - event.began_s), 2, y + 1)
                    if event.text:
                        canvas.icon(bar.FLAG, _NAME_X, y + 1)
                        canvas.text(words.fitted(event.text, 120 - _NAME_X), _NAME_X + 8, y + 1)
                    else:
                        bar.write_alarm(canvas, event.bit, _NAME_X, y + 1)
                        lasted = b"on" if event.ended_s is None else words.span(_lasted_s(event))
                        canvas.text(lasted, _LASTED_X, y + 1)
                elif not at:
                    canvas.text(b"None for this patient", 2, y + 1)
            yield True
            canvas.wipe(0, 55, 128, 9)
            canvas.text(self._hint(len(events), history.unseen), 0, 56)
            while history.revision == revision and panel.device.uptime_s() - now_s < 2:
                yield False

    def _hint(self, count: int, unseen: int) -> bytes:
        if unseen:
            return b"OK: acknowledge"
        if count <= _ROWS:
            return b""
        last = min(self._first + _ROWS, count)
        return ("%d-%d of %d   OK: more" % (self._first + 1, last, count)).encode()


def _lasted_s(event: "Event") -> int:
    return (event.ended_s or 0) - event.began_s


_pages = _Pages()
press, draw = _pages.press, _pages.draw

"""The before-and-after screen: keep a screening as the baseline, and see how the next differs."""

from capnofw.ondemand import borrow
from capnofw.ui import keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.clinical.screening import Screening, Verdict
    from capnofw.ui.panel import Panel

TITLE = b"Before and after"


class _Comparison:
    def __init__(self) -> None:
        self._asking = False  # A baseline from before a treatment cannot be taken again.

    def press(self, panel: "Panel", key: int) -> bool:
        screening = panel.case.monitor.screening
        asked, self._asking = self._asking, False
        if key != keys.OK:
            return asked
        if screening.baseline and not asked:
            self._asking = bool(screening.change())
        else:
            panel.case.keep_baseline()
        return True

    def draw(self, panel: "Panel") -> "Iterator[bool]":
        canvas, monitor = panel.canvas, panel.case.monitor
        screening = monitor.screening
        yield True
        pictures = borrow("ui", "verdicts")
        while True:
            yield True
            latest, before = screening.verdict, screening.baseline
            now = latest if latest and latest.late_rise_e4 is not None else None
            now = None if now is before else now
            heading, hint = self._words(screening, now)
            canvas.wipe(0, 10, 128, 10, 1)
            canvas.text(heading.encode(), 4, 11)
            yield True
            canvas.wipe(0, 20, 128, 44)
            canvas.text(hint, 0, 56)
            for name, verdict, y in (("Before", before, 21), ("Now", now, 38)):
                yield True
                canvas.wipe(0, y, 90, 8)
                canvas.text(_figure(name, verdict), 0, y)
            yield True
            canvas.wipe(93, 21, 35, 32)
            for verdict in (before, now):
                if verdict:
                    pictures.breath(canvas, verdict, 93, 50, verdict is before)
            shown_before = shown_now = -1
            while screening.verdict is latest and screening.baseline is before:
                if before:
                    age_ms = monitor.now_ms() - before.t1_ms
                    shown_before = pictures.age(canvas, age_ms, shown_before, 8, 29)
                if now:
                    shown_now = pictures.age(canvas, monitor.now_ms() - now.t1_ms, shown_now, 8, 46)
                yield False

    def _words(self, screening: "Screening", now: "Verdict | None") -> "tuple[str, bytes]":
        change = screening.change()
        if change:
            size = ("-" if change[0] < 0 else "+") + _percent(abs(change[0]))
            heading = size + (": beyond the scatter" if change[1] else ": within the scatter")
            return heading, b"OK again: replace baseline" if self._asking else b"OK: new baseline"
        if screening.baseline:
            return "Baseline kept", b"Waiting for the next result"
        return "No baseline", b"OK: keep this as baseline" if now else b"Waiting for a result"


def _figure(name: str, verdict: "Verdict | None") -> bytes:
    if not verdict:
        return (name + " --").encode()
    return ("%s %s%% late" % (name, _percent(verdict.late_rise_e4 or 0))).encode()


def _percent(share_e4: int) -> str:
    return "%d.%d" % divmod((share_e4 + 5) // 10, 10)


_comparison = _Comparison()
press, draw = _comparison.press, _comparison.draw

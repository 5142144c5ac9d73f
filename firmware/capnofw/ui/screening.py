"""The screening screen: progress, then the latest result and its age, or why it is withheld."""

from capnofw.clinical.screening import TARGET
from capnofw.ondemand import borrow
from capnofw.ui import keys
from capnofw.ui.units import whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.clinical.screening import Screening, Verdict
    from capnofw.ui.canvas import Canvas
    from capnofw.ui.panel import Panel

TITLE = b"Screening"


def press(panel: "Panel", key: int) -> bool:
    if key == keys.OK:
        panel.case.monitor.screening.restart()
    return key == keys.OK


def draw(panel: "Panel") -> "Iterator[bool]":
    while True:
        panel.canvas.wipe(0, 10, 128, 54)
        yield True
        verdict = panel.case.monitor.screening.verdict
        yield from (_result(panel, verdict) if verdict else _progress(panel))


def _progress(panel: "Panel") -> "Iterator[bool]":
    canvas, screening = panel.canvas, panel.case.monitor.screening
    prompt = b"Breathe normally" if screening.model else b"A model was refused"
    canvas.wipe(0, 12, 128, 8)
    canvas.text(b"Measure the rise time first" if screening.veto else prompt, 0, 12)
    panel.wave.redraw()
    yield True
    count = -1
    while not screening.verdict:
        if screening.progress() != count:
            count = screening.progress()
            canvas.wipe(0, 22, 128, 16)
            canvas.number(count, 10, 22)
            canvas.text(b" of", 10, 22)
            canvas.number(TARGET, 35, 22)
            canvas.text(b" usable breaths", 35, 22)
            canvas.frame.rect(0, 31, 128, 7, 1)
            canvas.frame.fill_rect(2, 33, 124 * count // TARGET, 3, 1)
            yield True
        yield panel.wave.draw(canvas)


def _result(panel: "Panel", verdict: "Verdict") -> "Iterator[bool]":
    canvas, monitor = panel.canvas, panel.case.monitor
    screening = monitor.screening
    pictures = borrow("ui", "verdicts")
    yield True
    heading = b"Borderline: no result" if verdict.code == "borderline" else b"Result withheld"
    if verdict.result != "withheld":
        obstructive = verdict.result == "obstructive"
        heading = b"Obstructive pattern" if obstructive else b"No obstructive pattern"
    canvas.wipe(0, 10, 128, 10, 1)
    canvas.text(heading, 4, 11)
    yield True
    if verdict.score is None:
        yield from _reason(canvas, (verdict.reason or "").encode())
    else:
        yield from _figures(canvas, screening, verdict, pictures)
    canvas.wipe(48, 56, 80, 8)
    canvas.text(_footnote(screening, verdict), 50, 56)
    yield True
    shown, baseline = -1, screening.baseline
    while screening.verdict is verdict and screening.baseline is baseline:
        shown = pictures.age(canvas, monitor.now_ms() - verdict.t1_ms, shown, 0, 56)
        yield False


def _reason(canvas: "Canvas", text: bytes) -> "Iterator[bool]":
    wrap = borrow("ui", "notice").wrap
    text = text[:1].upper() + text[1:]
    for y in range(22, 50, 8):
        yield True
        line, text = wrap(text)
        yield True
        canvas.wipe(0, y, 128, 8)
        canvas.text(line, 4, y)
    yield True


def _figures(
    canvas: "Canvas", screening: "Screening", verdict: "Verdict", pictures: "Any"
) -> "Iterator[bool]":
    model = screening.model
    canvas.wipe(0, 21, 42, 26)
    pictures.breath(canvas, verdict, 0, 45)
    text = "Score %.2f" % (verdict.score or 0)
    if model and "late_rise" in model.features and verdict.late_rise_e4 is not None:
        pictures.late_rise(canvas, verdict, 0, 45)
        text = "Late rise %s%%" % whole(verdict.late_rise_e4)
    yield True
    yield from pictures.scale(canvas, verdict, model and model.groups)
    canvas.wipe(0, 47, 128, 8)
    canvas.text(text.encode(), 0, 47)
    grader = screening.severity_model
    if grader:
        text = "Grade %d" % verdict.severity if verdict.severity else "No grade"
        canvas.text((text + " (sim.)" * grader.simulated).encode(), 66, 47)
    yield True


def _footnote(screening: "Screening", verdict: "Verdict") -> bytes:
    change, baseline = screening.change(), screening.baseline
    if not change or not baseline:
        return b"OK: start again" if verdict.score is None else b"Not a diagnosis"
    word = ("higher" if change[0] > 0 else "lower") if change[1] else "similar"
    return ("Was %s%%: %s" % (whole(baseline.late_rise_e4), word)).encode()

"""Ask the models about a run of breaths, and find how sure the answer is.

In memory only while it works. docs/screening.md gives the reasons for its numbers.
"""

from math import exp, sqrt

from capnofw.clinical.quality import finite
from capnofw.compat import const
from capnofw.dsp.outline import knee_ms
from capnofw.dsp.records import unscale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from capnofw.clinical.judging import Refusal, Spreads
    from capnofw.clinical.screening import Screening, Verdict
    from capnofw.models.model import Model

# However alike the breaths are, sampling leaves this much doubt in the late rise.
LEAST_DOUBT_E4 = const(70)
# A rise time that is this share too long leaves no undershoot to tell of it.
_UNSEEN_OVERSHOOT_E4 = const(200)


def _inputs(model: "Model", spreads: "Spreads") -> "tuple[list[float], str | None]":
    """The model's inputs, or why it cannot have them."""
    for name in model.features:
        if name not in spreads:
            return [], name + " cannot be measured on these breaths"
    values = [unscale(field, spreads[field[:-3]][0]) for field in model.fields]
    outside = model.outside(values)
    return values, outside and outside + " is outside the trained range"


def classify(
    screening: "Screening", spreads: "Spreads", slow: "Refusal | None", verdict: "Verdict"
) -> "Generator[None, None, Refusal | None]":
    """Give the verdict its score and result, unless `slow` leaves that in doubt."""
    model = screening.model
    if model is None:
        return "no_model", "no obstruction model is loaded"
    try:
        values, unfit = _inputs(model, spreads)
        if unfit:
            return slow or ("out_of_range", unfit)
        yield None
        score = finite(model.score(values))
        below = above = 0.0  # sums of squares over the features
        for at, name in enumerate(model.features):
            moves = [0.0]
            for doubt in _doubts(spreads, name, verdict.span_ms, screening.undone_ms):
                yield None
                moved = values[:]
                moved[at] += unscale(model.fields[at], doubt)
                moves.append(finite(model.score(moved)) - score)
            below += min(moves) ** 2
            above += max(moves) ** 2
        low, high = finite(score - sqrt(below)), finite(score + sqrt(above))
    except Exception:  # A model is foreign code, and the alarms must outlive it.
        return "no_model", "the obstruction model failed"
    if slow and high >= model.threshold:
        return slow
    verdict.score, verdict.low, verdict.high = score, low, high
    verdict.threshold = model.threshold
    if low < model.threshold <= high:
        return "borderline", "borderline, too close to the threshold to call"
    verdict.result = "obstructive" if low >= model.threshold else "not_obstructive"
    return None


def _doubts(
    spreads: "Spreads", feature: str, span_ms: int, undone_ms: int
) -> "tuple[float, float]":
    """How far below and above its typical value the truth may lie, at about 95 %."""
    value, deviation, count = spreads[feature]
    # Student's t, and a fifth more for an average that drops its outliers.
    doubt = (2.3 + 5 / count) * deviation / sqrt(count)
    if feature != "late_rise":
        return -doubt, doubt
    doubt = max(doubt, LEAST_DOUBT_E4)
    # What the sensor still had to rise at the knee, with its settling time as time constant.
    lagging = 12000 * exp(-knee_ms(span_ms) / max(spreads["settling_time_s"][0], 1))
    # A lag that is overcorrected overshoots, and the airway's own tail hides half the undershoot.
    overshot = _UNSEEN_OVERSHOOT_E4 * exp(-2.2 * knee_ms(span_ms) / max(undone_ms, 1))
    overshot += 2 * spreads["undershoot"][0] if "undershoot" in spreads else 0
    return max(-value, -doubt - lagging), doubt + overshot


def grade(
    model: "Model", spreads: "Spreads", refusal: "Refusal | None", verdict: "Verdict"
) -> None:
    verdict.severity_simulated = model.simulated
    try:
        values, verdict.severity_reason = ([], refusal[1]) if refusal else _inputs(model, spreads)
        if not verdict.severity_reason:
            verdict.severity = int(model.module.predict(values))
    except Exception:  # as above
        verdict.severity_reason = "the severity model failed"

"""The quality gate: is a window regular enough to trust the shape of its breaths?"""

from capnofw.compat import const
from capnofw.dsp.records import Window, unscale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.models.model import Model

# Most features are scaled to the window's own swing, so a model cannot see that it is tiny.
_SMALLEST_SWING_MMHG_E2 = const(800)


def judge(window: Window, model: "Model | None") -> "bool | None":
    """Return None when too many samples are missing, or when no model gives an answer."""
    if window.swing_mmhg_e2 is None:
        return None
    if window.swing_mmhg_e2 < _SMALLEST_SWING_MMHG_E2 or not window.breaths_e0:
        return False
    if model is None:
        return None
    values = []
    for field in model.fields:
        value = getattr(window, field)
        if value is None:
            return False
        values.append(unscale(field, value))
    try:
        return finite(model.score(values)) >= model.threshold
    except Exception:  # A model is foreign code, and the alarms must outlive it.
        return None


def finite(score: float) -> float:
    if score - score != 0:
        raise ValueError
    return score

"""The module that the firmware loads: capnogen's code under a header, and sealed.

scikit-learn is imported only for a trained model, so that loading an exported one is quick.
"""

import math
import os
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from capnofw.dsp.records import FEATURE_SET, field_of
from capnofw.models.loader import intact
from capnofw.models.model import FORMAT, Model, ModelError
from capnokit.errors import CapnoError
from capnokit.model_tasks import TASK_FIELDS
from capnokit.recording import FloatArray
from capnokit.runtimes.seal import checksum_in, sealed

if TYPE_CHECKING:
    from capnokit.learning.modelfile import TrainedModel

MARK = "# A capnokit model."
_FIRST_LINE = f"{MARK} The firmware refuses it if it is edited or reformatted."
_TOOL_DIRECTIVES = "# fmt: off\n# ruff: noqa\n# mypy: ignore-errors"
_EXPORT_AGAIN = "Export it again with this version of `capno export`."
# Scores this close to the threshold, relatively, are on it as far as single precision can tell.
_TIE = 1e-6
_RANGE_DIGITS = 5


def module_source(model: "TrainedModel", subject: str, **options: Any) -> str:
    """The sealed module. `subject` names the model in an error; `options` are capnogen's."""
    from capnogen import UnsupportedModelError, to_micropython

    _require_device_model(model, subject)
    threshold = None
    if model.threshold is not None:
        threshold = _clear_of_ties(model.threshold, model.score(model.check_rows))
    if (threshold is None) != (model.task == "severity"):
        classes = "more than two levels" if model.task == "severity" else "two classes"
        raise CapnoError(subject, f"does not have {classes}", f"Train it again on {classes}.")
    names = tuple(map(str, model.feature_names))
    try:
        code = to_micropython(model.estimator, feature_names=names, threshold=threshold, **options)
    except UnsupportedModelError as error:
        raise CapnoError(subject, str(error), "Train another kind of model.") from error
    lows, highs = zip(*(model.feature_ranges[name] for name in names), strict=True)
    constants = {
        "FORMAT": FORMAT,
        "TASK": model.task,
        "FEATURE_SET": model.feature_set,
        "FEATURES": names,
        "THRESHOLD": threshold,
        "LOW": tuple(_rounded(low, ROUND_FLOOR) for low in lows),
        "HIGH": tuple(_rounded(high, ROUND_CEILING) for high in highs),
        "SIMULATED": model.card.simulated,
    }
    if groups := model.extras.get("score_groups"):
        constants["GROUPS"] = tuple(tuple(float(f"{s:.4g}") for s in group) for group in groups)
    warnings = [f"# {warning}" for warning in model.card.warnings]
    header = [f"{name} = {value!a}" for name, value in constants.items()]
    text = "\n".join([_FIRST_LINE, *warnings, _TOOL_DIRECTIVES, "", *header, "", code, ""])
    return sealed(text.encode()).decode()


def load_firmware_model(path: str | os.PathLike[str]) -> Model:
    """Load a trained .skops model, or an exported .py module, as the firmware would run it.

    Its task is `.module.TASK`. A .py file is a program and is run: its checksum detects damage,
    not malice.
    """
    path = Path(path)
    return checked_model(_read_source(path), str(path))


def _read_source(path: Path) -> str:
    """The module for a model file, or an exported module's own text if it is intact."""
    if path.suffix.lower() == ".mpy":
        remedy = "Give the .skops model, or a module exported as .py."
        raise CapnoError(path, "is bytecode, which only MicroPython can read", remedy)
    if path.suffix.lower() != ".py":
        from capnokit.learning.modelfile import load_model

        return module_source(load_model(path), str(path))
    try:
        if intact(str(path)):
            return path.read_text(encoding="utf-8")
    except OSError as error:
        raise CapnoError(path, f"cannot be read ({error.strerror})", "Check the path.") from error
    raise CapnoError(path, "is damaged, edited, or not an exported model", _EXPORT_AGAIN)


def checked_model(source: str, subject: str) -> Model:
    """Run a module's source, and put it through the firmware's own checks."""
    module = ModuleType("model")
    try:
        exec(compile(source, subject, "exec"), vars(module))
        if module.FORMAT > FORMAT:
            cause = f"is a module of format {module.FORMAT}, which is too new"
            raise CapnoError(subject, cause, "Upgrade capnokit.")
        return Model(module, module.TASK, TASK_FIELDS[module.TASK], checksum_in(source.encode()))
    except CapnoError:
        raise
    except ModelError as error:
        cause = f"does not match this firmware ({error})"
        raise CapnoError(subject, cause, "Train it again with this version.") from error
    except Exception as error:  # It is code, and may fail in any way.
        raise CapnoError(subject, f"does not run ({error!r})", _EXPORT_AGAIN) from error


def _require_device_model(model: "TrainedModel", subject: str) -> None:
    if model.task not in TASK_FIELDS:
        cause = f"is a model for {model.task}, whose features exist only on the host"
        raise CapnoError(subject, cause, f"The handheld runs {', '.join(TASK_FIELDS)} models.")
    fields = TASK_FIELDS[model.task]
    if host_only := [name for name in model.feature_names if not field_of(fields, name)]:
        cause = f"uses {', '.join(host_only)}, which the handheld does not compute"
        remedy = "Train it again without the host-only features."
        if model.task == "severity":
            remedy = (
                "Train it again with --features shape. For a program of your own, use "
                "capnokit.severity.to_micropython(model)."
            )
        raise CapnoError(subject, cause, remedy)
    if not 0 < model.feature_set <= FEATURE_SET:
        cause = f"learnt from feature set {model.feature_set}, but the firmware has {FEATURE_SET}"
        raise CapnoError(subject, cause, "Train it again with this version.")


def _clear_of_ties(threshold: float, scores: FloatArray) -> float:
    """Move the threshold a hair if scores, such as a split vote's, fall right on it."""
    tied = scores[abs(scores - threshold) < _TIE * abs(threshold)]
    if len(tied):
        side = -1 if (tied >= threshold).mean() >= 0.5 else 1
        threshold += side * 2 * _TIE * abs(threshold)
    return float(f"{threshold:.9g}")


def _rounded(bound: float, rounding: str) -> float:
    """Shorten a range's end, outwards. An open end becomes the largest that a board holds."""
    bound = bound if math.isfinite(bound) else math.copysign(3e38, bound)
    return float(Context(_RANGE_DIGITS, rounding).create_decimal(repr(float(bound))))

"""Apply a severity model, and compare one person's recordings."""

import math
import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from capnofw.dsp.records import FEATURE_SET
from capnokit.analysis import analyze
from capnokit.errors import CapnoError
from capnokit.learning.modelfile import TrainedModel, load_model
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.results import Analysis
from capnokit.severity.inputs import TASK, measure

# Both pass for obstruction.
_MISLEADING = ("slow_sensor", "stepped_plateau")


@dataclass(frozen=True)
class Grade:
    """The index of one recording, or the reason that it is withheld."""

    source: str
    severity: int | None
    reason: str | None
    t0_s: float | None
    t1_s: float | None
    """The five breaths that were looked at."""
    trained_on_simulation: bool

    def change_from(self, earlier: "Grade") -> int | None:
        if self.severity is None or earlier.severity is None:
            return None
        return self.severity - earlier.severity

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        return {"file": fields.pop("source"), **fields}


def load_severity_model(path: str | os.PathLike[str]) -> TrainedModel:
    model = load_model(path, task=TASK)
    if not 0 < model.feature_set <= FEATURE_SET:
        cause = f"was trained on feature set {model.feature_set}, and this is set {FEATURE_SET}"
        raise CapnoError(path, cause, "Train it again.")
    return model


def grade(
    recording: Recording | str | os.PathLike[str],
    model: TrainedModel | str | os.PathLike[str],
    analysis: Analysis | None = None,
) -> Grade:
    """Grade the steadiest five clean breaths. `analysis` is this recording's, if at hand."""
    if not isinstance(model, TrainedModel):
        model = load_severity_model(model)
    if not isinstance(recording, Recording):
        recording = read(recording)
    analysis = analysis or analyze(recording)
    spectra, measured = measure(recording, analysis)
    inputs = {name: value for name, value in measured.items() if value is not None}
    misleading = analysis.screening.reason if analysis.screening.code in _MISLEADING else None
    reason = spectra.reason or misleading or _unfit(model, inputs)
    severity = None
    if reason is None:
        severity = int(model.predict(np.array([[inputs[name] for name in model.feature_names]]))[0])
    t0_s, t1_s = (spectra.stretch.t0_s, spectra.stretch.t1_s) if spectra.stretch else (None, None)
    return Grade(recording.source, severity, reason, t0_s, t1_s, model.card.simulated)


def _unfit(model: TrainedModel, inputs: dict[str, float]) -> str | None:
    """Far from its centres the network answers its bias, which would pass for a real level."""
    if unknown := [name for name in model.feature_names if name not in inputs]:
        return f"{unknown[0]} cannot be measured on these breaths"
    if name := model.outside(inputs):
        low, high = model.feature_ranges[name]
        return f"{name} is {inputs[name]:.3g}, outside the trained range of {low:.3g} to {high:.3g}"
    return None


def least_clear_change(model: TrainedModel) -> int:
    """The smallest change that two of the model's held-out errors seldom add up to (5 %).

    Never 1: a patient on the border of two levels crosses it without changing.
    """
    rms_error = model.card.scores["rms_error"].value or 0.0
    return max(2, math.floor(1.96 * math.sqrt(2) * rms_error) + 1)

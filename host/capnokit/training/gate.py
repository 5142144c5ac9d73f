"""Analyse a recording for its shape, with a researcher's own quality model as a further gate."""

import os
from dataclasses import replace
from functools import lru_cache

from capnokit.analysis import analyze, regular_breaths
from capnokit.errors import CapnoError
from capnokit.models import ModelSet, load_models
from capnokit.progress import Progress
from capnokit.recording import Recording
from capnokit.results import Analysis

ModelPath = str | os.PathLike[str]


class Gate:
    """Loads the models once, for any number of recordings."""

    def __init__(self, quality_model: ModelPath | None) -> None:
        self._models = gate_models(quality_model)
        self._own_model = bool(quality_model)

    def analyze(
        self,
        recording: Recording,
        progress: Progress | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> Analysis:
        """With a quality model, a breath is usable only if it also lies in windows that pass."""
        analysis = analyze(
            recording, models=self._models, progress=progress, start_s=start_s, end_s=end_s
        )
        if not self._own_model:
            return analysis
        passed = {breath["t_exp_s"] for breath in regular_breaths(analysis)}
        rejected = {"usable": False, "flaw": "window"}
        breaths = [b if b["t_exp_s"] in passed else b | rejected for b in analysis.breaths]
        return replace(analysis, breaths=breaths)


def gate_models(quality_model: ModelPath | None) -> ModelSet:
    """The shipped models, with `quality_model` in place of the shipped one if it is given."""
    if quality_model and os.path.isfile(quality_model):
        return _own_models(os.path.abspath(quality_model), os.stat(quality_model).st_mtime_ns)
    return load_models([quality_model] if quality_model else [])


@lru_cache(maxsize=1)
def _own_models(path: str, changed_ns: int) -> ModelSet:
    """Loading a model file transpiles it, which is too slow to repeat for every recording."""
    from capnokit.export import load_firmware_model

    model = load_firmware_model(path)
    if model.module.TASK != "quality":
        raise CapnoError(path, "is not a quality model", "Make one with `capno train quality`.")
    return ModelSet(load_models().by_task | {"quality": model})

"""The quality model that chooses which breaths are measured."""

import os
from functools import lru_cache

from capnokit.errors import CapnoError
from capnokit.models import ModelSet, load_models


def gate_models(quality_model: str | os.PathLike[str] | None) -> ModelSet:
    """The shipped models, with `quality_model` in place of the shipped one if it is given."""
    if quality_model and os.path.isfile(quality_model):
        return _own_models(os.path.abspath(quality_model), os.stat(quality_model).st_mtime_ns)
    models = load_models([quality_model] if quality_model else [])
    if "quality" not in models.by_task:
        remedy = "Give one with --quality-model, or install capnokit again."
        raise CapnoError("the shipped quality model", "cannot be loaded", remedy)
    return models


@lru_cache(maxsize=1)
def _own_models(path: str, changed_ns: int) -> ModelSet:
    """Loading a model file transpiles it, which is too slow to repeat for every recording."""
    from capnokit.export import load_firmware_model

    model = load_firmware_model(path)
    if model.module.TASK != "quality":
        raise CapnoError(path, "is not a quality model", "Make one with `capno train quality`.")
    return ModelSet(load_models().by_task | {"quality": model})

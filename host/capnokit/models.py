"""The models that an analysis uses: the shipped ones, or a researcher's own in their place."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from capnofw.models.loader import load
from capnofw.models.model import Model, ModelError
from capnokit.errors import CapnoError
from capnokit.model_tasks import TASK_FIELDS
from capnokit.paths import FIRMWARE_PACKAGE

SHIPPED = FIRMWARE_PACKAGE / "models"
SHIPPED_NAME = "shipped"
_SHIPPED_TASKS = ("quality", "obstruction")


@dataclass
class ModelSet:
    by_task: dict[str, Model] = field(default_factory=dict)
    cards: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    identities: dict[str, dict[str, str]] = field(default_factory=dict)
    """By task, the `name` and `checksum` under which a handheld would record the model."""
    hump_score: Callable[[list[int]], int] | None = None
    """In place of the firmware's breath trees, for validating a rebuild of them."""

    def describe(self) -> dict[str, Any]:
        """The fields of an `Analysis` that say which models it used."""
        model = self.by_task.get("obstruction")
        return {
            "model_cards": self.cards,
            "models": self.identities,
            "screening_features": model.features if model else (),
            "score_groups": model.groups if model else None,
        }


def load_models(paths: Iterable[str | os.PathLike[str]] = ()) -> ModelSet:
    """Load each file (.skops, or an exported module), and the shipped model of any other task."""
    models = ModelSet()
    for path in map(Path, paths):
        from capnokit.export import load_firmware_model

        model = load_firmware_model(path)
        if model.module.TASK in models.by_task:
            raise CapnoError(path, f"is a second {model.module.TASK} model", "Give only one.")
        _add(models, model.module.TASK, model, path)
    for task in _SHIPPED_TASKS:
        if task not in models.by_task:
            try:
                _add(models, task, load(task, TASK_FIELDS[task]), SHIPPED / f"{task}.py")
            except ModelError as error:
                models.notes.append(f"the shipped {task} model was refused: {error}")
    return models


def _add(models: ModelSet, task: str, model: Model, path: Path) -> None:
    models.by_task[task] = model
    name = SHIPPED_NAME if path.parent == SHIPPED else path.name
    models.identities[task] = {"name": name, "checksum": model.checksum}
    card = _card_of(path)
    if card is not None and card.get("task") == task:
        models.cards[task] = card
    if model.simulated or models.cards.get(task, {}).get("simulated"):
        models.notes.append(f"the {task} model was trained on simulated patients")


def _card_of(path: Path) -> dict[str, Any] | None:
    if path.suffix == ".skops":
        from capnokit.learning.modelfile import load_model

        return load_model(path).card.to_json()
    try:
        card = json.loads(path.with_suffix(".card.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return card if isinstance(card, dict) else None

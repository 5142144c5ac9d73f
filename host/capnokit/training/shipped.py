"""Rebuild the two models that ship in the firmware, from CapnoBase InVivo."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sklearn.linear_model import LogisticRegression

from capnokit.export import export_model
from capnokit.training.augment import obstructed_copies, worsened_copy
from capnokit.training.card import Cell, Table
from capnokit.training.classifiers import scaled
from capnokit.training.dataset import Dataset
from capnokit.training.obstruction import OBSTRUCTION, obstruction_dataset, train_obstruction
from capnokit.training.papers import area_recipe, quality_recipe
from capnokit.training.quality import quality_dataset, train_quality
from capnokit.training.splits import Protocol
from capnokit.training.task import Data, Run
from capnokit.training.workflow import Training

_TEN_FOLD = Protocol(10)
_EACH_SUBJECT = Protocol(None)
# Too few subjects to tune on, and with one feature there is little to tune.
_BOUNDARY = scaled("logistic", LogisticRegression(C=0.1, class_weight="balanced"))
_WIDENED = (
    "The trained range also covers copies of the obstructive waves that were made more severe."
)
_CHOSEN_HERE = (
    "The features were designed and chosen on this same data, outside the folds, so the scores "
    "are somewhat optimistic."
)
# CapnoBase numbers its patients in series; this one holds every obstructive label.
_OBSTRUCTIVE_SERIES = "03"


def rebuild_shipped(
    invivo: Data, folder: str | os.PathLike[str], run: Run | None = None
) -> Iterator[tuple[Training, Path]]:
    """Train, check and write quality.py and obstruction.py, each with its card, into `folder`."""
    run = run or Run()
    quality_path, obstruction_path = Path(folder, "quality.py"), Path(folder, "obstruction.py")
    quality = _quality(invivo, run)
    export_model(quality.model, quality_path, "esp32", card=True)
    yield quality, quality_path
    obstruction = _obstruction(invivo, quality_path, run)
    export_model(obstruction.model, obstruction_path, "esp32", card=True)
    yield obstruction, obstruction_path


def _quality(invivo: Data, run: Run) -> Training:
    dataset = quality_dataset(invivo, augment=obstructed_copies, run=run)
    training = train_quality(dataset, protocol=_TEN_FOLD, run=run)
    recipe = quality_recipe(dataset.take(~dataset.augmented), run=run)
    rows = [
        _row("this model", training, "balanced_accuracy"),
        _row("the paper's recipe: activity and MAD, order-4 SVM", recipe, "balanced_accuracy"),
    ]
    return training.adding(
        tables=[_table("Balanced accuracy, split by subject", rows)], notes=[_CHOSEN_HERE]
    )


def _obstruction(invivo: Data, quality_model: Path, run: Run) -> Training:
    def fit(data: Dataset, *more_features: str) -> Training:
        features = (*OBSTRUCTION.default_features, *more_features)
        return train_obstruction(
            data, features=features, learner=_BOUNDARY, protocol=_EACH_SUBJECT, run=run
        )

    dataset = obstruction_dataset(
        invivo, quality_model=quality_model, augment=worsened_copy, gated=False, run=run
    )
    real = dataset.take(~dataset.augmented)
    gated = obstruction_dataset(invivo, quality_model=quality_model, run=run)
    series = real.take(real.subjects.astype("U2") == _OBSTRUCTIVE_SERIES)
    training = fit(real)
    # Worsened copies only widen the trained range. Learnt from, they would drag the boundary
    # towards severe waves, and mild ones would be missed.
    widened = replace(training.model, feature_ranges=fit(dataset).model.feature_ranges)
    training = replace(training, model=widened)
    trials = {
        "this model, every labelled range": training,
        "only ranges that pass the quality gate": fit(gated),
        "only the series of patients that has both labels": fit(series),
        "with AR1 and AR2 added, which tie it to one sensor": fit(real, "ar1_mmhg_s", "ar2_mmhg_s"),
        "the paper's area recipe": area_recipe(invivo, quality_model=quality_model, run=run),
    }
    rows = [_row(name, trial, "auc") for name, trial in trials.items()]
    confound = (
        "Every obstructive label is in one series of patients, and most regular labels are in "
        "others. Within that series the model is close to chance."
    )
    return training.adding(
        tables=[_table("AUC, split by subject", rows)], notes=[confound, _WIDENED, _CHOSEN_HERE]
    )


def _row(name: str, training: Training, score: str) -> list[Cell]:
    estimate = training.card.scores[score]
    return [name, len(training.predictions.labels), estimate.value, estimate.low, estimate.high]


def _table(title: str, rows: list[list[Cell]]) -> Table:
    return Table(title, ["", "n", "value", "95 % from", "to"], rows)

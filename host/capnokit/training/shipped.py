"""Rebuild the two models that ship in the firmware, from CapnoBase InVivo."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from sklearn.linear_model import LogisticRegression

from capnokit.export import export_model
from capnokit.learning.card import Cell, Table
from capnokit.learning.classifiers import classifier, scaled
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner, OperatingPoint
from capnokit.learning.metrics import Estimate
from capnokit.learning.splits import Protocol
from capnokit.learning.workflow import Training
from capnokit.outputs import CARD, MODULE, check_output
from capnokit.training.augment import obstructed_copies
from capnokit.training.obstruction import (
    OBSTRUCTION,
    obstruction_dataset,
    train_obstruction,
    with_score_groups,
)
from capnokit.training.papers import area_recipe, quality_recipe
from capnokit.training.quality import quality_dataset, train_quality
from capnokit.training.task import Data, Run

_TEN_FOLD = Protocol(10)
_EACH_SUBJECT = Protocol(None)
# From the simplest to the most flexible.
_CANDIDATES = ("logistic", "svm-linear", "tree", "svm-rbf", "forest")
# Too few subjects to tune on, and with one feature there is little to tune.
_BOUNDARY = scaled("logistic", LogisticRegression(C=0.1, class_weight="balanced"))
_CAUTIOUS = OperatingPoint("specificity", 0.85)
_WHY_CAUTIOUS = (
    "The threshold favours specificity, because awake people reach the late rise of the mildest "
    "obstructive labels."
)
_WIDEST_RANGE = {"late_rise": (0.0, 0.9)}
_WIDENED = (
    "A late rise beyond any in the data is accepted, up to 0.9: more is never less obstructive."
)
_CHOSEN_HERE = (
    "The features were designed and chosen on this same data, outside the folds, so the scores "
    "are somewhat optimistic."
)
# CapnoBase numbers its patients in series; this one holds every obstructive label.
_OBSTRUCTIVE_SERIES = "03"


def rebuild_shipped(
    invivo: Data, folder: str | os.PathLike[str], run: Run | None = None, *, force: bool = False
) -> Iterator[tuple[Training, Path]]:
    """Train, check and write quality.py and obstruction.py, each with its card, into `folder`."""
    run = run or Run()
    quality_path, obstruction_path = Path(folder, "quality.py"), Path(folder, "obstruction.py")
    for path in (quality_path, obstruction_path):
        check_output(path, MODULE, force=force)
        check_output(path.with_suffix(".card.json"), CARD, force=force)
    quality = _quality(invivo, run)
    export_model(quality.model, quality_path, "esp32", card=True, force=force)
    yield quality, quality_path
    obstruction = _obstruction(invivo, run)
    export_model(obstruction.model, obstruction_path, "esp32", card=True, force=force)
    yield obstruction, obstruction_path


def _quality(invivo: Data, run: Run) -> Training:
    dataset = quality_dataset(invivo, augment=obstructed_copies, run=run)
    _, training = _on_merit(
        {name: classifier(name) for name in _CANDIDATES},
        lambda learner: train_quality(dataset, learner=learner, protocol=_TEN_FOLD, run=run),
        "balanced_accuracy",
    )
    recipe = quality_recipe(dataset.take(~dataset.augmented), run=run)
    rows = [
        _row("this model", training, "balanced_accuracy"),
        _row("the paper's recipe: activity and MAD, order-4 SVM", recipe, "balanced_accuracy"),
    ]
    return training.adding(
        tables=[_table("Balanced accuracy, split by subject", rows)], notes=[_CHOSEN_HERE]
    )


def _obstruction(invivo: Data, run: Run) -> Training:
    learners = {name: classifier(name) for name in _CANDIDATES} | {"logistic": _BOUNDARY}
    learners = {name: replace(one, operating_point=_CAUTIOUS) for name, one in learners.items()}

    def fit(learner: Learner, data: Dataset, *more_features: str) -> Training:
        features = (*OBSTRUCTION.default_features, *more_features)
        return train_obstruction(
            data, features=features, learner=learner, protocol=_EACH_SUBJECT, run=run
        )

    real = obstruction_dataset(invivo, run=run)
    series = real.take(real.subjects.astype("U2") == _OBSTRUCTIVE_SERIES)
    chosen, training = _on_merit(learners, lambda learner: fit(learner, real), "auc")
    if chosen == "logistic":
        training = _as_straight_line(training)
    trials = {
        "this model": training,
        "only the series of patients that has both labels": fit(learners[chosen], series),
        "with AR1 and AR2 added, which tie it to one sensor": fit(
            learners[chosen], real, "ar1_mmhg_s", "ar2_mmhg_s"
        ),
        "the paper's area recipe": area_recipe(invivo, run=run),
    }
    rows = [_row(name, trial, "auc") for name, trial in trials.items()]
    confound = (
        "Every obstructive label is in one series of patients, and most regular labels are in "
        "others. Within that series the model is close to chance."
    )
    notes = [confound, _WHY_CAUTIOUS, _CHOSEN_HERE]
    return training.adding(tables=[_table("AUC, split by subject", rows)], notes=notes)


def _as_straight_line(training: Training) -> Training:
    """Move the threshold to 0, where users' scripts look for it, and let the line run on."""
    model = training.model
    model.estimator[-1].intercept_ -= model.threshold
    positive = f"obstructive, from a score of 0, {_CAUTIOUS.describe()}"
    card = replace(model.card, facts={**model.card.facts, "Positive": positive})
    model = replace(model, threshold=0.0, feature_ranges=_WIDEST_RANGE, card=card)
    return with_score_groups(replace(training, model=model)).adding(notes=[_WIDENED])


def _on_merit(
    learners: Mapping[str, Learner], train: Callable[[Learner], Training], score: str
) -> tuple[str, Training]:
    """Name and train the first learner that scores within one standard error of the best."""
    trials = {name: train(learner) for name, learner in learners.items()}
    estimates = {name: trial.card.scores[score] for name, trial in trials.items()}
    chosen = simplest_near_best(estimates)
    title = f"Classifiers by {score.replace('_', ' ').replace('auc', 'AUC')}: the simplest within "
    rows = [_row(name, trial, score) for name, trial in trials.items()]
    table = _table(title + "one standard error of the best", rows)
    return chosen, trials[chosen].adding(tables=[table])


def simplest_near_best(estimates: Mapping[str, Estimate]) -> str:
    """`estimates` have 95 % intervals, and run from the simplest model."""
    best = max(estimates.values(), key=lambda estimate: estimate.value or 0)
    enough = (best.value or 0) - ((best.high or 0) - (best.low or 0)) / (2 * 1.96)
    return next(name for name, estimate in estimates.items() if (estimate.value or 0) >= enough)


def _row(name: str, training: Training, score: str) -> list[Cell]:
    estimate = training.card.scores[score]
    return [name, len(training.predictions.labels), estimate.value, estimate.low, estimate.high]


def _table(title: str, rows: list[list[Cell]]) -> Table:
    return Table(title, ["", "n", "value", "95 % from", "to"], rows)

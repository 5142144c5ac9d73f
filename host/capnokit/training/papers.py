"""The two published recipes, each under its paper's protocol and split by subject.

Quality: El-Badawy, Omar and Singh (2022). Areas: Singh, Palaniappan and Malarvili (2018).
Their published accuracies were measured on their own recordings, and are shown only as context.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from capnokit.errors import CapnoError
from capnokit.learning.card import Cell, Table
from capnokit.learning.classifiers import classifier, scaled, svm
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner, OperatingPoint
from capnokit.learning.ranking import Selection
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import cross_validate
from capnokit.learning.workflow import Training
from capnokit.parallel import run_all
from capnokit.training.gate import ModelPath
from capnokit.training.obstruction import (
    OBSTRUCTION,
    breath_runs,
    tabulate,
    with_score_groups,
)
from capnokit.training.quality import QUALITY, quality_dataset
from capnokit.training.task import Data, Run, Task

# The paper's Tables 3 and 4 give an accuracy for each of the sets A to D; its Table 5, for D.
_QUALITY_ACCURACY = {
    "svm-linear": (0.865, 0.865, 0.88, 0.86),
    "svm-rbf": (0.87, 0.85, 0.88, 0.865),
    "svm-poly4": (0.89, 0.86, 0.87, 0.89),
    "bayes": (0.86, 0.86, 0.87, 0.85),
    "tree": (0.865, 0.81, 0.845, 0.87),
    "forest": (0.865, 0.845, 0.845, 0.87),
}
_ORDER_ACCURACY = {1: 0.86, 2: 0.86, 3: 0.885, 5: 0.885, 6: 0.88}
_QUALITY_FEATURES = ("spectral_area", "activity", "mobility", "complexity", "mad")
_QUALITY_FILTER = Selection("pearson", 0.5)

# The paper's Table 3, for the sets of 3, 4 and 6. The last is 1 minus its error rate.
_AREA_ACCURACY = {
    "svm-rbf": (0.9452, 0.9452, 0.9315),
    "knn": (0.8493, 0.9041, 0.8767),
    "bayes": (0.8082, 0.7808, 0.822),
}
_AREA_RATES_BPM = (60 / 4, 60 / 1.5)

_FIGURES = ("accuracy", "sensitivity", "specificity", "precision", "balanced_accuracy", "auc")
_HEADINGS = ("set, classifier", "publ.", "acc.", "sens.", "spec.", "prec.", "bal.", "AUC")


class _Trial(NamedTuple):
    feature_set: str
    learner: Learner
    published_accuracy: float


def quality_recipe(
    data: Data | Dataset,
    *,
    operating_point: OperatingPoint | None = None,
    seed: int = 0,
    run: Run | None = None,
) -> Training:
    """Compare the paper's sets and classifiers, and train its choice: set D, order-4 SVM."""
    run = run or Run()
    dataset = data if isinstance(data, Dataset) else quality_dataset(data, run=run.part(0, 2))
    dataset = replace(dataset, ruled_out=np.zeros(len(dataset), bool))
    dataset = dataset.with_features(_QUALITY_FEATURES)

    # The paper's classes are the same size. Equal weights stand in for that.
    learners = {
        "svm-linear": scaled("svm-linear", svm("linear")),
        "svm-rbf": scaled("svm-rbf", svm("rbf")),
        "svm-poly4": _polynomial(4),
        "bayes": classifier("bayes"),
        "tree": Learner("tree", DecisionTreeClassifier(class_weight="balanced")),
        "forest": Learner("forest", RandomForestClassifier(30, class_weight="balanced")),
    }
    trials = [
        _Trial(name, learners[kind], published[index])
        for index, name in enumerate("ABCD")
        for kind, published in _QUALITY_ACCURACY.items()
    ]
    trials += [_Trial("D", _polynomial(n), accuracy) for n, accuracy in _ORDER_ACCURACY.items()]
    learner = replace(learners["svm-poly4"], operating_point=operating_point)
    training = _compare(QUALITY, dataset, trials, "D", learner, Protocol(10, seed=seed), run)
    kept = ", ".join(_QUALITY_FILTER.choose(dataset))
    return training.adding(
        notes=[
            f"On this data the paper's filter ({_QUALITY_FILTER.describe()}) would keep {kept}.",
            "These scores are the model's alone. The handheld also rejects every window that is "
            "too small or without a breath.",
        ]
    )


def area_recipe(
    data: Data,
    *,
    operating_point: OperatingPoint | None = None,
    quality_model: ModelPath | None = None,
    seed: int = 0,
    run: Run | None = None,
) -> Training:
    """Compare the paper's sets and classifiers, and train its choice: three areas, RBF SVM."""
    run, corpus = run or Run(), OBSTRUCTION.corpus(data)
    features = OBSTRUCTION.expand("areas6")
    runs = breath_runs(corpus, run.part(0, 2), quality_model=quality_model)
    slowest, fastest = _AREA_RATES_BPM
    limited = [
        replace(r, breaths=[b for b in r.breaths if slowest <= (b["rr_bpm"] or 0) <= fastest])
        for r in runs
    ]
    try:
        tabulate(limited, corpus, Run()).with_features(features).require_trainable()
        runs, note = limited, "Only breaths of 1.5-4 s were used. The handheld has no such limit."
    except CapnoError:
        note = "The paper's limit to breaths of 1.5-4 s leaves too few subjects, so it was lifted."
    dataset = tabulate(runs, corpus, run, quality_model).with_features(features)

    # Leaving one out tips unweighted classes against the row under test, so they weigh the same.
    learners = {
        "svm-rbf": scaled("svm-rbf", svm("rbf"), C=(1, 30, 1000), gamma=(0.1, 1)),
        "knn": scaled("knn", KNeighborsClassifier(algorithm="brute"), n_neighbors=(3, 2, 1)),
        "bayes": classifier("bayes"),
    }
    trials = [
        _Trial(name, learners[kind], published[index])
        for kind, published in _AREA_ACCURACY.items()
        for index, name in enumerate(("areas3", "areas4", "areas6"))
    ]
    learner = replace(learners["svm-rbf"], operating_point=operating_point)
    protocol = Protocol(None, seed=seed)
    training = _compare(OBSTRUCTION, dataset, trials, "areas3", learner, protocol, run)
    return with_score_groups(training).adding(notes=[note])


def _polynomial(order: int) -> Learner:
    return scaled(f"svm-poly{order}", svm("poly", degree=order))


def _compare(
    task: Task,
    dataset: Dataset,
    trials: Sequence[_Trial],
    chosen_set: str,
    chosen_learner: Learner,
    protocol: Protocol,
    run: Run,
) -> Training:
    """Train the paper's choice, and put the table of all its trials on the card."""
    protocol = replace(protocol, by_subject=dataset.subjects_known)
    training = task.train(dataset, task.expand(chosen_set), chosen_learner, protocol, Run(run.jobs))
    work = partial(_try, task, dataset, protocol)
    rows = run_all(work, trials, jobs=run.jobs, progress=run.part(1, 2).progress)
    title = (
        "The paper's comparison. publ.: its accuracy on its own recordings. Then this data under "
        f"its protocol ({replace(protocol, by_subject=False).describe(dataset)}); bal. is "
        "balanced accuracy. The last two columns are split by subject."
    )
    return training.adding(tables=[Table(title, [*_HEADINGS, "subj. bal.", "subj. AUC"], rows)])


def _try(task: Task, dataset: Dataset, protocol: Protocol, trial: _Trial) -> list[Cell]:
    dataset = dataset.with_features(task.expand(trial.feature_set))

    def figures(by_subject: bool, names: Sequence[str]) -> list[float | None]:
        if by_subject and not dataset.subjects_known:
            return [None] * len(names)
        split = replace(protocol, by_subject=by_subject)
        found = cross_validate(dataset, trial.learner, split, jobs=1).binary_figures()
        return [None if np.isnan(found[name]) else float(found[name]) for name in names]

    name = f"{trial.feature_set}, {trial.learner.name}"
    return [
        name,
        trial.published_accuracy,
        *figures(False, _FIGURES),
        *figures(True, _FIGURES[-2:]),
    ]

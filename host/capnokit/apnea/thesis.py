"""Train the thesis's clip classifiers, and score them by its protocol and split by subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.neural_network import MLPClassifier

from capnokit.apnea import textures
from capnokit.apnea.floating import FloatingSelection
from capnokit.apnea.network import Committee
from capnokit.apnea.nights import LabelledNight
from capnokit.learning.classifiers import scaled
from capnokit.learning.dataset import Dataset, DataSource
from capnokit.learning.learner import Learner, fit
from capnokit.learning.metrics import binary_figures
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import cross_validate
from capnokit.parallel import run_all
from capnokit.progress import Progress

_HIDDEN_UNITS = 45
_ITERATIONS = 100
_FLOATING_SIZE = 17
_TRAINING_SHARE = 2 / 3


@dataclass(frozen=True, eq=False)
class ThesisResult:
    classifier: Committee
    random_splits: dict[str, float]
    """Mean figures of the Monte Carlo runs."""
    by_subject: dict[str, float]


def texture_dataset(
    nights: Sequence[LabelledNight], sources: tuple[DataSource, ...], jobs: int | None = None
) -> Dataset:
    """The 90 features of the clips that the thesis would use."""
    rows, labels = zip(*run_all(_usable_clips, nights, jobs=jobs), strict=True)
    return Dataset(
        np.vstack(rows),
        textures.NAMES,
        np.concatenate(labels) == 1,
        np.repeat([night.subject for night in nights], list(map(len, labels))),
        sources,
        class_names=("normal", "apnea"),
        row_name="clips",
    )


def _usable_clips(night: LabelledNight) -> tuple[np.ndarray, np.ndarray]:
    labels, usable = night.clip_labels()
    wanted = night.scorable_clips.copy()
    wanted[wanted] = usable
    return textures.night_textures(night.intervals, wanted), labels[usable]


def train_thesis(
    dataset: Dataset, protocol: Protocol, runs: int, progress: Progress | None = None
) -> dict[str, ThesisResult]:
    """One perceptron for each published set of features, and one that selects its own."""
    perceptron = MLPClassifier(
        (_HIDDEN_UNITS,), activation="tanh", solver="lbfgs", alpha=1.0, max_iter=_ITERATIONS
    )
    learner = scaled("perceptron", perceptron)
    floating = replace(learner, selection=FloatingSelection(best=_FLOATING_SIZE))
    recipes = {f"thesis-{size}": (names, learner) for size, names in textures.SETS.items()}
    recipes["thesis-floating"] = (textures.NAMES, floating)
    results = {}
    for method, (names, recipe) in recipes.items():
        narrow = dataset.with_features(names)
        by_subject = cross_validate(narrow, recipe, protocol, jobs=1).binary_figures()
        fitted = fit(narrow, recipe, protocol)
        results[method] = ThesisResult(
            Committee.from_pipeline(fitted.estimator, fitted.feature_names),
            monte_carlo(narrow, recipe, runs, protocol.seed),
            by_subject,
        )
        if progress:
            progress(len(results), len(recipes))
    return results


def monte_carlo(dataset: Dataset, learner: Learner, runs: int, seed: int) -> dict[str, float]:
    """Average the test figures of random 2:1 splits of the clips, whoever they belong to."""
    random = np.random.default_rng(seed)
    figures = []
    for run in range(runs):
        learnt = np.zeros(len(dataset), dtype=bool)
        for label in (False, True):
            rows = random.permutation(np.flatnonzero(dataset.labels == label))
            learnt[rows[: round(_TRAINING_SHARE * len(rows))]] = True
        fitted = fit(dataset.take(learnt), learner, Protocol(seed=(seed + run) % 2**32))
        test = dataset.take(~learnt)
        figures.append(binary_figures(test.labels, fitted.apply(test)[0]))
    return {name: float(np.mean([run[name] for run in figures])) for name in figures[0]}

"""Scores with 95 % confidence intervals that treat the subject, not the row, as the sample."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from capnokit.learning.dataset import AnyArray, BoolArray, IndexArray
from capnokit.recording import FloatArray

RESAMPLES = 2000
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95 % interval. None where it is undefined."""

    value: float | None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return "--"
        interval = "" if self.low is None else f" ({self.low:.3f}-{self.high:.3f})"
        return f"{self.value:.3f}{interval}"


def share(flags: BoolArray) -> float:
    """The fraction that is true; NaN of nothing."""
    return np.count_nonzero(flags) / len(flags) if len(flags) else math.nan


def auc(labels: BoolArray, scores: AnyArray) -> float:
    """Area under the ROC curve, ties counting half; NaN with one class."""
    return auc_of_ranks(labels, dense_ranks(scores))


def dense_ranks(scores: AnyArray) -> IndexArray:
    return np.unique(scores, return_inverse=True)[1]


def auc_of_ranks(labels: BoolArray, ranks: IndexArray) -> float:
    """The AUC without sorting, for use on many resamples of the same scores."""
    positives, negatives = ranks[labels], ranks[~labels]
    if not len(positives) or not len(negatives):
        return math.nan
    at_rank = np.bincount(negatives, minlength=ranks.max() + 1)
    beaten = np.cumsum(at_rank) - at_rank / 2
    return float(beaten[positives].mean() / len(negatives))


def balanced_accuracy(labels: AnyArray, predicted: AnyArray) -> float:
    """The mean, over the classes present, of the share of each that was recognised."""
    return float(np.mean([share(predicted[labels == k] == k) for k in np.unique(labels)]))


def resample_subjects(
    statistic: Callable[[IndexArray], object], subjects: AnyArray, seed: int, count: int = RESAMPLES
) -> FloatArray:
    """Evaluate `statistic(rows)` on `count` draws, with replacement, of whole subjects."""
    subject_of = dense_ranks(subjects)
    size = subject_of.max() + 1
    rows = np.arange(len(subjects))
    random = np.random.default_rng(seed)
    draws = (np.bincount(random.integers(size, size=size), minlength=size) for _ in range(count))
    return np.array([statistic(rows.repeat(times[subject_of])) for times in draws], dtype=float)


def bootstrap(
    statistics: Callable[[IndexArray], Mapping[str, float]],
    subjects: AnyArray,
    *,
    seed: int = 0,
    proportions: Mapping[str, BoolArray] | None = None,
) -> dict[str, Estimate]:
    """Percentile intervals, from a bootstrap over subjects, of the figures `statistics(rows)`.

    A figure may be NaN on a draw, which is then skipped for it. A proportion with no errors has
    none in any draw either, and would get an interval of no width: name it in `proportions` with
    the rows that it is a share of, and it gets the exact binomial bound for their subjects.
    """
    whole = statistics(np.arange(len(subjects)))
    draws = resample_subjects(lambda rows: list(statistics(rows).values()), subjects, seed)
    estimates = {}
    for (name, value), column in zip(whole.items(), draws.T, strict=True):
        if not math.isfinite(value):
            estimates[name] = Estimate(None)
            continue
        low, high = np.quantile(column[np.isfinite(column)], [_TAIL, 1 - _TAIL])
        if proportions and name in proportions and value in (0, 1):
            bound = _TAIL ** (1 / len(set(subjects[proportions[name]])))
            low, high = (bound, 1) if value else (0, 1 - bound)
        estimates[name] = Estimate(float(value), float(low), float(high))
    return estimates


def binary_figures(
    labels: BoolArray, predicted: BoolArray, ranks: IndexArray | None = None
) -> dict[str, float]:
    """The usual figures of a two-class test, NaN where undefined."""
    sensitivity, specificity = share(predicted[labels]), share(~predicted[~labels])
    figures = {
        "accuracy": share(labels == predicted),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "precision": share(labels[predicted]),
    }
    return figures if ranks is None else {**figures, "auc": auc_of_ranks(labels, ranks)}


def binary_scores(
    labels: BoolArray,
    predicted: BoolArray,
    scores: FloatArray | None,
    subjects: AnyArray,
    *,
    seed: int = 0,
) -> dict[str, Estimate]:
    """Accuracy, balanced accuracy, sensitivity, specificity, precision and, with scores, AUC."""
    ranks = None if scores is None else dense_ranks(scores)
    rarer = min(labels, ~labels, key=lambda rows: len(set(subjects[rows])))
    return bootstrap(
        lambda rows: binary_figures(
            labels[rows], predicted[rows], None if ranks is None else ranks[rows]
        ),
        subjects,
        seed=seed,
        proportions={
            "accuracy": np.ones(len(labels), dtype=bool),
            "balanced_accuracy": rarer,
            "sensitivity": labels,
            "specificity": ~labels,
            "precision": predicted,
            "auc": rarer,
        },
    )

"""How well each feature separates two classes by itself, and selection on that basis."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from capnokit.learning import metrics
from capnokit.learning.dataset import AnyArray, BoolArray, Dataset
from capnokit.recording import FloatArray

_RESAMPLES = 500


@dataclass(frozen=True)
class FeatureRank:
    """An AUC under 0.5, like a negative r, means that the feature is lower in the positives."""

    name: str
    rows: int
    mean_negative: float
    mean_positive: float
    pearson_r: float
    auc: float
    auc_se: float
    p_value: float | None


@dataclass(frozen=True)
class Selection:
    """A filter: keep features whose strength is `at_least`, and of those the `best` few.

    Strength is |r| for "pearson" and max(AUC, 1 - AUC) for "auc". The strongest always stays.
    """

    by: Literal["pearson", "auc"] = "pearson"
    at_least: float = 0.0
    best: int | None = None

    def choose(self, dataset: Dataset) -> tuple[str, ...]:
        real = dataset.observed()
        strength = np.array([self._strength(real.labels, column) for column in real.features.T])
        order = np.argsort(-strength, kind="stable")[: self.best]
        kept = {order[0], *order[strength[order] >= self.at_least]}
        return tuple(dataset.feature_names[index] for index in sorted(kept))

    def describe(self) -> str:
        measure = "|r|" if self.by == "pearson" else "AUC"
        rule = f"the best {self.best} by {measure}" if self.best else ""
        floor = f"{measure} at least {self.at_least:g}" if self.at_least or not rule else ""
        return ", ".join(filter(None, [rule, floor]))

    def _strength(self, labels: AnyArray, values: FloatArray) -> float:
        if self.by == "pearson":
            return abs(_pearson(labels, values))
        return 0.5 + abs(metrics.auc(labels, values) - 0.5)


def rank_features(dataset: Dataset, *, seed: int = 0) -> list[FeatureRank]:
    """Rank by distance of the AUC from 0.5, each feature on the rows where it is defined.

    With one row per subject the standard error is Hanley and McNeil's and the p-value is
    Student's, as in the papers. With more, both allow for the likeness of one subject's rows.
    """
    real = dataset.observed()
    ranking = []
    for name, column in zip(real.feature_names, real.features.T, strict=True):
        known = np.isfinite(column)
        if len(set(real.labels[known])) == 2:
            ranking.append(
                _rank(name, column[known], real.labels[known], real.subjects[known], seed)
            )
    return sorted(ranking, key=lambda rank: -abs(rank.auc - 0.5))


def _rank(
    name: str, values: FloatArray, labels: BoolArray, subjects: AnyArray, seed: int
) -> FeatureRank:
    area = metrics.auc(labels, values)
    if len(set(subjects)) == len(subjects):
        error = _hanley_mcneil(area, int(labels.sum()), int((~labels).sum()))
    else:
        ranks = metrics.dense_ranks(values)
        draws = metrics.resample_subjects(
            lambda rows: metrics.auc_of_ranks(labels[rows], ranks[rows]), subjects, seed, _RESAMPLES
        )
        error = float(np.nanstd(draws))
    means = float(values[~labels].mean()), float(values[labels].mean())
    p_value = _p_value(values, labels, subjects)
    return FeatureRank(name, len(values), *means, _pearson(labels, values), area, error, p_value)


def _pearson(labels: AnyArray, values: FloatArray) -> float:
    return float(np.corrcoef(labels, values)[0, 1]) if np.ptp(values) else 0.0


def _hanley_mcneil(area: float, positives: int, negatives: int) -> float:
    both_positives = area / (2 - area) - area**2
    both_negatives = 2 * area**2 / (1 + area) - area**2
    spread = area * (1 - area) + (positives - 1) * both_positives + (negatives - 1) * both_negatives
    return math.sqrt(max(spread, 0) / (positives * negatives))


def _p_value(values: FloatArray, labels: BoolArray, subjects: AnyArray) -> float | None:
    """Two-sided test of equal means: Student's t, or its cluster-robust (CR1) form."""
    rows, clusters = len(values), len(set(subjects))
    if clusters < 3 or not np.ptp(values):
        return None
    means = values[~labels].mean(), values[labels].mean()
    residuals = values - np.where(labels, means[1], means[0])
    weights = np.where(labels, 1 / labels.sum(), -1 / (~labels).sum())
    if clusters == rows:
        freedom = rows - 2
        variance = (residuals**2).sum() / freedom * (weights**2).sum()
    else:
        freedom = clusters - 1
        pulls = np.bincount(metrics.dense_ranks(subjects), weights * residuals)
        variance = (pulls**2).sum() * clusters / freedom * (rows - 1) / (rows - 2)
    if not variance:
        return None
    return float(2 * stats.t.sf(abs(means[1] - means[0]) / math.sqrt(variance), freedom))

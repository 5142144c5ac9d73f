"""Everything that is learnt from data: selection, scaling, tuning and the operating point.

`fit` does all of it on the rows it is given, so running it inside each fold leaks nothing.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid

from capnokit.errors import CapnoError
from capnokit.learning import metrics
from capnokit.learning.dataset import AnyArray, BoolArray, Dataset
from capnokit.learning.ranking import Selection
from capnokit.learning.splits import Protocol
from capnokit.recording import FloatArray


@dataclass(frozen=True)
class OperatingPoint:
    """A fixed threshold on the score, or the sensitivity or specificity to aim for."""

    kind: Literal["threshold", "sensitivity", "specificity"]
    value: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.value) if self.kind == "threshold" else 0 < self.value <= 1):
            raise ValueError(f"{self.value} is not a possible {self.kind}")

    def describe(self) -> str:
        if self.kind == "threshold":
            return f"fixed at {self.value:g}"
        return f"chosen inside each fold for a {self.kind} of {self.value:g}"

    def threshold_for(self, labels: BoolArray, scores: FloatArray) -> float:
        """The cut, midway between two scores, that meets the aim at least cost to the other."""
        levels = np.unique(scores[np.isfinite(scores)])
        pad = (np.ptp(levels) or 1) * 1e-3
        cuts = np.r_[levels[0] - pad, (levels[:-1] + levels[1:]) / 2, levels[-1] + pad]
        missed = np.searchsorted(np.sort(scores[labels]), cuts) / labels.sum()
        cleared = np.searchsorted(np.sort(scores[~labels]), cuts) / (~labels).sum()
        reached, other = (1 - missed, cleared)[:: 1 if self.kind == "sensitivity" else -1]
        enough = reached >= min(self.value, reached.max()) - 1e-12
        return float(cuts[np.lexsort((reached, other, enough))[-1]])


@dataclass(frozen=True, eq=False)
class Learner:
    """An unfitted scikit-learn estimator or pipeline, and what to choose for it."""

    name: str
    estimator: Any
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Values to try, by the estimator's parameter names. A tie goes to the earlier value."""
    selection: Selection | None = None
    operating_point: OperatingPoint | None = None
    """None keeps the estimator's own boundary."""
    merit: Callable[[AnyArray, AnyArray], float] = metrics.balanced_accuracy
    """What tuning maximises, given labels and predictions. With two classes, AUC breaks ties."""


@dataclass(frozen=True, eq=False)
class Fitted:
    estimator: Any
    feature_names: tuple[str, ...]
    threshold: float | None
    """None with more than two classes."""
    parameters: Mapping[str, Any]
    converged: bool

    def apply(self, dataset: Dataset) -> tuple[AnyArray, FloatArray]:
        """Return the predicted labels, and the scores (NaN with more than two classes)."""
        rows = dataset.columns(self.feature_names)
        if self.threshold is None:
            return self.estimator.predict(rows), np.full(len(rows), np.nan)
        scores = np.full(len(rows), -np.inf)
        if (asked := ~dataset.ruled_out).any():
            scores[asked] = decision_scores(self.estimator, rows[asked])
        return scores >= self.threshold, scores


def decision_scores(estimator: Any, rows: FloatArray) -> FloatArray:
    """The decision function, or else the positive class's probability."""
    if hasattr(estimator, "decision_function"):
        return np.asarray(estimator.decision_function(rows), dtype=float)
    return np.asarray(estimator.predict_proba(rows)[:, 1], dtype=float)


def fit(dataset: Dataset, learner: Learner, protocol: Protocol | None = None) -> Fitted:
    """Fit on all of `dataset`, tuning on the protocol's inner folds of it."""
    protocol = protocol or Protocol()
    candidates = list(ParameterGrid(dict(learner.grid)))
    point = learner.operating_point
    aim = point if point and point.kind != "threshold" else None
    if len(candidates) == 1 and not aim:
        return _fit_once(dataset, learner, candidates[0], protocol.seed)

    folds = [
        (dataset.take(train), dataset.take(test))
        for train, test in replace(protocol, folds=protocol.inner_folds).split(dataset)
        if len(set(dataset.labels[train][~dataset.ruled_out[train]])) > 1
    ]
    labels = np.concatenate([dataset.labels[:0], *(test.labels for _, test in folds)])
    if len(set(labels)) < 2:
        remedy = "Use more folds, or add recordings of more people."
        raise CapnoError(dataset.name, "has too few subjects to tune inside each fold", remedy)

    trials = []
    for parameters in candidates:
        outputs = [
            _fit_once(train, learner, parameters, protocol.seed).apply(test)
            for train, test in folds
        ]
        predicted, scores = map(np.concatenate, zip(*outputs, strict=True))
        threshold = aim.threshold_for(labels, scores) if aim else None
        merit = learner.merit(labels, predicted if threshold is None else scores >= threshold)
        tie_break = metrics.auc(labels, scores) if dataset.binary else 0.0
        trials.append(((merit, tie_break), parameters, threshold))
    _, parameters, threshold = max(trials, key=lambda trial: trial[0])
    fitted = _fit_once(dataset, learner, parameters, protocol.seed)
    return fitted if threshold is None else replace(fitted, threshold=threshold)


def _fit_once(
    dataset: Dataset, learner: Learner, parameters: Mapping[str, Any], seed: int
) -> Fitted:
    names = learner.selection.choose(dataset) if learner.selection else dataset.feature_names
    estimator = clone(learner.estimator).set_params(**parameters)
    rows, labels = dataset.columns(names)[~dataset.ruled_out], dataset.labels[~dataset.ruled_out]
    for name, value in estimator.get_params().items():
        if name.endswith("random_state") and value is None:
            estimator.set_params(**{name: seed})
        elif name.endswith("n_neighbors") and value > len(rows):
            estimator.set_params(**{name: len(rows)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        estimator.fit(rows, labels)
    converged = not any(issubclass(entry.category, ConvergenceWarning) for entry in caught)

    threshold = None
    if learner.operating_point and learner.operating_point.kind == "threshold":
        threshold = learner.operating_point.value
    elif dataset.binary:
        threshold = 0.0 if hasattr(estimator, "decision_function") else 0.5
    return Fitted(estimator, names, threshold, parameters, converged)

"""Nested cross-validation: every row is predicted by a model that never met its subject."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from capnokit.errors import CapnoError
from capnokit.learning import metrics
from capnokit.learning.dataset import AnyArray, Dataset, IndexArray
from capnokit.learning.learner import Learner, fit
from capnokit.learning.splits import Protocol
from capnokit.parallel import run_all
from capnokit.progress import Progress
from capnokit.recording import FloatArray


@dataclass(frozen=True, eq=False)
class Predictions:
    """One held-out prediction for each scored row, in the data set's order."""

    rows: IndexArray
    labels: AnyArray
    subjects: AnyArray
    predicted: AnyArray
    margins: FloatArray
    """Scores on one scale for all folds, with the threshold at 0. NaN beyond two classes."""

    def binary_scores(self, seed: int = 0) -> dict[str, metrics.Estimate]:
        return metrics.binary_scores(
            self.labels, self.predicted, self.margins, self.subjects, seed=seed
        )

    def binary_figures(self) -> dict[str, float]:
        """The same figures without intervals, which is far quicker."""
        ranks = metrics.dense_ranks(self.margins)
        return metrics.binary_figures(self.labels, self.predicted, ranks)


def cross_validate(
    dataset: Dataset,
    learner: Learner,
    protocol: Protocol | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Predictions:
    """Run the whole of `fit` on each training part, and predict the rest."""
    protocol = protocol or Protocol()
    dataset.require_trainable()
    folds = protocol.split(dataset)
    work = partial(_run_fold, dataset, learner, protocol)
    outputs = run_all(work, folds, jobs=jobs, progress=progress)
    predicted, margins = map(np.concatenate, zip(*outputs, strict=True))
    tested = np.concatenate([test for _, test in folds])
    order = np.argsort(tested)
    rows = tested[order]
    return Predictions(
        rows, dataset.labels[rows], dataset.subjects[rows], predicted[order], margins[order]
    )


def _run_fold(
    dataset: Dataset, learner: Learner, protocol: Protocol, fold: tuple[IndexArray, IndexArray]
) -> tuple[AnyArray, FloatArray]:
    train, test = map(dataset.take, fold)
    if len(set(train.labels[~train.ruled_out])) < 2:
        remedy = "Use more folds, or add recordings of more people."
        raise CapnoError(dataset.name, "leaves a fold with only one class to learn from", remedy)
    fitted = fit(train, learner, protocol)
    predicted, scores = fitted.apply(test)
    if fitted.threshold is None:
        return predicted, scores
    # Tuning gives each fold's scores another scale. A probability's scale is fixed already.
    unbounded = hasattr(fitted.estimator, "decision_function")
    spread = fitted.apply(train.observed())[1].std() if unbounded else 1.0
    return predicted, (scores - fitted.threshold) / (spread or 1.0)

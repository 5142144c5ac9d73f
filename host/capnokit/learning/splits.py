"""Divide rows into folds so that no subject is both learnt from and tested."""

from dataclasses import dataclass

import numpy as np

from capnokit.errors import CapnoError
from capnokit.learning.dataset import AnyArray, Dataset, IndexArray


@dataclass(frozen=True)
class Protocol:
    """How a model is validated."""

    folds: int | None = 5
    """None leaves one subject out at a time."""
    by_subject: bool = True
    """False splits rows at random, as the papers do. That flatters a model."""
    inner_folds: int = 3
    """Folds of each training part on which tuning is scored."""
    seed: int = 0

    def __post_init__(self) -> None:
        if (self.folds is not None and self.folds < 2) or self.inner_folds < 2:
            raise ValueError("validation needs at least 2 folds")

    def describe(self, dataset: Dataset) -> str:
        units = len(set(self._units(dataset)[~dataset.augmented]))
        if self.folds is None or self.folds >= units:
            return "leave one subject out" if self.by_subject else "leave one out, subjects ignored"
        grouping = "split by subject" if self.by_subject else "split at random, subjects ignored"
        return f"{self.folds}-fold, {grouping}"

    def split(self, dataset: Dataset) -> list[tuple[IndexArray, IndexArray]]:
        """Return (training rows, test rows) for each fold. Each scored row is tested once."""
        if self.by_subject and not dataset.subjects_known:
            remedy = "Add a subject column, or accept optimistic scores with --ignore-subjects."
            raise CapnoError(dataset.name, "does not say who the subjects are", remedy)
        scored = np.flatnonzero(~dataset.augmented)
        fold_of = _deal(self._units(dataset)[scored], dataset.labels[scored], self.folds, self.seed)
        pairs = []
        for fold in np.unique(fold_of):
            test = scored[fold_of == fold]
            held_out = dataset.augmented & np.isin(dataset.subjects, dataset.subjects[test])
            held_out[test] = True
            pairs.append((np.flatnonzero(~held_out), test))
        return pairs

    def _units(self, dataset: Dataset) -> AnyArray:
        return dataset.subjects if self.by_subject else np.arange(len(dataset))


def _deal(units: AnyArray, labels: AnyArray, folds: int | None, seed: int) -> IndexArray:
    """Give each unit whole to the fold that has least of its classes, weightiest units first.

    Unlike StratifiedGroupKFold, this accepts a class with fewer rows than there are folds, and
    leaves no fold empty.
    """
    unit_of = np.unique(units, return_inverse=True)[1]
    class_of = np.unique(labels, return_inverse=True)[1]
    count = unit_of.max() + 1
    if folds is None or folds >= count:
        return unit_of
    shares = np.zeros((count, class_of.max() + 1))
    np.add.at(shares, (unit_of, class_of), 1)
    shares /= shares.sum(axis=0)
    # The jitter lets the seed change the folds even when no two units are the same size.
    weight = shares.max(axis=1) * np.random.default_rng(seed).uniform(0.5, 1, count)
    load = np.zeros((folds, shares.shape[1]))
    fold_of = np.zeros(count, dtype=np.intp)
    for unit in np.argsort(-weight, kind="stable"):
        overlap = (load * shares[unit]).sum(axis=1)
        fold_of[unit] = np.lexsort((load.sum(axis=1), overlap))[0]
        load[fold_of[unit]] += shares[unit]
    return fold_of[unit_of]

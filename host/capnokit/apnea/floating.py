"""Sequential floating forward selection (Pudil, Novovičová and Kittler 1994)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from capnokit.learning.dataset import Dataset
from capnokit.learning.ranking import Selection

Subset = frozenset[int]

# Many texture features are near copies of one another; this keeps their fit well posed.
_RIDGE = 1e-3


def floating_search(merit: Callable[[Subset], float], among: int, size: int) -> Subset:
    """Add the best feature, then drop earlier ones while that beats the best smaller subset."""
    merit = cache(merit)
    best: dict[int, Subset] = {}
    chosen: Subset = frozenset()
    while len(chosen) < size:
        chosen = max((chosen | {f} for f in range(among) if f not in chosen), key=merit)
        chosen = best[len(chosen)] = max(best.get(len(chosen), chosen), chosen, key=merit)
        while len(chosen) > 2:
            smaller = max((chosen - {f} for f in sorted(chosen)), key=merit)
            if merit(smaller) <= merit(best[len(smaller)]):
                break
            chosen = best[len(smaller)] = smaller
    return chosen


@dataclass(frozen=True)
class FloatingSelection(Selection):
    """Keep the `best` features that together explain most of the label, by least squares."""

    def choose(self, dataset: Dataset) -> tuple[str, ...]:
        real = dataset.observed()
        rows = (real.features - real.features.mean(axis=0)) / (real.features.std(axis=0) + 1e-12)
        among = rows.shape[1]
        gram = rows.T @ rows / len(rows) + _RIDGE * np.eye(among)
        cross = rows.T @ real.labels / len(rows)

        def explained(subset: Subset) -> float:
            columns = sorted(subset)
            return float(
                cross[columns] @ np.linalg.solve(gram[columns][:, columns], cross[columns])
            )

        chosen = floating_search(explained, among, min(self.best or among, among))
        return tuple(dataset.feature_names[index] for index in sorted(chosen))

    def describe(self) -> str:
        return f"{self.best} by floating search"

"""A Gaussian radial basis network, grown a unit at a time by orthogonal least squares."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["RBFNetwork"]

# Bounds the rows-by-candidates matrix that growing holds in memory.
_MOST_CANDIDATES = 1000
# A candidate with less than this share of its energy left repeats the units already chosen.
_INDEPENDENT = 1e-10


class RBFNetwork(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Regress on `bias + sum(weight * exp(-|x - centre|**2 / width**2))`.

    The centres are training rows. Each step adds the one that lowers the penalised squared error
    most once every weight is refitted. Nothing is random. All units share one width, so put a
    scaler in front.

    Parameters
    ----------
    max_units : stop growing at this many units.
    goal_mse : stop as soon as the training mean squared error is this low.
    width : in the inputs' unit. "scale" is the RMS distance between two training rows.
    alpha : ridge penalty on the weights. It keeps them small enough for single precision.
    levels : `(lowest, highest)` makes `predict` give a whole number in that range, halves
        rounding up. `output` is always the unrounded value.

    Attributes
    ----------
    centres_, weights_, bias_, width_ : the fitted network.
    mse_path_ : training mean squared error with 0, 1, 2... units.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "max_units": [Interval(Integral, 1, None, closed="left")],
        "goal_mse": [Interval(Real, 0, None, closed="left")],
        "width": [StrOptions({"scale"}), Interval(Real, 0, None, closed="neither")],
        "alpha": [Interval(Real, 0, None, closed="left")],
        "levels": [tuple, list, None],
    }

    def __init__(
        self,
        max_units: int = 30,
        *,
        goal_mse: float = 0.0,
        width: float | str = "scale",
        alpha: float = 1e-3,
        levels: tuple[int, int] | None = None,
    ) -> None:
        self.max_units = max_units
        self.goal_mse = goal_mse
        self.width = width
        self.alpha = alpha
        self.levels = levels

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self._validate_params()
        self._validate_levels()
        rows, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        target = target.astype(np.float64)
        spread = float(np.sqrt(2 * rows.var(axis=0).sum())) or 1.0
        self.width_ = spread if self.width == "scale" else float(self.width)

        candidates = np.unique(rows, axis=0)
        if len(candidates) > _MOST_CANDIDATES:
            candidates = candidates[
                np.linspace(0, len(candidates) - 1, _MOST_CANDIDATES, dtype=int)
            ]
        responses = self._responses(rows, candidates)
        # Centring both sides fits the bias, and leaves it out of the penalty.
        means = responses.mean(axis=0)
        chosen, self.weights_, self.mse_path_ = self._grow(
            responses - means, target - target.mean()
        )
        self.centres_ = candidates[chosen]
        self.bias_ = float(target.mean() - means[chosen] @ self.weights_)
        return self

    def output(self, X: ArrayLike) -> NDArray[np.float64]:
        """The network's output before any rounding to `levels`."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(self.bias_ + self._responses(rows, self.centres_) @ self.weights_)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        output = self.output(X)
        if self.levels is None:
            return output
        return np.floor(np.clip(output, *self.levels) + 0.5).astype(np.int64)

    def _validate_levels(self) -> None:
        levels = self.levels
        if levels is None:
            return
        whole = all(isinstance(level, Integral) for level in levels)
        if not (whole and len(levels) == 2 and levels[0] < levels[1]):
            raise ValueError(f"levels must be two rising whole numbers, not {levels!r}")

    def _responses(self, rows: ArrayLike, centres: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.exp(-cdist(rows, centres, "sqeuclidean") / self.width_**2))

    def _grow(
        self, responses: NDArray[np.float64], target: NDArray[np.float64]
    ) -> tuple[list[int], NDArray[np.float64], NDArray[np.float64]]:
        """Choose columns of `responses`; return them, their weights and the error at each step.

        This is Gram-Schmidt done on inner products: `energy` and `overlap` are each candidate's
        with itself and with the target, after the chosen columns have been projected out.
        """
        energy = (responses**2).sum(axis=0) + self.alpha
        exhausted = _INDEPENDENT * energy
        overlap = target @ responses
        projections = np.empty((0, responses.shape[1]))
        coordinates: list[float] = []
        chosen: list[int] = []
        weights: NDArray[Any] = np.empty(0)
        errors = [float(np.mean(target**2))]
        while len(chosen) < self.max_units and errors[-1] > self.goal_mse:
            gain = np.divide(overlap**2, energy, np.zeros_like(energy), where=energy > exhausted)
            best = int(gain.argmax())
            if gain[best] <= _INDEPENDENT * errors[0]:
                break
            products = responses[:, best] @ responses - projections[:, best] @ projections
            products[best] += self.alpha
            length = np.sqrt(energy[best])
            projections = np.vstack([projections, products / length])
            coordinates.append(overlap[best] / length)
            overlap = overlap - coordinates[-1] * projections[-1]
            energy = energy - projections[-1] ** 2
            energy[best] = 0
            chosen.append(best)
            weights = np.linalg.solve(np.triu(projections[:, chosen]), coordinates)
            errors.append(float(np.mean((target - responses[:, chosen] @ weights) ** 2)))
        return chosen, weights, np.array(errors)

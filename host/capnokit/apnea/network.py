"""Apply a fitted logistic regression or perceptron with NumPy alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from capnokit.recording import FloatArray

_ACTIVATIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
}


@dataclass(frozen=True, eq=False)
class Network:
    """Dense layers, each a matrix whose last row is the bias, and a logistic output."""

    layers: tuple[FloatArray, ...]
    activation: str
    vote: float
    """Its weight in a committee."""

    @classmethod
    def from_estimator(cls, estimator: Any, vote: float) -> Self:
        """Copy a two-class LogisticRegression or MLPClassifier."""
        if hasattr(estimator, "coef_"):
            return cls((np.vstack([estimator.coef_.T, estimator.intercept_]),), "relu", vote)
        layers = zip(estimator.coefs_, estimator.intercepts_, strict=True)
        return cls(tuple(map(np.vstack, layers)), estimator.activation, vote)

    def probability(self, rows: FloatArray) -> FloatArray:
        *hidden, output = self.layers
        for layer in hidden:
            rows = _ACTIVATIONS[self.activation](rows @ layer[:-1] + layer[-1])
        return np.asarray(0.5 + 0.5 * np.tanh((rows @ output[:-1, 0] + output[-1, 0]) / 2))


@dataclass(frozen=True, eq=False)
class Committee:
    """Networks that see the same standardised features, and whose probabilities are averaged."""

    features: tuple[str, ...]
    mean: FloatArray
    scale: FloatArray
    networks: tuple[Network, ...]

    @classmethod
    def from_pipeline(cls, pipeline: Any, features: tuple[str, ...]) -> Self:
        """Copy a StandardScaler followed by one estimator, or by a soft vote of several."""
        scaler, last = pipeline[0], pipeline[-1]
        members, votes = getattr(last, "estimators_", [last]), getattr(last, "weights", [1])
        networks = tuple(map(Network.from_estimator, members, votes))
        return cls(features, scaler.mean_, scaler.scale_, networks)

    def probability(self, features: Mapping[str, FloatArray]) -> FloatArray:
        """NaN where a feature is."""
        rows = (
            np.column_stack([features[name] for name in self.features]) - self.mean
        ) / self.scale
        total = sum(network.vote * network.probability(rows) for network in self.networks)
        return np.asarray(total / sum(network.vote for network in self.networks))

    def to_json(self) -> dict[str, Any]:
        return {
            "features": self.features,
            "mean": _listed(self.mean, 9),
            "scale": _listed(self.scale, 9),
            "networks": [
                {
                    "activation": n.activation,
                    "vote": n.vote,
                    "layers": [_listed(layer, 5) for layer in n.layers],
                }
                for n in self.networks
            ],
        }

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Self:
        networks = tuple(
            Network(
                tuple(np.array(layer, float) for layer in n["layers"]), n["activation"], n["vote"]
            )
            for n in document["networks"]
        )
        mean, scale = (np.array(document[key], float) for key in ("mean", "scale"))
        committee = cls(tuple(document["features"]), mean, scale, networks)
        with np.errstate(all="ignore"):
            trial = committee.probability(dict.fromkeys(committee.features, np.ones(1)))
        if not np.isfinite(trial).all():
            raise ValueError("its weights give no probability")
        return committee


def _listed(values: FloatArray, decimals: int) -> Any:
    return np.round(values.astype(float), decimals).tolist()

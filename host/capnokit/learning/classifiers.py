"""The classifiers on offer by name, each with a small grid. All of them can be exported."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from capnokit.errors import CapnoError
from capnokit.learning.learner import Learner

# libsvm can take minutes on a high-order kernel with overlapping classes.
_SVM_MAX_ITERATIONS = 200_000
POLYNOMIAL_ORDERS = (1, 2, 3, 4, 5, 6)


def scaled(name: str, estimator: Any, **grid: Sequence[Any]) -> Learner:
    """A learner that standardises its features first."""
    pipeline = Pipeline([("scale", StandardScaler()), ("model", estimator)])
    return Learner(name, pipeline, {f"model__{key}": values for key, values in grid.items()})


def svm(kernel: str, **parameters: Any) -> Any:
    """A support vector machine that weighs the classes equally, however many rows each has."""
    defaults = {"class_weight": "balanced", "coef0": 1.0, "max_iter": _SVM_MAX_ITERATIONS}
    return SVC(kernel=kernel, **{**defaults, **parameters})


def _polynomial(name: str, orders: Sequence[int]) -> Learner:
    return scaled(name, svm("poly"), C=(0.1, 1, 10), degree=orders)


# Each grid starts with its simplest model, which therefore wins a tie.
_MAKERS: dict[str, Callable[[str], Learner]] = {
    "svm-linear": lambda name: scaled(name, svm("linear"), C=(0.1, 1, 10, 100)),
    "svm-rbf": lambda name: scaled(name, svm("rbf"), C=(1, 10, 100, 1000), gamma=(0.01, 0.1, 1)),
    "svm-poly": partial(_polynomial, orders=POLYNOMIAL_ORDERS),
    **{f"svm-poly{n}": partial(_polynomial, orders=(n,)) for n in POLYNOMIAL_ORDERS},
    "logistic": lambda name: scaled(
        name, LogisticRegression(class_weight="balanced", max_iter=1000), C=(0.1, 1, 10)
    ),
    "tree": lambda name: Learner(
        name,
        DecisionTreeClassifier(class_weight="balanced"),
        {"max_depth": (2, 3, 5, 8), "min_samples_leaf": (5, 1)},
    ),
    "forest": lambda name: Learner(
        name, RandomForestClassifier(30, class_weight="balanced"), {"max_depth": (3, 6)}
    ),
    "bayes": lambda name: scaled(name, GaussianNB(priors=[0.5, 0.5])),
    "knn": lambda name: scaled(
        name, KNeighborsClassifier(algorithm="brute"), n_neighbors=(9, 5, 3, 2, 1)
    ),
}
CLASSIFIERS = tuple(_MAKERS)


def classifier(name: str) -> Learner:
    if name not in _MAKERS:
        raise CapnoError(name, "is not a classifier", f"Choose from {', '.join(CLASSIFIERS)}.")
    return _MAKERS[name](name)

"""Data, and scikit-learn's answers in the form that a generated module gives them."""

import warnings
from types import SimpleNamespace

import numpy as np
from sklearn.base import is_classifier

from capnogen import to_micropython


def data(rows=120, features=4, classes=2, seed=0):
    """Overlapping classes on features of unlike scale and offset; `classes=0` is regression."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(rows, features))
    target = z[:, 0] + np.sin(2 * z[:, -1]) + 0.5 * rng.normal(size=rows)
    if classes:
        target = np.digitize(target, np.quantile(target, np.arange(1, classes) / classes))
    return z * np.resize([1, 0.3, 3, 1], features) + np.resize([0, 1, -4, 2], features), target


def fitted(model, rows, target):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(rows, target)


def generated(model, **options):
    names = {}
    exec(to_micropython(model, **options), names)
    return SimpleNamespace(**names)


def expected_scores(model, rows):
    if not is_classifier(model):
        return model.predict(rows)
    if hasattr(model, "decision_function"):
        return model.decision_function(rows)
    probabilities = model.predict_proba(rows)
    return probabilities[:, 1] if probabilities.shape[1] == 2 else probabilities

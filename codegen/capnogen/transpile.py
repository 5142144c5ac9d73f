"""Choose the writer for a model, and put the module together."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from m2cgen.assemblers import SUPPORTED_MODELS, SklearnLinearModelAssembler
from sklearn import ensemble, naive_bayes, neighbors, neural_network, svm, tree
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from capnogen import decisions, pipeline
from capnogen.bayes import write_bayes
from capnogen.columns import Column
from capnogen.errors import Unwritable, refusal
from capnogen.linear import write_linear
from capnogen.module import Module
from capnogen.neighbours import write_neighbours
from capnogen.networks import write_perceptron, write_radial_basis
from capnogen.rbf_network import RBFNetwork
from capnogen.svm import write_svm
from capnogen.trees import write_trees

Writer = Callable[[Any, Module, list[Column]], str]
"""Adds the body of `score` to the module, and returns the source of `predict`."""

# By exact type: a subclass may predict something else.
_WRITERS: dict[type, Writer] = {
    **dict.fromkeys([svm.SVC, svm.NuSVC, svm.SVR, svm.NuSVR], write_svm),
    tree.DecisionTreeClassifier: write_trees,
    tree.DecisionTreeRegressor: write_trees,
    tree.ExtraTreeClassifier: write_trees,
    tree.ExtraTreeRegressor: write_trees,
    ensemble.RandomForestClassifier: write_trees,
    ensemble.RandomForestRegressor: write_trees,
    ensemble.ExtraTreesClassifier: write_trees,
    ensemble.ExtraTreesRegressor: write_trees,
    naive_bayes.GaussianNB: write_bayes,
    neighbors.KNeighborsClassifier: write_neighbours,
    neighbors.KNeighborsRegressor: write_neighbours,
    neural_network.MLPClassifier: write_perceptron,
    neural_network.MLPRegressor: write_perceptron,
    RBFNetwork: write_radial_basis,
}
_MODELS = "SVMs, trees, forests, linear models, GaussianNB, k-NN, MLPs and RBFNetwork"
_TRANSFORMERS = "the four column scalers, feature selectors and PolynomialFeatures"
# Stock m2cgen's output for as large a model would take about all that a Pico can spare.
_CODE_BYTES = 60_000


def to_micropython(
    model: Any,
    *,
    feature_names: Sequence[str] | None = None,
    threshold: float | None = None,
    code_bytes: int = _CODE_BYTES,
) -> str:
    """Return the source of a self-contained module, for MicroPython and CPython alike.

    `model` is a fitted estimator, pipeline or search. In the module, `x` is one row of inputs:

    - `predict(x)` is the class label, or a regressor's value.
    - `score(x)` is the model's `decision_function` if it has one, else its `predict_proba`, else
      its value. For two classes it is one float that rises with `classes_[1]`, otherwise a list.

    A row of the wrong length raises ValueError. If an input that matters is NaN, so is the score,
    and a classifier's `predict` raises ValueError; trees route NaN as scikit-learn's do.

    `feature_names` only go into a comment. With `threshold`, a two-class `predict` gives
    `classes_[1]` for a score of at least that, in place of the model's own boundary.

    Some trees and kernels are quicker as code, and several times smaller as tables. They stay code
    while that takes at most about `code_bytes` of a board's RAM; 0 asks for the smallest module.

    Raises UnsupportedModelError, naming what it refuses.
    """
    steps = list(pipeline.steps_of(model))
    if not steps:
        raise refusal(model, "has no estimator")
    *transformers, estimator = steps
    write = _writer(estimator)
    for step in transformers:
        if not pipeline.is_transformer(step):
            raise refusal(step, f"is not supported in a pipeline, only {_TRANSFORMERS} are")
    for step in steps:
        try:
            check_is_fitted(step)
        except NotFittedError:
            raise refusal(step, "is not fitted") from None
    two_classes = len(getattr(estimator, "classes_", ())) == 2
    if threshold is not None and not (two_classes and math.isfinite(threshold)):
        raise ValueError("a threshold must be finite, and needs a model with two classes")

    module = Module(steps[0].n_features_in_, code_bytes)
    columns = [Column(source) for source in module.inputs]
    for step in transformers:
        columns = pipeline.transform(step, module, columns)
    try:
        predict = write(estimator, module, columns)
        if threshold is not None:
            predict = decisions.by_threshold(estimator.classes_, f">= {float(threshold)!r}")
    except Unwritable as reason:
        raise refusal(estimator, str(reason)) from None
    return heading(steps, feature_names) + module.source(predict)


def _writer(estimator: Any) -> Writer:
    kind = type(estimator)
    m2cgen_name = f"{kind.__module__.partition('.')[0]}_{kind.__name__}"
    if SUPPORTED_MODELS.get(m2cgen_name) is SklearnLinearModelAssembler:
        return write_linear
    if kind not in _WRITERS:
        raise refusal(estimator, f"is not supported, only {_MODELS} are")
    return _WRITERS[kind]


def heading(steps: Sequence[Any], feature_names: Sequence[str] | None) -> str:
    if feature_names is None:
        feature_names = getattr(steps[0], "feature_names_in_", [])
    elif len(feature_names) != steps[0].n_features_in_:
        raise ValueError(f"{len(feature_names)} names for {steps[0].n_features_in_} features")
    # Names start on line 3: in the first two, "coding: ..." would set the file's encoding.
    lines = ["Generated by capnogen from", " > ".join(type(step).__name__ for step in steps)]
    lines += [f"x{i}: {str(name)!a}" for i, name in enumerate(feature_names)]
    return "".join(f"# {line}\n" for line in lines) + "\n"

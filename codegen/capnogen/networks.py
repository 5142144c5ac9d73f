"""Multi-layer perceptrons and radial basis networks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from capnogen import decisions, kernels
from capnogen.columns import Column, fold
from capnogen.errors import refusal
from capnogen.expressions import Expr, Floats, dense, dot, number, total
from capnogen.module import Module, listed


def write_perceptron(model: Any, module: Module, columns: list[Column]) -> str:
    if model.n_outputs_ > 1 and model.out_activation_ != "softmax":
        raise refusal(model, "has several outputs")
    if model.out_activation_ not in ("identity", "logistic", "softmax"):
        raise refusal(model, f"has loss={model.loss!r}")
    if is_classifier(model) and len(model.classes_) < 2:
        raise refusal(model, "was fitted on one class")

    layers = [(dense(w).T, dense(b)) for w, b in zip(model.coefs_, model.intercepts_, strict=True)]
    inputs, *first = fold(columns, *layers[0])
    inputs = [module.shared(expr) for expr in inputs]
    *hidden, last = [first, *layers[1:]]
    for weights, biases in hidden:
        _layer(module, inputs, weights, biases, _activation(module, model.activation))
        names = [f"h{i}" for i in range(len(biases))]
        module.add(f"{listed(names)} = s")
        inputs = [module.local(name) for name in names]
    _layer(module, inputs, last[0], last[1], "v")

    if not is_classifier(model):
        module.add("return s[0]")
        return decisions.AS_SCORE
    module.add(f"return {module.softmax('s') if model.n_outputs_ > 1 else module.sigmoid('s[0]')}")
    return decisions.by_probability(model.classes_)


def _layer(
    module: Module, inputs: Sequence[Expr], weights: Floats, biases: Floats, activation: str
) -> None:
    """Leave the layer's outputs in the list `s`."""
    module.add("s = []")
    for bias, *row in module.rows(np.column_stack([biases, weights]), "bias, then weights"):
        module.assign("v", total([bias, dot(row, inputs)]))
        module.add(f"s.append({activation})")


def _activation(module: Module, name: str) -> str:
    """The activation of `v`, written so that NaN stays NaN."""
    if name == "logistic":
        return module.sigmoid("v")
    if name == "tanh":
        return f"{module.imported('math', 'tanh')}(v)"
    return {"relu": "0.0 if v < 0 else v", "identity": "v"}[name]


def write_radial_basis(model: Any, module: Module, columns: list[Column]) -> str:
    module.assign("s", number(model.bias_))
    # A network with no units gets one of no weight, to carry NaN through as the others do.
    centres = model.centres_ if len(model.centres_) else np.zeros((1, len(columns)))
    weights = model.weights_ if len(model.centres_) else np.zeros(1)
    units = kernels.gaussian(module, columns, centres, model.width_**-2)
    kernels.accumulate(module, units, weights[None], ["s"])
    module.add("return s")
    if model.levels is None:
        return decisions.AS_SCORE
    low, high = map(int, model.levels)
    level = f"{low} + int(min(max(s, {low}), {high}) - {low - 0.5})"
    return decisions.predict_function(f"s = score(x)\n{decisions.reject_nan('s')}return {level}")

"""k-nearest neighbours: one pass over a packed table of the training rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils
from sklearn.base import is_classifier

from capnogen import decisions
from capnogen.columns import Column, centre
from capnogen.errors import refusal
from capnogen.expressions import Expr, dense, number, total
from capnogen.kernels import squared_distance
from capnogen.module import Module

_POWERS = {"euclidean": 2, "l2": 2, "manhattan": 1, "cityblock": 1, "l1": 1}

_KEEP_IF_NEAR = """\
if d < limit:
    nearest[-1] = d, {target}
    nearest.sort()
    limit = nearest[-1][0]
"""


def write_neighbours(model: Any, module: Module, columns: list[Column]) -> str:
    power = _power(model)
    if model.weights not in (None, "uniform", "distance"):
        raise refusal(model, "has a function as weights")
    if model._y.size != model.n_samples_fit_:
        raise refusal(model, "has several outputs")
    if model.n_neighbors > model.n_samples_fit_:
        raise refusal(model, "has n_neighbors above its number of training rows")

    inputs, points = centre(columns, dense(model._fit_X))
    inputs = [module.shared(expr) for expr in inputs]
    module.add(f'limit = float("inf")\nnearest = [(limit, 0)] * {model.n_neighbors}')
    for target, *point in module.rows(np.column_stack([model._y, points]), "target, then inputs"):
        module.assign("d", _distance(module, inputs, point, power))
        module.add(_KEEP_IF_NEAR.format(target=module.code(target)))

    class_count = len(model.classes_) if is_classifier(model) else 0
    is_vector = class_count not in (0, 2)
    unknown = f'[float("nan")] * {class_count}' if is_vector else 'float("nan")'
    module.add(f'if limit == float("inf"):\n    return {unknown}')
    module.add(f"s = {f'[0] * {class_count}' if is_vector else 0}\nweights = 0")
    with module.block("for d, target in nearest"):
        # A row that equals the input takes all the weight.
        by_distance = f"d ** {-1 / power!r} if nearest[0][0] else int(d == 0)"
        module.add(f"weight = {by_distance if model.weights == 'distance' else 1}")
        module.add("s[int(target)] += weight" if is_vector else "s += weight * target")
        module.add("weights += weight")
    module.add("return [v / weights for v in s]" if is_vector else "return s / weights")
    return decisions.by_probability(model.classes_) if class_count else decisions.AS_SCORE


def _power(model: Any) -> float:
    metric, options = model.effective_metric_, model.effective_metric_params_
    name = metric if isinstance(metric, str) else "a function"
    power = options.get("p") if name == "minkowski" else _POWERS.get(name)
    if power is None or not math.isfinite(power):
        raise refusal(model, f"has metric {name}; only Minkowski distances are supported")
    if options.get("w") is not None:
        raise refusal(model, "has weights in metric_params")
    return float(power)


def _distance(module: Module, inputs: Sequence[Expr], point: Sequence[Expr], power: float) -> Expr:
    """The distance to the `power`, which ranks rows as the distance does."""
    if power == 2:
        return squared_distance(module, inputs, point)
    gaps = [ast.AbsExpr(utils.sub(a, b)) for a, b in zip(inputs, point, strict=True)]
    return total(gaps if power == 1 else [ast.PowExpr(gap, number(power)) for gap in gaps])

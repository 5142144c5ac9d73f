"""Boosted trees in whole numbers, for code that must never allocate: a board's floats always do."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils
from sklearn.ensemble import HistGradientBoostingClassifier

from capnogen.errors import refusal
from capnogen.expressions import Expr, whole
from capnogen.module import Module
from capnogen.transpile import heading

_SMALL_INT_MAX = 2**30 - 1


def to_integer_micropython(
    model: Any, *, scale: int = 16, feature_names: Sequence[str] | None = None
) -> str:
    """Return the source of a module whose `score(x)` takes and returns small integers only.

    `model` is a fitted HistGradientBoostingClassifier of two classes, and `x` a row of whole
    numbers, for which every tree takes scikit-learn's branch. The score is the `decision_function`
    times `scale`, with each tree's share rounded. From 0 up it stands for `classes_[1]`.

    Raises UnsupportedModelError, naming what it refuses.
    """
    if type(model) is not HistGradientBoostingClassifier:
        raise refusal(model, "is not supported in integers, only HistGradientBoostingClassifier is")
    if not hasattr(model, "classes_"):
        raise refusal(model, "is not fitted")
    if len(model.classes_) != 2 or model.is_categorical_ is not None:
        raise refusal(model, "must have two classes, and no categorical input")
    # scikit-learn has no public view of these trees.
    trees = [predictors[0].nodes for predictors in model._predictors]
    start = round(scale * float(model._baseline_prediction[0, 0]))
    largest_sum = abs(start) + scale * sum(np.abs(nodes["value"]).max() + 1 for nodes in trees)
    largest_edge = max(np.abs(nodes["num_threshold"]).max() for nodes in trees)
    if max(largest_sum, largest_edge) > _SMALL_INT_MAX:
        raise refusal(model, "has a split or a score that outgrows a small integer")

    module = Module(model.n_features_in_, code_bytes=0)
    module.add(f"s = {start}")
    for nodes in trees:
        module.add(f"s += {_choice(module, _assemble(nodes, 0, module.inputs, scale))}")
    module.add("return s")
    return heading([model], feature_names) + module.source("")


def _assemble(nodes: Any, index: int, inputs: Sequence[Expr], scale: int) -> Expr:
    node = nodes[index]
    if node["is_leaf"]:
        return whole(round(scale * float(node["value"])))
    test = utils.lte(inputs[node["feature_idx"]], whole(math.floor(node["num_threshold"])))
    sides = (_assemble(nodes, node[side], inputs, scale) for side in ("left", "right"))
    return ast.IfExpr(test, *sides)


def _choice(module: Module, tree: Expr) -> str:
    """One conditional expression, which takes less bytecode than a statement for each leaf."""
    if not isinstance(tree, ast.IfExpr):
        return module.code(tree)
    left, right = _choice(module, tree.body), _choice(module, tree.orelse)
    return left if left == right else f"({left} if {module.code(tree.test)} else {right})"

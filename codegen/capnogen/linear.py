"""Linear models, through m2cgen's assembler, with the scalers folded into the coefficients."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import SklearnLinearModelAssembler
from m2cgen.assemblers.linear import _linear_to_ast
from sklearn.base import is_classifier

from capnogen import decisions
from capnogen.columns import Column, fold
from capnogen.errors import refusal
from capnogen.expressions import DIGITS, Expr, Floats, dense, number, total
from capnogen.module import Module

# m2cgen recurses once per term, so a wider model is assembled in parts.
_PART = 32


def write_linear(model: Any, module: Module, columns: list[Column]) -> str:
    assembler = SklearnLinearModelAssembler(model)
    weights = np.atleast_2d(dense(assembler._get_coef()))
    biases = np.broadcast_to(np.ravel(assembler._get_intercept()), len(weights))
    binarizer = getattr(model, "_label_binarizer", None)
    multilabel = binarizer is not None and binarizer.y_type_.startswith("multilabel")
    if multilabel or (len(weights) > 1 and not is_classifier(model)):
        raise refusal(model, "has several outputs")

    scores = linear_scores(module, columns, weights, biases)
    module.add(f"return {module.code(ast.VectorVal(scores) if len(scores) > 1 else scores[0])}")
    if not is_classifier(model):
        return decisions.AS_SCORE
    if len(model.classes_) == 2:
        return decisions.by_threshold(model.classes_, "> 0")
    return decisions.by_largest(model.classes_)


def linear_scores(
    module: Module, columns: Sequence[Column], weights: Floats, biases: Floats
) -> list[Expr]:
    """One expression for each row of `weights`."""
    inputs, weights, biases = fold(columns, weights, biases)
    if len(weights) > 1:
        inputs = [module.shared(expr) for expr in inputs]
    # A large bias means large terms that cancel; doubles then keep their lead with more digits.
    digits = DIGITS + int(math.log10(np.clip(np.nan_to_num(np.abs(biases).max()), 1, 1e8)))

    def adapted(expr: Expr, start: int) -> Expr:
        if isinstance(expr, ast.FeatureRef):
            return inputs[start + expr.index]
        if isinstance(expr, ast.NumVal):
            return number(expr.value, digits)
        return ast.BinNumExpr(adapted(expr.left, start), adapted(expr.right, start), expr.op)

    return [
        total(
            [
                adapted(_linear_to_ast(row[start : start + _PART], 0 if start else bias), start)
                for start in range(0, len(row), _PART)
            ]
        )
        for row, bias in zip(weights, biases, strict=True)
    ]

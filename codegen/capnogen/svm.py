"""Support vector machines: collapsed, expanded or tabulated, whichever is smallest."""

from itertools import combinations
from typing import Any

import numpy as np
from m2cgen import ast
from sklearn.base import is_classifier

from capnogen import decisions, kernels, monomials
from capnogen.columns import Column
from capnogen.errors import refusal
from capnogen.expressions import Expr, Floats, dense, number
from capnogen.linear import linear_scores
from capnogen.module import Module

# A table of polynomial kernels is avoided if single precision would blur a score this much...
_MOST_ROUNDING = 1e-3
# ...unless the expansion is hopelessly large.
_MOST_TERMS = 5000

_CONTEST = """\
def _contest(margins):
    # Each class's votes, plus less than a third of a vote for its margins.
    votes = [0] * {count}
    sums = [0] * {count}
    margins = iter(margins)
    for i in range({count}):
        for j in range(i + 1, {count}):
            margin = next(margins)
            votes[i if margin > 0 else j] += 1
            sums[i] += margin
            sums[j] -= margin
    return [vote + s / (3 * (abs(s) + 1)) for vote, s in zip(votes, sums)]
"""


def write_svm(model: Any, module: Module, columns: list[Column]) -> str:
    if model.kernel not in ("linear", "poly", "rbf"):
        kernel = repr(model.kernel) if isinstance(model.kernel, str) else "a function"
        raise refusal(model, f"has kernel={kernel}; only 'linear', 'poly' and 'rbf' are supported")
    margins = _margins(model, module, columns)
    if len(margins) == 1:
        module.add(f"return {module.code(margins[0])}")
        # libsvm gives a margin of exactly 0 to the second class, unlike the linear models.
        classifies = is_classifier(model)
        return decisions.by_threshold(model.classes_, ">= 0") if classifies else decisions.AS_SCORE

    module.helper(_CONTEST.format(count=len(model.classes_)))
    scores, contested = module.code(ast.VectorVal(margins)), "_contest(s)"
    if model.decision_function_shape == "ovr":
        scores, contested = f"_contest({scores})", "s"
    module.add(f"return {scores}")
    ranking = "" if model.break_ties else f"s = [round(v) for v in {contested}]\n"
    return decisions.by_largest(model.classes_, ranking=ranking)


def _margins(model: Any, module: Module, columns: list[Column]) -> list[Expr]:
    """The decision value of each pair of classes, or the only one."""
    vectors, biases = dense(model.support_vectors_), dense(model.intercept_)
    weights = np.zeros((len(biases), len(vectors)))
    groups = _groups(model)
    for members, pairs in groups:
        weights[pairs, members] = dense(model.dual_coef_)[:, members]
    if model.kernel == "linear" or not len(vectors):
        return linear_scores(module, columns, weights @ vectors, biases)

    gamma, coef0, degree = float(model._gamma), float(model.coef0), int(model.degree)
    if model.kernel == "rbf":
        terms = kernels.gaussian(module, columns, vectors, gamma, len(groups[0][1]))
    elif _better_expanded(model, vectors, weights):
        return monomials.expand(
            module, columns, vectors, weights, biases, gamma=gamma, coef0=coef0, degree=degree
        )
    else:
        terms = kernels.polynomial(
            module, columns, vectors, gamma=gamma, coef0=coef0, degree=degree
        )
    margins = [module.assign(f"s{i}", number(bias)) for i, bias in enumerate(biases)]
    for members, pairs in groups:
        sums = [f"s{pair}" for pair in pairs]
        kernels.accumulate(module, terms, weights[pairs, members], sums, members)
    return margins


def _groups(model: Any) -> list[tuple[slice, list[int]]]:
    """Runs of support vectors, each with the margins that the rows of `dual_coef_` feed."""
    if len(model.intercept_) == 1:
        return [(slice(None), [0])]
    pairs = list(combinations(range(len(model.classes_)), 2))
    ends = np.cumsum(model.n_support_)
    return [
        (slice(end - count, end), [i for i, pair in enumerate(pairs) if label in pair])
        for label, (count, end) in enumerate(zip(model.n_support_, ends, strict=True))
    ]


def _better_expanded(model: Any, vectors: Floats, weights: Floats) -> bool:
    terms = len(weights) * monomials.term_count(vectors.shape[1], model.degree)
    if terms <= vectors.size + np.prod(model.dual_coef_.shape):
        return True
    values = (model._gamma * vectors @ vectors[:100].T + model.coef0) ** model.degree
    rounding = np.finfo(np.float32).eps * np.median(np.abs(weights) @ np.abs(values))
    return bool(rounding > _MOST_ROUNDING and terms <= _MOST_TERMS)

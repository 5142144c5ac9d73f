"""Gaussian naive Bayes."""

from typing import Any

import numpy as np
from m2cgen.assemblers import utils

from capnogen import decisions
from capnogen.columns import Column, centre
from capnogen.errors import refusal
from capnogen.expressions import dot
from capnogen.module import Module

# Stands for the log of a prior of 0.
_NEVER = -1e37


def write_bayes(model: Any, module: Module, columns: list[Column]) -> str:
    means, variances = model.theta_.astype(np.float64), model.var_.astype(np.float64)
    if not np.all(variances > 0):
        raise refusal(model, "has a feature with no variance")
    # A feature alike in every class adds the same to each. If it never varied that is huge, and
    # in single precision would swamp the rest.
    telling = np.ptp(means, axis=0) + np.ptp(variances, axis=0) > 0
    used = np.flatnonzero(telling).tolist() or [0]
    inputs, means = centre([columns[i] for i in used], means[:, used])
    inputs = [module.shared(expr) for expr in inputs]
    variances = variances[:, used]
    with np.errstate(divide="ignore"):
        peaks = np.log(model.class_prior_) - 0.5 * np.log(variances).sum(axis=1)
    table = np.column_stack(
        [np.maximum(peaks - peaks.max(), _NEVER), means, (2 * variances) ** -0.5]
    )

    module.add("s = []")
    for peak, *row in module.rows(table, "log of the peak, means, 1 / (sd * sqrt(2))"):
        parts = enumerate(zip(inputs, row[: len(used)], row[len(used) :], strict=True))
        gaps = [module.assign(f"d{i}", utils.mul(utils.sub(x, m), k)) for i, (x, m, k) in parts]
        module.add(f"s.append({module.code(utils.sub(peak, dot(gaps, gaps)))})")
    binary = len(model.classes_) == 2
    module.add(f"return {module.sigmoid('s[1] - s[0]') if binary else module.softmax('s')}")
    return decisions.by_probability(model.classes_)

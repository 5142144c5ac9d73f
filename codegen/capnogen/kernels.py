"""Weighted sums of kernels, as a loop over a packed table of centres."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils

from capnogen.columns import Column, centre
from capnogen.expressions import Expr, Floats, dot, number, total, whole
from capnogen.module import Module

Kernel: TypeAlias = Callable[[Sequence[Expr]], Expr]
"""Gives the kernel between the inputs and one row of the table."""


def squared_distance(module: Module, inputs: Sequence[Expr], point: Sequence[Expr]) -> Expr:
    """Differences first: the shorter `|a|² - 2ab + |b|²` cancels in single precision."""
    pairs = enumerate(zip(inputs, point, strict=True))
    gaps = [module.assign(f"d{i}", utils.sub(value, other)) for i, (value, other) in pairs]
    return dot(gaps, gaps)


def gaussian(
    module: Module, columns: Sequence[Column], centres: Floats, gamma: float
) -> tuple[Kernel, Floats]:
    """Return `exp(-gamma * distance²)` and the table rows that it expects.

    With gamma folded into both sides it is `0.5 ** distance²`: one bytecode, and no overflow.
    """
    inputs, points = centre(columns, centres, math.sqrt(gamma / math.log(2)))
    inputs = [module.shared(expr) for expr in inputs]
    return lambda point: ast.PowExpr(number(0.5), squared_distance(module, inputs, point)), points


def polynomial(module: Module, columns: Sequence[Column], coef0: float, degree: int) -> Kernel:
    """Return `(inputs · row + coef0) ** degree`; gamma belongs in the rows."""
    inputs = [module.shared(column.exact()) for column in columns]
    offset = [number(coef0)] if coef0 else []
    return lambda point: ast.PowExpr(total([dot(inputs, point), *offset]), whole(degree))


def accumulate(
    module: Module, kernel: Kernel, points: Floats, weights: Floats, sums: Sequence[str]
) -> None:
    """Add `weights[i] · kernel(points)` to the variable `sums[i]`."""
    table = np.column_stack([weights.T, points])
    for row in module.rows(table, f"{len(sums)} of weight, {points.shape[1]} of centre"):
        value = kernel(row[len(sums) :])
        if len(sums) > 1:
            value = module.assign("k", value)
        for name, weight in zip(sums, row, strict=False):
            module.add(f"{name} += {module.code(utils.mul(weight, value))}")

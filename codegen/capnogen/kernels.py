"""Weighted sums of kernels, written out or as a loop over a packed table of centres."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils

from capnogen.columns import Column, centre
from capnogen.expressions import Expr, Floats, dot, number, total, whole
from capnogen.module import Module

# The expanded form of a squared distance loses as many bits as its terms are large: here 5 at most.
_MOST_CANCELLED = 32
# Up to this many numbers, no kernel repays the work of opening a table.
_MOST_UNROLLED = 64


@dataclass(frozen=True)
class Kernels:
    """Kernel i is `factors[i] * at(points[i])`."""

    at: Callable[[Sequence[Expr]], Expr]
    points: Floats
    factors: Floats
    expanded: bool = False
    """This form saves enough work to pay for reading a table."""


def _fits_as_code(module: Module, points: Floats, sum_count: int) -> bool:
    return points.size + len(points) * sum_count <= module.most_literals


def squared_distance(module: Module, inputs: Sequence[Expr], point: Sequence[Expr]) -> Expr:
    pairs = enumerate(zip(inputs, point, strict=True))
    gaps = [module.assign(f"d{i}", utils.sub(value, other)) for i, (value, other) in pairs]
    return dot(gaps, gaps)


def gaussian(
    module: Module, columns: Sequence[Column], centres: Floats, gamma: float, sum_count: int = 1
) -> Kernels:
    """`exp(-gamma * distance²)`, each to be added to `sum_count` sums.

    With gamma folded into both sides it is `0.5 ** distance²`: one bytecode, and no overflow.
    """
    inputs, points = centre(columns, centres, math.sqrt(gamma / math.log(2)))
    inputs = [module.shared(expr) for expr in inputs]
    norms = (points**2).sum(axis=1)
    # With under two inputs a sum, no form pays for a table, and the plain one is the smaller code.
    as_code = len(inputs) < 2 * sum_count and _fits_as_code(module, points, sum_count)
    if as_code or norms.max() > _MOST_CANCELLED:
        return Kernels(
            lambda point: ast.PowExpr(number(0.5), squared_distance(module, inputs, point)),
            points,
            np.ones(len(points)),
        )
    # |x|² - 2 x·p + |p|² saves a subtraction per input; the last term moves into the weights.
    norm = module.shared(dot(inputs, inputs))
    return Kernels(
        lambda point: ast.PowExpr(number(0.5), total([norm, dot(inputs, point)])),
        -2 * points,
        0.5**norms,
        expanded=True,
    )


def polynomial(
    module: Module,
    columns: Sequence[Column],
    vectors: Floats,
    *,
    gamma: float,
    coef0: float,
    degree: int,
) -> Kernels:
    """`(gamma * x · vector + coef0) ** degree`."""
    inputs = [module.shared(column.exact()) for column in columns]
    offset = [number(coef0)] if coef0 else []
    return Kernels(
        lambda point: ast.PowExpr(total([dot(inputs, point), *offset]), whole(degree)),
        gamma * vectors,
        np.ones(len(vectors)),
    )


def accumulate(
    module: Module,
    kernels: Kernels,
    weights: Floats,
    sums: Sequence[str],
    members: slice = slice(None),
) -> None:
    """Add `weights[i] · kernels[members]` to the variable `sums[i]`."""
    points = kernels.points[members]
    table = np.column_stack([(weights * kernels.factors[members]).T, points])
    comment = f"{len(sums)} of weight, {points.shape[1]} of centre"
    as_code = not kernels.expanded and _fits_as_code(module, kernels.points, len(sums))
    for row in module.rows(table, comment, table.size if as_code else _MOST_UNROLLED):
        value = kernels.at(row[len(sums) :])
        if len(sums) > 1:
            value = module.assign("k", value)
        for name, weight in zip(sums, row, strict=False):
            module.add(f"{name} += {module.code(utils.mul(weight, value))}")

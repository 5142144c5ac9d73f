"""Build m2cgen syntax trees that spend no operation and no digit that a board does not need."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils
from numpy.typing import NDArray

Expr: TypeAlias = Any  # m2cgen has no type annotations
Floats: TypeAlias = NDArray[np.float64]

# Enough to single out any single-precision number. A .mpy stores floats as text.
DIGITS = 9
# Longer sums are bracketed in groups, which bounds recursion here and in every compiler.
_GROUP = 32


def number(value: float, digits: int = DIGITS) -> Expr:
    return ast.NumVal(float(f"{value:.{digits}g}"))


def whole(value: int) -> Expr:
    """An integer, which MicroPython keeps in the bytecode and not on the heap."""
    return ast.NumVal(value, dtype=int)


def total(terms: Sequence[Expr]) -> Expr:
    if len(terms) > _GROUP:
        return total([total(terms[i : i + _GROUP]) for i in range(0, len(terms), _GROUP)])
    return utils.apply_op_to_expressions(ast.BinNumOpType.ADD, *terms)


def dot(left: Sequence[Expr], right: Sequence[Expr]) -> Expr:
    return total([utils.mul(a, b) for a, b in zip(left, right, strict=True)])


def dense(matrix: Any) -> Floats:
    """Fitted attributes are sparse when the training data was."""
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=np.float64)

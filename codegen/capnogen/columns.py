"""What the final estimator sees of the inputs, kept in a form that it can fold into its weights."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import utils

from capnogen.expressions import Expr, Floats, number

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Folding an offset of this many spreads into a bias would cancel two of a float's seven digits.
_FAR_SPREADS = 100


@dataclass(frozen=True)
class Column:
    """A value, then the scalers' operations on it in scikit-learn's own order."""

    source: Expr
    steps: tuple[tuple[str, float], ...] = ()

    def then(self, operation: str, operand: float) -> "Column":
        return Column(self.source, (*self.steps, (operation, float(operand))))

    def at(self, value: float) -> float:
        """The column's value for a source value, rounded exactly as scikit-learn rounds it."""
        for operation, operand in self.steps:
            value = _OPERATIONS[operation](value, operand)
        return value

    @property
    def gain(self) -> float:
        return Column(self.source, tuple(step for step in self.steps if step[0] in "*/")).at(1.0)

    def source_of(self, value: float) -> float:
        return (value - self.at(0.0)) / self.gain

    def exact(self) -> Expr:
        expr = self.source
        for operation, operand in self.steps:
            expr = ast.BinNumExpr(expr, ast.NumVal(operand), ast.BinNumOpType(operation))
        return expr

    def origin(self, values: Floats) -> float:
        """A round source value amid these column values, or 0 if they lie about 0 anyway."""
        middle, spread = self.source_of(float(values.mean())), float(values.std()) / self.gain
        if abs(middle) <= spread:
            return 0.0
        if abs(middle) > _FAR_SPREADS * spread:
            return float(np.float32(middle))  # A board's rounding of it would show.
        return round(middle, 1 - math.floor(math.log10(spread)))

    def about(self, origin: float, factor: float = 1.0) -> Expr:
        """`(source - origin) * factor`. Subtracting first is what keeps single precision."""
        shift = utils.sub if origin > 0 else utils.add
        expr = shift(self.source, ast.NumVal(abs(origin))) if origin else self.source
        return expr if factor == 1 else utils.mul(expr, number(factor))


def fold(
    columns: Sequence[Column], weights: Floats, biases: Floats
) -> tuple[list[Expr], Floats, Floats]:
    """Restate `weights @ columns + biases` on the sources, leaving out those it does not use."""
    used = np.flatnonzero(weights.any(axis=0)).tolist() or [0]
    columns, weights = [columns[i] for i in used], weights[:, used]
    unit = np.array([-1.0, 1.0])
    origins = [c.origin(unit) if abs(c.at(0.0)) > _FAR_SPREADS else 0.0 for c in columns]
    placed = list(zip(columns, origins, strict=True))
    return (
        [column.about(origin) for column, origin in placed],
        weights * [column.gain for column in columns],
        biases + weights @ [column.at(origin) for column, origin in placed],
    )


def centre(
    columns: Sequence[Column], points: Floats, factor: float = 1.0
) -> tuple[list[Expr], Floats]:
    """Move the columns and `points` together to about 0, then multiply both by `factor`."""
    origins = [column.origin(values) for column, values in zip(columns, points.T, strict=True)]
    placed = list(zip(columns, origins, strict=True))
    return (
        [column.about(origin, column.gain * factor) for column, origin in placed],
        (points - [column.at(origin) for column, origin in placed]) * factor,
    )

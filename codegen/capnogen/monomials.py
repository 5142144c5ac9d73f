"""Expand a sum of polynomial kernels into one polynomial, evaluated by Horner's rule.

Its size then depends on the degree and the number of inputs, not on the support vectors. It is
expanded about the middle of the data: about 0 its terms would be huge and cancel.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from m2cgen.assemblers import utils

from capnogen.columns import Column
from capnogen.expressions import Expr, Floats, number, total
from capnogen.module import Module, singles

# A term takes about 25 B of RAM with a literal coefficient, and 12 B with one from a table.
_MOST_LITERALS = 128
# Inputs are rescaled if their highest power would pass 10 ** ±this; a float ends at 10 ** ±38.
_SAFE_DECADES = 12


def term_count(input_count: int, degree: int) -> int:
    return math.comb(input_count + degree, degree)


def expand(
    module: Module,
    columns: Sequence[Column],
    vectors: Floats,
    weights: Floats,
    biases: Floats,
    *,
    gamma: float,
    coef0: float,
    degree: int,
) -> list[Expr]:
    """For each row of `weights`, `bias + sum(weight * (gamma * vector · x + coef0) ** degree)`."""
    origins = [column.origin(values) for column, values in zip(columns, vectors.T, strict=True)]
    factors = [_factor(c, values, degree) for c, values in zip(columns, vectors.T, strict=True)]
    placed = list(zip(columns, origins, factors, strict=True))
    inputs = [module.shared(column.about(origin, factor)) for column, origin, factor in placed]
    # In terms of `inputs`, each kernel is (offset + slopes · inputs) ** degree.
    offsets = coef0 + gamma * vectors @ [column.at(origin) for column, origin, _ in placed]
    slopes = gamma * vectors * [column.gain / factor for column, _, factor in placed]

    def terms(first: int, left: int, repeats: int, product: Floats) -> Iterator[Floats]:
        """Coefficients in Horner's order; `product` carries the multinomial factor along."""
        yield weights @ (product * offsets**left)
        for i in range(first, len(inputs) if left else 0):
            power = repeats + 1 if i == first else 1
            yield from terms(i, left - 1, power, product * slopes[:, i] * left / power)

    coefficients = np.array(list(terms(0, degree, 0, np.ones(len(vectors))))).T
    coefficients[:, 0] += biases
    cells: Iterator[Expr] = map(number, coefficients.ravel())
    # A term from a table is about a third more work than a number of a kernel written out.
    saves_work = 4 * coefficients.size <= 3 * (vectors.size + len(vectors))
    if coefficients.size > (_MOST_LITERALS if saves_work else module.most_literals):
        table = module.table(singles(coefficients), "float32 coefficients, in Horner's order")
        module.add(f'c = array("f", {table})')
        cells = (module.local(f"c[{i}]") for i in range(coefficients.size))
    return [_horner(inputs, degree, cells) for _ in coefficients]


def _horner(inputs: Sequence[Expr], degree: int, coefficients: Iterator[Expr]) -> Expr:
    terms = [next(coefficients)]
    for i in range(len(inputs) if degree else 0):
        terms.append(utils.mul(inputs[i], _horner(inputs[i:], degree - 1, coefficients)))
    return total(terms)


def _factor(column: Column, values: Floats, degree: int) -> float:
    decades = round(math.log10(float(values.std()) / column.gain or 1))
    return 10.0**-decades if abs(decades) * degree > _SAFE_DECADES else 1.0

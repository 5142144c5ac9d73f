"""Take a pipeline apart, and turn its transformers into columns."""

from collections.abc import Iterator
from typing import Any

from m2cgen import ast
from m2cgen.assemblers import utils
from sklearn import preprocessing
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection._search import BaseSearchCV
from sklearn.pipeline import Pipeline

from capnogen.columns import Column
from capnogen.errors import refusal
from capnogen.expressions import Expr
from capnogen.module import Module

_TRANSFORMERS = (
    preprocessing.StandardScaler,
    preprocessing.RobustScaler,
    preprocessing.MinMaxScaler,
    preprocessing.MaxAbsScaler,
    preprocessing.PolynomialFeatures,
)


def steps_of(model: Any) -> Iterator[Any]:
    """Every step that does something, out of any nesting of pipelines and searches."""
    if type(model) is Pipeline:
        for _, step in model.steps:
            if step not in (None, "passthrough"):
                yield from steps_of(step)
    elif isinstance(model, BaseSearchCV):
        if not hasattr(model, "best_estimator_"):
            raise refusal(model, "is not fitted, or was fitted with refit=False")
        yield from steps_of(model.best_estimator_)
    elif type(model) is FrozenEstimator:
        yield from steps_of(model.estimator)
    else:
        yield model


def is_transformer(step: Any) -> bool:
    # A subclass may compute something else, so only a selector's own mask is taken on trust.
    return type(step) in _TRANSFORMERS or isinstance(step, SelectorMixin)


def transform(step: Any, module: Module, columns: list[Column]) -> list[Column]:
    if isinstance(step, SelectorMixin):
        return [columns[i] for i in step.get_support(indices=True)]
    if type(step) is preprocessing.PolynomialFeatures:
        return _monomials(step, module, columns)
    for operation, operands in _scaling(step):
        columns = [c.then(operation, v) for c, v in zip(columns, operands, strict=True)]
    if getattr(step, "clip", False):
        low, high = map(float, getattr(step, "feature_range", (-1, 1)))
        # With the value first, NaN passes through min and max.
        clip = f"min(max({{}}, {low!r}), {high!r})"
        columns = [Column(module.shared(column.exact(), clip)) for column in columns]
    return columns


def _scaling(step: Any) -> Iterator[tuple[str, Any]]:
    if type(step) is preprocessing.MinMaxScaler:
        yield from (("*", step.scale_), ("+", step.min_))
        return
    if getattr(step, "with_mean", False):
        yield "-", step.mean_
    if getattr(step, "with_centering", False):
        yield "-", step.center_
    if step.scale_ is not None:
        yield "/", step.scale_


def _monomials(step: Any, module: Module, columns: list[Column]) -> list[Column]:
    """Each product costs one multiplication, being built on one of the degree below."""
    known: dict[tuple[int, ...], Expr] = {(): ast.NumVal(1.0)}
    known |= {(i,): module.shared(column.exact()) for i, column in enumerate(columns)}

    def product(factors: tuple[int, ...]) -> Expr:
        if factors not in known:
            known[factors] = module.shared(utils.mul(product(factors[:-1]), known[factors[-1:]]))
        return known[factors]

    return [
        Column(product(tuple(i for i, power in enumerate(powers) for _ in range(power))))
        for powers in step.powers_
    ]

"""Effect sizes, each with its 95 % interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from statsmodels.stats.meta_analysis import effectsize_smd

from capnokit.recording import FloatArray

_TAIL = 0.025
_Z = float(stats.norm.isf(_TAIL))
_RESAMPLES = 2000
# Differences between equal decimals leave a spread of about this size, which is none.
_NO_SPREAD = 1e-10


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def named(self, name: str, value_name: str | None = None) -> dict[str, float]:
        return dict(zip((value_name or name, f"{name}_low", f"{name}_high"), self, strict=True))


def hedges_g(reference: FloatArray, other: FloatArray) -> Estimate:
    if max(np.ptp(reference), np.ptp(other)) < _NO_SPREAD:
        return Estimate()
    moments = [(group.mean(), group.std(ddof=1), len(group)) for group in (other, reference)]
    size, variance = effectsize_smd(*moments[0], *moments[1])
    return _around(size, _Z * math.sqrt(variance))


def paired_g(changes: FloatArray) -> Estimate:
    """The mean change over the changes' own SD, with Hedges' correction for few subjects."""
    if np.ptp(changes) < _NO_SPREAD or len(changes) < 3:
        return Estimate()
    count = len(changes)
    size = changes.mean() / changes.std(ddof=1) * (1 - 3 / (4 * count - 5))
    return _around(size, _Z * math.sqrt(1 / count + size**2 / (2 * count)))


def mean_change(changes: FloatArray) -> Estimate:
    error = changes.std(ddof=1) / math.sqrt(len(changes))
    return _around(changes.mean(), stats.t.isf(_TAIL, len(changes) - 1) * error)


def auc(reference: FloatArray, other: FloatArray) -> Estimate:
    """With Newcombe's score interval, which keeps its width when the groups do not overlap."""
    m, n = len(reference), len(other)
    area = float((stats.rankdata([*other, *reference])[:n].sum() - n * (n + 1) / 2) / (m * n))

    def beyond(true: float) -> float:
        shared = ((m + n) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
        return abs(area - true) - _Z * math.sqrt(true * (1 - true) * (1 + shared) / (m * n))

    inside = min(max(area, 1e-9), 1 - 1e-9)
    low, high = (end if end == area else optimize.brentq(beyond, end, inside) for end in (0, 1))
    return Estimate(area, low, high)


def eta_squared(groups: Sequence[FloatArray]) -> Estimate:
    """The share of the variance that lies between groups; its interval is the noncentral F's."""
    if max(map(np.ptp, groups)) < _NO_SPREAD:
        return Estimate()
    count = sum(map(len, groups))
    between, within = len(groups) - 1, count - len(groups)
    ratio = max(0.0, float(stats.f_oneway(*groups).statistic))

    def bound(chance: float) -> float:
        def excess(shift: float) -> float:
            return float(np.nan_to_num(stats.ncf.cdf(ratio, between, within, shift))) - chance

        if excess(1e-9) <= 0:
            return 0.0
        shift = float(optimize.brentq(excess, 1e-9, 10 * ratio * between + 100))
        return shift / (shift + count)

    size = ratio * between / (ratio * between + within)
    return Estimate(size, min(size, bound(1 - _TAIL)), max(size, bound(_TAIL)))


def kendalls_w(values: FloatArray) -> Estimate:
    """How well the subjects (rows) agree on the order of the conditions, bootstrapped."""
    count = len(values)
    ranks = stats.rankdata(values, axis=1) - (values.shape[1] + 1) / 2
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    weights = np.vstack([np.ones(count), drawn])
    spread = count * (weights @ (ranks**2).sum(axis=1))
    sizes = ((weights @ ranks) ** 2).sum(axis=1) / np.maximum(spread, _NO_SPREAD)
    low, high = np.quantile(sizes[1:], [_TAIL, 1 - _TAIL])
    # When every subject agrees, so does every resample, which says nothing of the next subject.
    return Estimate(sizes[0], min(low, sizes[0]), high) if high > low else Estimate(sizes[0])


def rank_correlation(rho: float, count: int) -> Estimate:
    """With Bonett and Wright's interval, which has no width to give at a perfect correlation."""
    if abs(rho) > 1 - 1e-9:
        return Estimate(rho)
    _, low, high = _around(math.atanh(rho), _Z * math.sqrt((1 + rho**2 / 2) / (count - 3)))
    return Estimate(rho, math.tanh(low), math.tanh(high))


def icc(subjects: Sequence[FloatArray]) -> tuple[Estimate, float]:
    """ICC(1,1) for any numbers of repeats, and the SD within a subject."""
    sizes = np.array([len(values) for values in subjects])
    between, within = len(sizes) - 1, sizes.sum() - len(sizes)
    within_sd = math.sqrt(sum(values.var() * len(values) for values in subjects) / within)
    if within_sd < _NO_SPREAD:
        return Estimate(), 0.0
    repeats = (sizes.sum() - (sizes**2).sum() / sizes.sum()) / between
    ratio = stats.f_oneway(*subjects).statistic
    ratios = ratio / np.array([1, *stats.f.isf([_TAIL, 1 - _TAIL], between, within)])
    return Estimate(*((ratios - 1) / (ratios + repeats - 1)).tolist()), within_sd


def _around(value: float, half_width: float) -> Estimate:
    return Estimate(float(value), float(value - half_width), float(value + half_width))

"""The numbers that the handheld's screen showed, as a function of time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from capnokit.recording import FloatArray

NUMBERS = ("etco2_mmhg", "rr_bpm", "fico2_mmhg")

Vitals = Sequence[Mapping[str, Any]]
"""A row for each change of the screen, in order: `t_s` and the NUMBERS, with None for dashes."""


def shown_at(vitals: Vitals, number: str, times_s: ArrayLike) -> FloatArray:
    """What the screen showed at each time; NaN for dashes."""
    values = np.array([None, *(row[number] for row in vitals)], dtype=np.float64)
    changes_s = np.array([row["t_s"] for row in vitals], dtype=np.float64)
    return np.asarray(values[np.searchsorted(changes_s, times_s, side="right")])


def median_over_time(vitals: Vitals, number: str, duration_s: float) -> tuple[float | None, float]:
    """The value that the screen was above as long as below, and its seconds of dashes."""
    values = np.array([row[number] for row in vitals], dtype=np.float64)
    held_s = np.diff(np.minimum([*(row["t_s"] for row in vitals), duration_s], duration_s))
    known = np.isfinite(values)
    dashes_s = round(max(0.0, duration_s - float(held_s[known].sum())), 2)
    if not known.any():
        return None, dashes_s
    # A number that appears only as the recording ends is still the best there is.
    weights = held_s[known] + 1e-9
    return float(np.quantile(values[known], 0.5, weights=weights, method="inverted_cdf")), dashes_s


def steps(vitals: Vitals, number: str, duration_s: float) -> tuple[FloatArray, FloatArray]:
    """The corners of a line that draws the number over time, broken where there were dashes."""
    changes_s = np.array([*(row["t_s"] for row in vitals), duration_s])
    values = np.array([row[number] for row in vitals], dtype=np.float64)
    return changes_s.repeat(2)[1:-1], values.repeat(2)

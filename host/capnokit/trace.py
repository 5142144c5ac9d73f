"""EtCO2 and rate on an even grid of times, to set beside another instrument's data."""

import math

import numpy as np

from capnokit.errors import CapnoError
from capnokit.recording import FloatArray, Recording
from capnokit.results import EXCLUDED, Analysis
from capnokit.shown import NUMBERS, shown_at

COLUMNS = ("t_s", *NUMBERS, "breath_etco2_mmhg")
_MOST_ROWS = 5_000_000
_LONGEST_BREATH_S = 30
# The firmware measures a breath across a loss this short.
_SHORT_GAP_S = 0.1


def trace(analysis: Analysis, recording: Recording, step_s: float = 1.0) -> dict[str, FloatArray]:
    """An array for each of COLUMNS, at the multiples of `step_s`. NaN where it is not known.

    The numbers are the screen's, which lag by a few breaths. `breath_etco2_mmhg` does not: it
    joins the end-tidal points of consecutive breaths with straight lines.
    """
    t0_s, t1_s = analysis.analysed_s
    if not (step_s > 0 and (t1_s - t0_s) / step_s <= _MOST_ROWS):
        cause = f"cannot be traced in steps of {step_s:g} s: the limit is {_MOST_ROWS:,} rows"
        raise CapnoError(analysis.source, cause, "Give a longer --step.")
    first, stop = (math.ceil(t_s / step_s - 1e-9) for t_s in (t0_s, t1_s))
    times_s = np.round(np.arange(first, stop, dtype=np.float64) * step_s, 6)
    missing = np.isnan(recording.co2_mmhg)
    in_gap = missing[
        np.minimum((times_s * recording.rate_hz).round(), len(missing) - 1).astype(int)
    ]
    columns = {name: shown_at(analysis.vitals, name, times_s) for name in NUMBERS}
    columns["breath_etco2_mmhg"] = _between_breaths(analysis, missing, recording.rate_hz, times_s)
    return {"t_s": times_s} | {name: np.where(in_gap, np.nan, v) for name, v in columns.items()}


def _between_breaths(
    analysis: Analysis, missing: np.ndarray, rate_hz: float, times_s: FloatArray
) -> FloatArray:
    if len(analysis.breaths) < 2:
        return np.full(len(times_s), np.nan)
    ends_s = np.array([breath["t_insp_s"] for breath in analysis.breaths])
    levels = [None if b.get("flaw") == EXCLUDED else b["etco2_mmhg"] for b in analysis.breaths]
    line = np.interp(times_s, ends_s, np.array(levels, float), left=np.nan, right=np.nan)
    lost_s = np.diff(np.searchsorted(np.flatnonzero(missing), ends_s * rate_hz)) / rate_hz
    broken = (np.diff(ends_s) > _LONGEST_BREATH_S) | (lost_s > _SHORT_GAP_S)
    for from_s, to_s in analysis.edits.exclude_s if analysis.edits else ():
        broken |= (ends_s[:-1] < to_s) & (ends_s[1:] > from_s)
    interval = np.clip(np.searchsorted(ends_s, times_s) - 1, 0, len(broken) - 1)
    return np.where(broken[interval], np.nan, line.round(2))

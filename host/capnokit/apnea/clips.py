"""The consecutive 15 min clips of a night, and what its minutes say about each."""

import numpy as np

from capnokit.apnea.cleaning import BoolArray, Intervals
from capnokit.apnea.context import log_odds
from capnokit.recording import FloatArray

CLIP_MIN = 15
CLIP_S = 60 * CLIP_MIN
EVIDENCE: tuple[str, ...] = ("likeliest_minutes", "night")
_LEAST_KNOWN = 0.85
_LIKELIEST = 3


def scorable_clips(intervals: Intervals, duration_s: float) -> BoolArray:
    starts_s = np.arange(duration_s // CLIP_S, dtype=np.float64) * CLIP_S
    return intervals.known_fraction(starts_s, CLIP_S) >= _LEAST_KNOWN


def clip_evidence(minute_probabilities: FloatArray, scorable: BoolArray) -> FloatArray:
    """Log odds of EVIDENCE, a row for each scorable clip.

    The night counts too: a doubtful cycle is more often an apnea in someone who has many.
    """
    by_clip = minute_probabilities[: len(scorable) * CLIP_MIN].reshape(-1, CLIP_MIN)[scorable]
    likeliest = np.sort(np.nan_to_num(by_clip), axis=1)[:, -_LIKELIEST:].mean(axis=1)
    night = np.full(len(by_clip), np.nanmean(minute_probabilities))
    return log_odds(np.column_stack([likeliest, night]))

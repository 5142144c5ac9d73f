"""From a night's flagged minutes to its estimated apnea-hypopnea index (AHI) and its verdict."""

import numpy as np

from capnokit.recording import FloatArray

OSA_AHI = 5.0
"""The customary lower bound of sleep apnea, in events an hour. It is not tuned."""
LEAST_SCORABLE_MIN = 120
"""Apneas come in spells, so a shorter stretch says little about the night."""


def flagged_share(minute_probabilities: FloatArray) -> float | None:
    """The share of scorable minutes that are flagged, or None if too few are scorable."""
    scored = minute_probabilities[np.isfinite(minute_probabilities)]
    return float(np.mean(scored > 0.5)) if len(scored) >= LEAST_SCORABLE_MIN else None

"""From a night's flagged minutes to its estimated apnea-hypopnea index (AHI) and its verdict."""

import math
from dataclasses import dataclass

import numpy as np

from capnokit.recording import FloatArray

OSA_AHI = 5.0
"""The customary lower bound of sleep apnea, in events an hour. It is not tuned."""
LEAST_SCORABLE_MIN = 120
"""Apneas come in spells, so a shorter stretch says little about the night."""
LONGEST_NIGHT_H = 14
"""A longer recording holds waking hours, which dilute the AHI and can mimic apnea."""
COVERAGE = 0.8
"""The share of unseen nights whose AHI the interval is meant to hold."""
MARGIN = 0.3
"""For new models: estimates of 3.8 to 6.4 are too close to call, which is under 1 night in 10."""


@dataclass(frozen=True)
class AhiScale:
    """Errors are kept on the scale of the AHI's square root, where they are of one size."""

    per_share: float
    """Estimated AHI = this x the share of scorable minutes that are flagged."""
    spread: float | None = None
    """Half the width of the interval. The first weights files have none."""
    margin: float = 0.0
    """An estimate this near to OSA_AHI is too close to call."""

    def estimate(self, minute_probabilities: FloatArray) -> float | None:
        share = flagged_share(minute_probabilities)
        return None if share is None else round(share * self.per_share, 1)

    def interval(self, ahi: float) -> tuple[float, float] | None:
        if self.spread is None:
            return None
        low, high = max(math.sqrt(ahi) - self.spread, 0), math.sqrt(ahi) + self.spread
        return round(low**2, 1), round(high**2, 1)

    def verdict(self, ahi: float) -> bool | None:
        too_close = abs(math.sqrt(ahi) - math.sqrt(OSA_AHI)) < self.margin
        return None if too_close else ahi >= OSA_AHI


def flagged_share(minute_probabilities: FloatArray) -> float | None:
    """The share of scorable minutes that are flagged, or None if too few are scorable."""
    scored = minute_probabilities[np.isfinite(minute_probabilities)]
    return float(np.mean(scored > 0.5)) if len(scored) >= LEAST_SCORABLE_MIN else None

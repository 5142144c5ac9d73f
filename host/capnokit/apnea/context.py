"""Judge a minute in the light of its night."""

import numpy as np
from numpy.typing import ArrayLike

from capnokit.recording import FloatArray

NIGHT_WEIGHT = 0.2
"""For new models. It gains in nights that are apneic throughout, and costs little in others."""
_NEUTRAL_MEAN = 0.1


def log_odds(probabilities: ArrayLike) -> FloatArray:
    p = np.clip(np.asarray(probabilities, dtype=float), 1e-3, 1 - 1e-3)
    return np.asarray(np.log(p / (1 - p)))


def in_its_night(probabilities: FloatArray, weight: float) -> FloatArray:
    """A doubtful cycle is more often an apnea in someone who has many, and less in the healthy."""
    odds_ratio = np.exp(weight * (log_odds(np.nanmean(probabilities)) - log_odds(_NEUTRAL_MEAN)))
    return np.asarray(probabilities * odds_ratio / (1 + probabilities * (odds_ratio - 1)))

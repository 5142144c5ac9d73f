"""A night's heartbeats in memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from capnokit.recording import FloatArray


@dataclass(frozen=True, eq=False)
class Beats:
    times_s: FloatArray
    """Of each R peak, from the start of the recording."""
    duration_s: float
    source: str = "beats"
    notes: tuple[str, ...] = ()
    """What was assumed or left out, in words for the user."""

    @classmethod
    def from_intervals(cls, rr_s: ArrayLike, source: str = "intervals") -> Self:
        """Beats with these intervals between them, the first at time 0."""
        times_s = np.concatenate([[0.0], np.cumsum(np.asarray(rr_s, dtype=float))])
        return cls(times_s, round(float(times_s[-1]), 6), source)

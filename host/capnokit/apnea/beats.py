"""A night's heartbeats in memory."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from capnokit.recording import FloatArray
from capnokit.span import span_within
from capnokit.start import Start


@dataclass(frozen=True, eq=False)
class Beats:
    times_s: FloatArray
    """Of each R peak, from the start of the recording."""
    duration_s: float
    source: str = "beats"
    notes: tuple[str, ...] = ()
    """What was assumed or left out, in words for the user."""
    start: Start | None = None
    """When the file began, if it says."""
    offset_s: float | None = None
    """For a span of a file, where in the file it begins. Its times count from there."""

    @classmethod
    def from_intervals(cls, rr_s: ArrayLike, source: str = "intervals") -> Self:
        """Beats with these intervals between them, the first at time 0."""
        times_s = np.concatenate([[0.0], np.cumsum(np.asarray(rr_s, dtype=float))])
        return cls(times_s, round(float(times_s[-1]), 6), source)

    def between(self, start_s: float | None, end_s: float | None) -> Self:
        span_s = span_within(self.source, self.duration_s, start_s, end_s)
        if span_s is None:
            return self
        t0_s, t1_s = span_s
        times_s = np.asarray(self.times_s, dtype=float)
        inside = times_s[(times_s >= t0_s) & (times_s <= t1_s)] - t0_s
        offset_s = (self.offset_s or 0) + t0_s
        return replace(self, times_s=inside, duration_s=t1_s - t0_s, offset_s=offset_s)

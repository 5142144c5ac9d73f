"""The part of a recording that --start and --end ask for."""

import math
from os import PathLike

from capnokit.errors import CapnoError

Span = tuple[float, float]
"""From and to, in seconds from the first sample."""


def span_within(
    source: str | PathLike[str], duration_s: float, start_s: float | None, end_s: float | None
) -> Span | None:
    """None if it is the whole recording. An end beyond the recording's is taken as that."""
    t0_s, t1_s = start_s or 0.0, math.inf if end_s is None else end_s
    remedy = "Give seconds from the first sample, with the start before the end."
    if not 0 <= t0_s < t1_s:
        raise CapnoError(source, f"has no span from {t0_s:g} to {t1_s:g} s", remedy)
    if t0_s >= duration_s > 0:
        raise CapnoError(source, f"ends at {duration_s:g} s, before its time range starts", remedy)
    return None if t0_s == 0 and t1_s >= duration_s else (float(t0_s), min(float(t1_s), duration_s))

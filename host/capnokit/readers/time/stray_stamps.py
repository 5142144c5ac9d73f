"""Find the few rows whose time stamp was damaged, as by a line that lost its beginning."""

import numpy as np
from numpy.typing import NDArray

from capnokit.recording import FloatArray

_FEWEST_ROWS = 100
_MOST_SHARE = 0.002
# In usual steps. Jitter moves a stamp by less, and so does a swap of two rows.
_OUT_OF_LINE = 3.5
_FAR_FROM_THE_REST = 1000


def stray_rows(times: FloatArray) -> NDArray[np.intp]:
    """Those that lie outside their two neighbours, which are in order. None, if they are many."""
    none = np.empty(0, np.intp)
    steps = np.diff(times[:10_000])
    if len(times) < _FEWEST_ROWS or not (steps > 0).any():
        return none
    slack = _OUT_OF_LINE * float(np.median(steps[steps > 0]))
    backward = np.flatnonzero(times[1:] < times[:-1] - slack)
    rows = np.unique(np.clip(np.r_[backward, backward + 1], 1, len(times) - 2))
    before, own, after = times[rows - 1], times[rows], times[rows + 1]
    in_order = (before <= after) & (after - before <= 3 * slack)
    found = rows[in_order & ((own < before - slack) | (own > after + slack))].tolist()
    last = len(times) - 1
    # A first line that lost its first digits would pass for the start of a long gap.
    far = _FAR_FROM_THE_REST * slack / _OUT_OF_LINE
    if 1 not in found and not -slack <= steps[0] <= far:
        found.append(0)
    if last - 1 not in found and times[last] < times[last - 1] - slack:
        found.append(last)
    return (
        np.sort(found).astype(np.intp) if len(found) <= max(2, _MOST_SHARE * len(times)) else none
    )

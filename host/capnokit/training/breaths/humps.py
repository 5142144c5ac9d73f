"""Every hump of a recording as the firmware describes it, and whether it is labelled a breath."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capnofw.dsp.detector import FEEBLE_HEIGHT, FEEBLE_PERIOD
from capnofw.dsp.path import SignalPath
from capnofw.dsp.records import TICK_HZ
from capnokit.recording import FloatArray, Recording
from capnokit.resample import firmware_rate, to_samples

INPUTS = (
    "height",
    "trough",
    "width",
    "rise time",
    "steepest fall before it, over its steepest rise",
    "fall at its close, over its steepest rise",
    "time spent at its trough",
    "time since the last hump",
    "that time, over the one before",
    "height, over the last hump's",
    "height, over the fall from the last hump",
    "the last hump's width",
    "width, over the last hump's",
    "length of the run of like humps",
    "height, over the tallest recent one",
    "width, over the widest recent one",
    "area, over the largest recent one",
    "trough above the lowest recent one, over the wave's range",
    "trough above the lowest recent one, over its own height",
    "time since a clearly lower trough",
    "time since the largest recent hump",
    "peak above the lowest recent trough, over the wave's range",
    "the last hump's trough above the lowest, over the wave's range",
)
"""What capnofw.dsp.context gives the trees, in its order."""

# A label lies at the foot, so its hump peaks at least this much later.
_PEAKS_AFTER_S = 0.1
# A label this long before any upstroke says nothing sure about the hump that follows.
_MISPLACED_S = 2.5


@dataclass(frozen=True)
class Humps:
    rows: NDArray[np.int32]
    """In the order of INPUTS. They do not depend on what the trees decide."""
    breaths: NDArray[np.bool_]


def labelled_humps(recording: Recording, t_exp_s: FloatArray, complete: bool) -> Humps:
    """`complete` says that the labels cover all of the recording, not only first to last."""
    rows, upstrokes_s, peaks_s = _described(recording)
    heights = rows[:, INPUTS.index("height")]
    close = np.diff(upstrokes_s, prepend=-np.inf, append=np.inf) <= FEEBLE_PERIOD / TICK_HZ
    crowded = close[:-1] | close[1:]
    breaths = np.zeros(len(rows), dtype=bool)
    known = np.full(len(rows), complete)
    # Each hump belongs to the last label before its peak. The breath is the first of a label's
    # humps that is not dwarfed by another, and the rest are ripples on it or after it.
    owners = np.searchsorted(t_exp_s + _PEAKS_AFTER_S, peaks_s) - 1
    known |= (owners >= 0) & (owners < len(t_exp_s) - 1)
    # The first of a feeble train looks like a shallow breath, until the guard sees the second.
    known &= ~(close[1:] & ~close[:-1] & (heights < FEEBLE_HEIGHT))
    for owner in np.unique(owners[owners >= 0]):
        own = np.flatnonzero(owners == owner)
        near = own[upstrokes_s[own] < t_exp_s[owner] + _MISPLACED_S]
        if len(near):
            first = near[np.argmax(4 * heights[near] >= heights[near].max())]
            breaths[first] = True
            # Where the guard has the last word, the trees need not learn to contradict it.
            known[first] = not (crowded[first] and heights[own].max() < FEEBLE_HEIGHT)
        else:
            known[own] = False
    return Humps(rows[known], breaths[known])


def _described(recording: Recording) -> tuple[NDArray[np.int32], FloatArray, FloatArray]:
    found: list[list[int]] = []

    def note(values: list[int]) -> int:
        hump = path.detector.hump
        found.append([*values, hump.steepest_tick, hump.peak_tick])
        return -1

    rate_hz = firmware_rate(recording.rate_hz)
    path = SignalPath(rate_hz, score=note)
    for sample in to_samples(recording, rate_hz).tolist():
        path.step(sample)
    table = np.array(found, dtype=np.int32).reshape(-1, len(INPUTS) + 2)
    return table[:, :-2], table[:, -2] / TICK_HZ, table[:, -1] / TICK_HZ

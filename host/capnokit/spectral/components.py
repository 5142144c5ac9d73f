"""Read the peaks off a power spectrum, in the same way whichever method estimated it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from capnokit.recording import FloatArray

LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Component:
    frequency_hz: float
    magnitude: float
    """RMS from 0.5 to 1.5 times that frequency, over the RMS of the whole: 1 for a pure tone."""
    bandwidth_hz: float
    """Full width at half the peak's power."""


def find_components(
    frequency_hz: FloatArray,
    density: FloatArray,
    *,
    lowest_hz: float,
    narrowest_hz: float,
    least_share: float = LEAST_SHARE,
) -> tuple[Component, ...]:
    """Peaks that hold `least_share` of the power between their troughs, lowest frequency first.

    A peak narrower than `narrowest_hz` from trough to trough is a side lobe, and two peaks closer
    than that are one. The grid is even.
    """
    narrowest = max(1, round(narrowest_hz / frequency_hz[1]))
    peaks = find_peaks(density, distance=narrowest)[0]
    bounds = [0, *peaks, len(density) - 1]
    troughs = [a + int(density[a : b + 1].argmin()) for a, b in pairwise(bounds)]
    share = density / density.sum()
    return tuple(
        Component(
            float(frequency_hz[peak]),
            float(np.sqrt(share[peak // 2 : peak + peak // 2].sum())),
            _half_power_cells(density, peak) * float(frequency_hz[1]),
        )
        for peak, (left, right) in zip(peaks, pairwise(troughs), strict=True)
        if frequency_hz[peak] >= lowest_hz
        and right - left >= narrowest
        and share[left:right].sum() >= least_share
    )


def _half_power_cells(density: FloatArray, peak: int) -> int:
    below = np.flatnonzero(density < density[peak] / 2)
    return int(
        below[below > peak].min(initial=len(density)) - below[below < peak].max(initial=-1) - 1
    )

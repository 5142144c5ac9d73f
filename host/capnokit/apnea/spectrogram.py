"""The time-frequency image of an R-R series, and its four grey encodings (Al-Abed 2006)."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from capnokit.apnea.cleaning import Intervals
from capnokit.recording import FloatArray

RATE_HZ = 10
FREQUENCIES_HZ = np.arange(125) * 0.004
_WINDOW = 300
_HOP = 4
_MARGIN_S = 10

Image = NDArray[np.float32]
Levels = NDArray[np.int16]


def resample(intervals: Intervals, t0_s: float, length_s: float) -> FloatArray:
    """The interval at 10 Hz, by a cubic spline through the known ones (two at least)."""
    from scipy.interpolate import CubicSpline

    times_s, rr_s = intervals.points()
    near = (times_s > t0_s - _MARGIN_S) & (times_s < t0_s + length_s + _MARGIN_S)
    times_s, rr_s = times_s[near], rr_s[near]
    grid_s = t0_s + np.arange(round(length_s * RATE_HZ)) / RATE_HZ
    series = CubicSpline(times_s, rr_s)(np.clip(grid_s, times_s[0], times_s[-1]))
    # Across a gap a spline can swing far beyond any real interval.
    return np.asarray(np.clip(series, 0.95 * rr_s.min(), 1.05 * rr_s.max()))


def magnitudes(series: FloatArray) -> Image:
    """Short-time transform less the mean: a row per frequency, a column per 0.4 s.

    Each column's 30 s window starts at its time, so the last ones run into zeros.
    """
    padded = np.pad(series - series.mean(), (0, _WINDOW - 1)).astype(np.float32)
    frames = np.ascontiguousarray(sliding_window_view(padded, _WINDOW)[::_HOP])
    real, imaginary = np.split(_basis() @ frames.T, 2)
    return np.asarray(np.sqrt(real * real + imaginary * imaginary))


def centred_magnitudes(
    intervals: Intervals, t0_s: float, length_s: float
) -> tuple[FloatArray, Image]:
    """The times and image of a stretch, each window centred so that stretches join up."""
    window_s = _WINDOW / RATE_HZ
    times_s = np.arange(t0_s, t0_s + length_s - 1e-6, _HOP / RATE_HZ)
    series = resample(intervals, t0_s - window_s / 2, length_s + window_s)
    return times_s, magnitudes(series)[:, : len(times_s)]


@cache
def _basis() -> Image:
    # One matrix product gives just these frequencies; an FFT would need 2500 points.
    angles = 2 * np.pi * np.outer(FREQUENCIES_HZ, np.arange(_WINDOW)) / RATE_HZ
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    return np.asarray(waves * np.hanning(_WINDOW), dtype=np.float32)


def encode_linear(image: Image, levels: int) -> Levels:
    """Equal steps from the image's least value to its greatest."""
    step = np.ptp(image) / levels or 1
    return np.asarray(np.minimum((image - image.min()) / step, levels - 1), dtype=np.int16)


def encode_logarithmic(image: Image, levels: int) -> Levels:
    return encode_linear(np.log(np.maximum(image, 1e-9)), levels)


def encode_equal_population(image: Image, levels: int) -> Levels:
    """Steps chosen so that every level holds as many pixels."""
    ordered = np.sort(image, axis=None)
    encoded = np.zeros(image.shape, dtype=np.int16)
    for level in range(1, levels):
        encoded += image >= ordered[level * image.size // levels]
    return encoded

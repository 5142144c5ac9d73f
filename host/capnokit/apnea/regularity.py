"""How steady the breathing is, judged by the ripple that it leaves on the heartbeat.

Every feature is a shape or a proportion, so it means the same for a young heart, whose ripple is
deep, and for an old one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capnokit.apnea.cleaning import Intervals, running_mean
from capnokit.apnea.series import BREATHING_HZ, RATE_HZ, Bands, Features
from capnokit.recording import FloatArray

_WIDE_HZ = (0.1, 0.6)
_SPECTRUM_HZ = (0.11, 0.5)
_SWING_HZ = (0.003, 0.15)
_BEAT_LAGS = (1, 2, 3, 4, 6)
_SCALE_BEATS = 61
_NEIGHBOURS_MIN = 4


def features(intervals: Intervals, bands: Bands, minutes: int) -> tuple[Features, Features]:
    """Those of each minute, and those that are too noisy to use until they are smoothed."""
    ripple = bands.analytic(*_WIDE_HZ).real
    return (
        _peak(ripple, 60, "breath") | _persistence(ripple) | _spread(bands),
        _peak(ripple, 180, "breath3") | _beat_to_beat(intervals, minutes),
    )


def _windows(series: FloatArray, length_s: int, step_s: int = 60) -> FloatArray:
    """A row for each step, centred on it."""
    padded = np.pad(series, (length_s - step_s) * RATE_HZ // 2, mode="reflect")
    return sliding_window_view(padded, length_s * RATE_HZ)[:: step_s * RATE_HZ]


def _spectra(ripple: FloatArray, length_s: int, step_s: int = 60) -> FloatArray:
    """The ripple's spectrum in each window, scaled to a sum of 1."""
    windows = _windows(ripple, length_s, step_s)
    size = 256 if length_s < 60 else 512
    f_hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    power = np.abs(np.fft.rfft(windows * np.hanning(windows.shape[1]), size)) ** 2
    power = power[:, (f_hz > _SPECTRUM_HZ[0]) & (f_hz < _SPECTRUM_HZ[1])] + 1e-12
    return np.asarray(power / power.sum(axis=1, keepdims=True))


def _entropy(spectra: FloatArray) -> FloatArray:
    return np.asarray(-(spectra * np.log(spectra)).sum(axis=1))


def _peak(ripple: FloatArray, length_s: int, name: str) -> Features:
    """Steady breathing draws one sharp line."""
    spectra = _spectra(ripple, length_s)
    return {f"{name}_entropy": _entropy(spectra), f"{name}_peak": np.log(spectra.max(axis=1))}


def _persistence(ripple: FloatArray) -> Features:
    """How far each half minute's spectrum is from the one before, and from those around it."""
    spectra = _spectra(ripple, 30, 30)
    sigma = 2 * _NEIGHBOURS_MIN
    kernel = np.exp(-0.5 * (np.arange(-4 * sigma, 4 * sigma + 1) / sigma) ** 2)
    padded = np.pad(spectra, ((4 * sigma, 4 * sigma), (0, 0)), mode="symmetric")
    around = sliding_window_view(padded, len(kernel), axis=0) @ (kernel / kernel.sum())
    before = np.vstack([spectra[1:2], spectra[:-1]])

    def distance(others: FloatArray) -> FloatArray:
        return np.asarray(np.log(1.001 - np.sqrt(spectra * others).sum(axis=1)))

    by_half = {
        "half_entropy": _entropy(spectra),
        "half_novelty": distance(around),
        "half_change": distance(before),
    }
    return {name: values.reshape(-1, 2).mean(axis=1) for name, values in by_half.items()}


def _spread(bands: Bands) -> Features:
    """Over two minutes, how far the ripple fades and swells, and how lopsided the swing is."""
    kernel = np.hanning(25)
    power = np.abs(bands.analytic(*BREATHING_HZ)) ** 2
    depth = np.log(np.convolve(power, kernel / kernel.sum(), "same") + 1e-5)
    faint, usual, deep = np.percentile(_windows(depth, 120), [10, 50, 90], axis=1)
    swings = _windows(bands.analytic(*_SWING_HZ).real, 120)
    lowest, low, middle, high, highest = np.percentile(swings, [3, 25, 50, 75, 97], axis=1)
    reach = highest - lowest + 1e-4
    return {
        "ripple_fading": usual - faint,
        "ripple_swelling": deep - usual,
        "swing_lean": (highest + lowest - 2 * middle) / reach,
        "swing_evenness": (high - low) / reach,
    }


def _beat_to_beat(intervals: Intervals, minutes: int) -> Features:
    """How the change from one beat to the next is related to those before it."""
    times_s, rr_s = intervals.points()
    change = np.diff(np.log(rr_s))
    change /= np.sqrt(running_mean(change**2, _SCALE_BEATS) + 1e-5)
    minute = np.clip(times_s[1:] // 60, 0, minutes - 1).astype(int)
    beats = np.bincount(minute, minlength=minutes) + 1e-3
    by_beat = {f"change_lag{lag}": change * np.roll(change, lag) for lag in _BEAT_LAGS}
    by_beat |= {"change_skew": np.clip(change, -3, 3) ** 3, "change_size": np.abs(change)}
    return {name: np.bincount(minute, values, minutes) / beats for name, values in by_beat.items()}

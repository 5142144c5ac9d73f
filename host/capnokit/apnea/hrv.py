"""Heart-rate-variability features of each minute, in the context of its neighbours and its night.

Repeated apneas slow and quicken the heart every 20 to 100 s, and switch off and on the ripple that
breathing leaves on it. The features describe those two rhythms. They are taken from the logarithm
of the interval, so that a swing counts the same at any heart rate.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capnokit.apnea import regularity
from capnokit.apnea.cleaning import BoolArray, Intervals
from capnokit.apnea.series import BREATHING_HZ, RATE_HZ, Averager, Bands, Features
from capnokit.recording import FloatArray

# A released feature, here or in `textures`, keeps its definition. A better one gets a new name.
FEATURE_SET = 2

_LEAST_KNOWN = 0.5
_BAND_EDGES_MHZ = (3, 8, 13, 19, 27, 38, 55, 80, 120, 180, 270, 450)
_CYCLE_HZ = (0.01, 0.045)
_SLOW_HZ = (0.008, 0.1)
_NEAR_MIN = 1.2
_AROUND_MIN = 4
_QUIET_PERCENTILE = 15


def scorable_minutes(intervals: Intervals, minutes: int) -> BoolArray:
    return intervals.known_fraction(np.arange(minutes, dtype=np.float64) * 60, 60) >= _LEAST_KNOWN


def minute_features(
    intervals: Intervals, minutes: int, baseline: BoolArray | None = None
) -> Features:
    """Each feature's value in each minute, NaN in an unscorable one. Some must be scorable.

    `baseline` marks the minutes that stand for the night, by default all.
    """
    scorable = scorable_minutes(intervals, minutes)
    grid_s = (np.arange(minutes * 60 * RATE_HZ) + 0.5) / RATE_HZ
    times_s, rr_s = intervals.points()
    level = np.interp(grid_s, times_s, np.log(rr_s))
    jitter = np.interp(grid_s, times_s[1:], np.abs(np.diff(np.log(rr_s))))
    # The filters need a continuous series, but bridged samples count in no average.
    known = intervals.known_fraction(grid_s - 0.5 / RATE_HZ, 1 / RATE_HZ)
    night = Averager(known.reshape(minutes, -1))

    bands, ripple = Bands(level), _ripple(level)
    powers = {
        f"power_{low}mhz": night.log_rms(bands.analytic(low / 1000, high / 1000))
        for low, high in pairwise(_BAND_EDGES_MHZ)
    }
    mean_power = np.mean(list(powers.values()), axis=0)
    shares = {name.replace("power", "share"): v - mean_power for name, v in powers.items()}
    log_jitter = np.log(jitter + 0.01)
    # Heart rate and the size of its swings differ more between people than apnea changes them, so
    # levels count only against their own night. Proportions count only as they are; patterns, both.
    levels = {"rr": night.mean(level), "jitter": night.mean(log_jitter), **powers}
    patterns = _cycle_shape(bands, night) | _breathing(bands, ripple, log_jitter, night)

    features: Features = {}
    steadiness, noisy = regularity.features(intervals, bands, minutes)
    for name, values in (patterns | shares | steadiness).items():
        near = night.smooth(values, _NEAR_MIN)
        own = np.pad(np.where(scorable, values, near), 1, mode="edge")
        features |= {name: own[1:-1], f"{name}_before": own[:-2], f"{name}_after": own[2:]}
        features |= {f"{name}_near": near, f"{name}_around": night.smooth(values, _AROUND_MIN)}
    compared = scorable if baseline is None else scorable & baseline
    for name, values in (levels | patterns).items():
        near = night.smooth(values, _NEAR_MIN)
        quiet, usual = np.percentile(values[compared], [_QUIET_PERCENTILE, 50])
        features |= {f"{name}_over_quiet": near - quiet, f"{name}_over_usual": near - usual}
    for name, values in _periodicity(bands, Bands(ripple), night).items():
        features |= {name: values, f"{name}_around": night.smooth(values, _AROUND_MIN)}
    for name, values in noisy.items():
        features[f"{name}_near"] = night.smooth(values, _NEAR_MIN)
        features[f"{name}_around"] = night.smooth(values, _AROUND_MIN)
    return {name: np.where(scorable, values, np.nan) for name, values in features.items()}


def carries_between_sites(feature: str) -> bool:
    """Whether new models learn from it. The others are kept for the models that use them.

    Hospitals' healthy sleepers differ in how fast they breathe, and in how much the patterns of
    their sleep stages stand out from their night. A model takes either for a sign of apnea.
    """
    if "_over_" in feature:
        return feature.startswith(("rr_over", "jitter_over", "power_"))
    return not feature.startswith("breathing_rate")


def _ripple(level: FloatArray) -> FloatArray:
    """Log depth of the sinus arrhythmia, floored so that its zeros do not dominate."""
    depth = np.abs(Bands(level).analytic(*BREATHING_HZ))
    return np.asarray(np.log(depth + 0.3 * np.median(depth) + 1e-4))


def _cycle_shape(bands: Bands, night: Averager) -> Features:
    """An apnea's cycle is lopsided: a slow fall in heart rate, then a sudden rise."""
    swing = bands.analytic(*_SLOW_HZ).real
    features = {}
    for name, series in (("swing", swing), ("slope", np.gradient(swing))):
        square = series * series
        variance = night.mean(square) + 1e-10
        features[f"{name}_skew"] = night.mean(square * series) / variance**1.5
        features[f"{name}_kurtosis"] = np.log(night.mean(square * square) / variance**2 + 0.5)
    return features


def _breathing(bands: Bands, ripple: FloatArray, jitter: FloatArray, night: Averager) -> Features:
    """How breathing's ripple waxes and wanes, and how that is timed against the slow cycle."""
    cycle, waxing = bands.analytic(*_CYCLE_HZ), Bands(ripple).analytic(*_CYCLE_HZ)
    cross = cycle * waxing.conj()
    scale = np.sqrt(night.mean(np.abs(cycle) ** 2) * night.mean(np.abs(waxing) ** 2)) + 1e-9
    phase = np.angle(bands.analytic(*BREATHING_HZ))
    turn = np.diff(phase, append=phase[-1])
    mean_turn = night.mean(np.cos(turn)) + 1j * night.mean(np.sin(turn))
    return {
        "jitter_cycling": night.log_rms(Bands(jitter).analytic(*_CYCLE_HZ)),
        "ripple_cycling": night.log_rms(waxing),
        "ripple_spread": 0.5 * np.log(night.mean(ripple**2) - night.mean(ripple) ** 2 + 1e-4),
        "ripple_in_phase": night.mean(cross.real) / scale,
        "ripple_in_quadrature": night.mean(cross.imag) / scale,
        "breathing_rate": np.angle(mean_turn),
        "breathing_irregularity": np.log(1.001 - np.abs(mean_turn)),
    }


def _periodicity(bands: Bands, ripple: Bands, night: Averager) -> Features:
    """How regularly the slow cycle repeats over a few minutes."""
    features: Features = {}
    f_hz = np.fft.rfftfreq(1024)
    slow = (f_hz > _SLOW_HZ[0]) & (f_hz < _SLOW_HZ[1])
    for name, source in (("swing", bands), ("ripple", ripple)):
        each_second = source.analytic(*_SLOW_HZ).real[::RATE_HZ]
        for minutes in (3, 7):
            padded = np.pad(each_second, minutes // 2 * 60, mode="reflect")
            windows = sliding_window_view(padded, minutes * 60)[::60]
            power = np.abs(np.fft.rfft(windows * np.hanning(minutes * 60) ** 0.5, 1024)) ** 2
            by_lag_s = np.fft.irfft(power)[:, :100]
            by_lag_s /= by_lag_s[:, :1] + 1e-12
            density = power[:, slow] + 1e-14
            density /= density.sum(axis=1, keepdims=True)
            features |= {
                f"{name}{minutes}_repeat": by_lag_s[:, 22:].max(axis=1),
                f"{name}{minutes}_reversal": by_lag_s[:, 8:60].min(axis=1),
                f"{name}{minutes}_entropy": -(density * np.log(density)).sum(axis=1),
                f"{name}{minutes}_frequency": density @ np.log(f_hz[slow]),
            }
    depth = np.log(np.abs(bands.analytic(*_CYCLE_HZ)) + 1e-3)
    for name, sigma_min in (("depth_spread_short", 1.5), ("depth_spread_long", 4)):
        mean, square = (night.smooth(night.mean(v), sigma_min) for v in (depth, depth**2))
        features[name] = np.sqrt(np.maximum(square - mean**2, 0))
    return features

"""Find R peaks with SleepECG, and keep only those of stretches that look like an ECG."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from capnokit.progress import Progress
from capnokit.recording import FloatArray

LOWEST_RATE_HZ = 80
# The detector's thresholds adapt, so one huge artefact can deafen it. Each piece starts afresh.
_PIECE_S = 20
_OVERLAP_S = 5
_QRS_HZ = (5, 30)
_QRS_REACH_S = 0.1
# A detection this close to a much taller one is that beat's P or T wave.
_SAME_BEAT_S = 0.36
_LESSER_WAVE = 0.6
_REFRACTORY_S = 0.2
_OPPOSITE_WEIGHT = 0.8
# QRS-band amplitude at the beats, against that between them. Noise reaches about 3.
_LEAST_PROMINENCE = 3.3
# The share of the power above 1 Hz that lies in the QRS band. A pulse or breathing wave has none.
_LEAST_QRS_SHARE = 0.05


def find_beats(ecg: FloatArray, rate_hz: float, progress: Progress | None = None) -> FloatArray:
    """Times in seconds of the R peaks. Gaps (NaN), flat and noisy stretches have none."""
    piece, overlap = round(_PIECE_S * rate_hz), round(_OVERLAP_S * rate_hz)
    found = [np.empty(0)]
    for start, stop in _live_runs(ecg, rate_hz):
        for first in range(start, stop, piece):
            lead_in = max(start, first - overlap)
            samples = ecg[lead_in : min(stop, first + piece + overlap)]
            peaks = lead_in + _peaks(samples, rate_hz)
            found.append(peaks[(peaks >= first) & (peaks < first + piece)] / rate_hz)
            if progress:
                progress(first, len(ecg))
    beats_s = np.concatenate(found)
    return beats_s[np.diff(beats_s, prepend=-np.inf) >= _REFRACTORY_S]


def _live_runs(ecg: FloatArray, rate_hz: float) -> list[tuple[int, int]]:
    """Stretches, long enough to judge, in which the signal is present and moves every 2 s."""
    block = round(2 * rate_hz)
    starts = np.arange(0, len(ecg), block)
    moving = np.fmax.reduceat(ecg, starts) > np.fmin.reduceat(ecg, starts)
    live = np.isfinite(ecg) & moving.repeat(block)[: len(ecg)]
    edges = np.flatnonzero(np.diff(live, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges.tolist() if stop - start >= _OVERLAP_S * rate_hz]


def _peaks(samples: FloatArray, rate_hz: float) -> NDArray[np.intp]:
    from scipy.signal import sosfiltfilt
    from sleepecg.heartbeats import detect_heartbeats

    if len(samples) < _OVERLAP_S * rate_hz or not np.ptp(samples):
        return np.empty(0, dtype=np.intp)
    steady, qrs = (sosfiltfilt(sections, samples) for sections in _filters(rate_hz))
    peaks = np.asarray(detect_heartbeats(samples, rate_hz), dtype=np.intp)
    reach = np.arange(-round(_QRS_REACH_S * rate_hz), round(_QRS_REACH_S * rate_hz) + 1)
    around = np.clip(peaks[:, None] + reach, 0, len(qrs) - 1)
    heights = np.abs(qrs[around]).max(axis=1)

    background = 1.48 * np.median(np.abs(qrs))
    prominent = len(peaks) and np.median(heights) > _LEAST_PROMINENCE * background
    if not (prominent and qrs @ qrs > _LEAST_QRS_SHARE * (steady @ steady)):
        return peaks[:0]

    keep = np.ones(len(peaks), dtype=bool)
    close = np.diff(peaks) < _SAME_BEAT_S * rate_hz
    keep[:-1] &= ~(close & (heights[:-1] < _LESSER_WAVE * heights[1:]))
    keep[1:] &= ~(close & (heights[1:] < _LESSER_WAVE * heights[:-1]))
    return np.asarray(around[keep, _main_deflections(qrs[around[keep]])])


def _main_deflections(complexes: FloatArray) -> NDArray[np.intp]:
    """Where each row peaks in the direction that most of them do, unless it clearly opposes it.

    The detector marks the highest point. In a mainly negative complex that is a small wave, now on
    this side and now on that, and the jitter would pass for heart-rate variability.
    """
    upright = np.median(complexes.max(axis=1) + complexes.min(axis=1)) >= 0
    along = complexes if upright else -complexes
    return np.asarray(np.maximum(along, -_OPPOSITE_WEIGHT * along).argmax(axis=1))


@cache
def _filters(rate_hz: float) -> list[FloatArray]:
    from scipy.signal import butter

    bands = ((1, "highpass"), (_QRS_HZ, "bandpass"))
    return [butter(2, edges_hz, kind, fs=rate_hz, output="sos") for edges_hz, kind in bands]

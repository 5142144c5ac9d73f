"""Square and shark-fin breathing drawn apart from the simulator, and a cheap sensor to see it."""

from dataclasses import replace

import numpy as np

from capnokit.recording import Recording
from capnokit.resample import resample
from capnokit.simulator import add_lag

RISE_MS_PER_S = 2197  # 10-90 %, over the time constant


def _step(progress):
    progress = np.clip(progress, 0, 1)
    return progress**2 * (3 - 2 * progress)


def uneven_breathing(rr_bpm, fin, seed, swallow_share=0.15):
    """Two minutes, with lengths that vary by a fifth. Returns the times of the swallows too."""
    rng = np.random.default_rng(seed)
    upstroke_s, tilt, tau_s, share = rng.uniform((0.25, 0.04, 0.5, 0.55), (0.6, 0.12, 1.4, 0.66))
    time_s = np.arange(12000) / 100
    co2_mmhg, swallows_s, now_s = rng.normal(0, 0.1, len(time_s)), [], 1.0
    while now_s < 120:
        period_s = 60 / rr_bpm * np.clip(rng.normal(1, 0.2), 0.55, 1.6)
        length_s = share * period_s
        inside = (time_s >= now_s) & (time_s < now_s + period_s)
        since_s = time_s[inside] - now_s
        out_s = np.minimum(since_s, length_s)
        if fin:
            wave = np.expm1(-out_s / tau_s) / np.expm1(-length_s / tau_s)
        else:
            wave = _step(out_s / upstroke_s) * (1 - tilt + tilt * out_s / length_s)
        if rng.random() < swallow_share:
            centre, half_s, depth = rng.uniform((0.35, 0.1, 0.25), (0.8, 0.3, 0.9))
            wave *= 1 - depth * np.exp(-(((out_s - centre * length_s) / half_s) ** 2))
            swallows_s.append(now_s + centre * length_s)
        co2_mmhg[inside] += rng.normal(38, 1.5) * wave * (1 - _step((since_s - length_s) / 0.28))
        now_s += period_s
    return Recording(co2_mmhg, 100), swallows_s


def through_cheap_sensor(recording, *lags_s):
    """Behind first-order lags, at 20 samples/s, with 0.1 mmHg of noise."""
    recording = resample(recording, 100)
    for lag_s in lags_s:
        recording = add_lag(recording, lag_s)
    recording = resample(recording, 20)
    noise = np.random.default_rng(0).normal(0, 0.1, len(recording.co2_mmhg))
    return replace(recording, co2_mmhg=recording.co2_mmhg + noise)


def excerpts(recording, t0_s=0, t1_s=None):
    """Consecutive pieces of two minutes."""
    size = round(120 * recording.rate_hz)
    wave = recording.co2_mmhg[
        round(t0_s * recording.rate_hz) : t1_s and round(t1_s * recording.rate_hz)
    ]
    return [
        replace(recording, co2_mmhg=wave[at : at + size])
        for at in range(0, len(wave) - size + 1, size)
    ]

"""Made-up heartbeats and ECGs with known answers."""

import numpy as np


def night_rr_s(minutes, apnea=(), seed=0, rr_s=0.95):
    """Intervals with breathing's ripple and a slow wander, and cycles in the `apnea` minutes."""
    random = np.random.default_rng(seed)
    t_s = np.arange(0, minutes * 60 + 5, 0.25)
    cycling = np.isin(t_s // 60, list(apnea))
    phase = t_s / random.uniform(45, 55) % 1
    # The heart slows while the airway is shut, and races when breathing resumes.
    cycle = np.interp(phase, [0, 0.2, 0.65, 0.78, 1], [-0.1, 0, 0.12, -0.14, -0.1])
    ripple = 0.03 * np.sin(2 * np.pi * 0.25 * t_s) * np.where(cycling & (phase < 0.65), 0.25, 1)
    knots_s = np.arange(0, t_s[-1] + 100, 100)
    wander = np.interp(t_s, knots_s, random.normal(0, 0.015, len(knots_s)))
    interval_s = rr_s * np.exp(cycling * cycle + ripple + wander)
    count = np.cumsum(0.25 / interval_s)
    beats_s = np.interp(np.arange(1, count[-1]), count, t_s)
    intervals_s = np.round(np.diff(beats_s) + random.normal(0, 0.006, len(beats_s) - 1), 3)
    return intervals_s[np.cumsum(intervals_s) <= minutes * 60]


def ecg_mv(beats_s, rate_hz, duration_s, seed=0):
    """P, QRS and T waves at each beat, over baseline wander and noise."""
    t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    ecg = 0.3 * np.sin(2 * np.pi * 0.2 * t_s) + np.random.default_rng(seed).normal(
        0, 0.01, len(t_s)
    )
    nearest = np.searchsorted((beats_s[:-1] + beats_s[1:]) / 2, t_s)
    since_s = t_s - beats_s[nearest]
    waves = ((-0.18, 0.025, 0.12), (0, 0.012, 1.1), (0.03, 0.01, -0.25), (0.25, 0.05, 0.3))
    for at_s, width_s, height_mv in waves:
        ecg += height_mv * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2)
    return ecg

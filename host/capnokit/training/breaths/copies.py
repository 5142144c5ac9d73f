"""Altered copies of a real recording, whose breaths stay where its raters put them."""

from dataclasses import replace

import numpy as np

from capnofw.dsp.records import TICK_HZ
from capnokit.recording import FloatArray, Recording
from capnokit.resample import resample
from capnokit.simulator import add_lag
from capnokit.simulator.airway import heartbeats

ZERO_ERRORS_MMHG = (-2.0, 2.0)
_LONG_EXPIRATION_S = 2.0


def altered_copy(
    recording: Recording, t_exp_s: FloatArray, rng: np.random.Generator
) -> tuple[Recording, FloatArray]:
    """The same patient at another pace and level, through another sensor, and perhaps disturbed."""
    rippled, inhaled = rng.multinomial(1, (0.45, 0.1, 0.45))[:2]
    speed = rng.uniform(0.55, 1.1) if rippled else np.exp(rng.uniform(-0.3, 0.45))
    copy = resample(replace(recording, rate_hz=recording.rate_hz * speed), TICK_HZ)
    t_exp_s = t_exp_s / speed
    co2_mmhg = copy.co2_mmhg * rng.uniform(0.65, 1.35)
    if rippled:
        co2_mmhg = with_heartbeat(co2_mmhg, t_exp_s, rng)
    if inhaled:
        co2_mmhg = with_inspired_co2(co2_mmhg, t_exp_s, rng)
    co2_mmhg += rng.uniform(*ZERO_ERRORS_MMHG)
    copy = add_lag(replace(copy, co2_mmhg=co2_mmhg), max(0.0, rng.uniform(-0.4, 0.2)))
    noise_mmhg = rng.normal(0, rng.uniform(0, 0.2), len(co2_mmhg))
    return replace(copy, co2_mmhg=copy.co2_mmhg + noise_mmhg), t_exp_s


def with_heartbeat(
    co2_mmhg: FloatArray, t_exp_s: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Cut a heartbeat of up to 30 mmHg into the later part of each long expiration, at 20 Hz."""
    time_s = np.arange(len(co2_mmhg)) / TICK_HZ
    beats = heartbeats(time_s, rng.uniform(45, 130), rng.uniform(0, 0.2), rng)
    # A real beat may be a narrow dip or a narrow peak.
    beats = beats ** np.exp(rng.uniform(-0.4, 0.6))
    depth_mmhg, sag, begins = rng.uniform((5, -0.2, 0.15), (30, 0.8, 0.6))
    co2_mmhg = co2_mmhg.copy()
    for cycle in np.split(np.arange(len(co2_mmhg)), np.searchsorted(time_s, t_exp_s))[1:]:
        if not len(cycle) or np.isnan(wave := co2_mmhg[cycle]).any():
            continue
        base, height = wave.min(), np.ptp(wave)
        plateau_s = time_s[cycle[wave >= base + height / 2]]
        length_s = plateau_s[-1] - plateau_s[0]
        if length_s < _LONG_EXPIRATION_S or not height:
            continue
        from_s = max(0.7, begins * length_s)
        still = np.clip((time_s[cycle] - plateau_s[0] - from_s) / (length_s - from_s), 0, 1)
        level = 1 - max(0.0, sag) * still
        dip = np.minimum(depth_mmhg / height * np.minimum(1, 3 * still), 0.97 * level)
        co2_mmhg[cycle] = base + (wave - base) * np.maximum(level - dip * beats[cycle], 0)
    return co2_mmhg


def with_inspired_co2(
    co2_mmhg: FloatArray, t_exp_s: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """For half a minute, let the patient inhale nearly as much CO2 as they exhale, at 20 Hz."""
    top_mmhg = np.nanpercentile(co2_mmhg, 95)
    share = rng.uniform(4, 12) / max(top_mmhg, 12)
    time_s = np.arange(len(co2_mmhg)) / TICK_HZ
    # The gas arrives during an expiration, so it first shows in the inspiration that follows.
    from_s = rng.choice(t_exp_s) + 0.3
    arrived = 1 - np.exp(-np.maximum(time_s - from_s, 0) / rng.uniform(0.2, 1.5))
    arrived *= np.exp(-np.maximum(time_s - from_s - 30, 0) / rng.uniform(0.2, 1.5))
    inhaling = top_mmhg * rng.uniform(1, 1.15) - share * (top_mmhg - co2_mmhg)
    return np.asarray(co2_mmhg + arrived * (inhaling - co2_mmhg))

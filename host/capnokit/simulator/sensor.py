"""What a sensor does to the CO2 at the airway."""

import math
from dataclasses import replace

import numpy as np

from capnokit.recording import Recording
from capnokit.simulator.conditions import Conditions, check_range


def add_lag(recording: Recording, tau_s: float) -> Recording:
    """Pass a recording through a well-mixed chamber whose volume over flow is `tau_s`.

    Gaps stay gaps, and the chamber starts afresh after each.
    """
    check_range("tau_s", tau_s, 0, 60)
    if tau_s == 0:
        return recording
    from scipy.signal import lfilter

    # Exact for a wave that is straight between samples, so no half-sample delay creeps in.
    steps = tau_s * recording.rate_hz
    kept = math.exp(-1 / steps)
    newest = 1 - (1 - kept) * steps
    taps = [newest, 1 - kept - newest]
    lagged = recording.co2_mmhg.astype(np.float64)
    edges = np.flatnonzero(np.diff(np.isfinite(lagged), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        run = lagged[start:stop]
        run[:] = run[0] + lfilter(taps, [1, -kept], run - run[0])
    return replace(recording, co2_mmhg=lagged)


def sense(airway: Recording, conditions: Conditions, rng: np.random.Generator) -> Recording:
    """Apply lag, zero drift, white noise and rounding, in that order."""
    co2_mmhg = rng.normal(0, conditions.noise_mmhg, len(airway.co2_mmhg))
    co2_mmhg += add_lag(airway, conditions.lag_s).co2_mmhg
    if conditions.drift_mmhg:
        co2_mmhg += np.linspace(0, conditions.drift_mmhg, len(co2_mmhg))
    if conditions.resolution_mmhg:
        co2_mmhg /= conditions.resolution_mmhg
        np.round(co2_mmhg, out=co2_mmhg)
        co2_mmhg /= 1 / conditions.resolution_mmhg  # 3801 / 100 prints as 38.01; x 0.01 may not
    return replace(airway, co2_mmhg=co2_mmhg)

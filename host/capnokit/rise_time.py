"""A slow sensor's rise time on the host: check one, and get the wave with it undone."""

from dataclasses import replace
from numbers import Real

import numpy as np

from capnofw.dsp.path import FAST_RISE_MS
from capnofw.dsp.records import MISSING
from capnofw.dsp.restore import Restorer
from capnofw.dsp.trace import Trace
from capnofw.storage.settings import RANGES
from capnokit.errors import CapnoError
from capnokit.recording import Recording
from capnokit.resample import firmware_rate, to_samples

SHORTEST_MS = 10
_, _, LONGEST_MS = RANGES["rise_time_ms"]


def is_possible(rise_time_ms: object) -> bool:
    """0 stands for unknown. Anything else that is shorter was probably given in seconds."""
    return isinstance(rise_time_ms, Real) and (
        rise_time_ms == 0 or SHORTEST_MS <= float(rise_time_ms) <= LONGEST_MS
    )


def with_rise_time(recording: Recording, rise_time_ms: float | None) -> Recording:
    """The recording with this rise time in place of its own. None keeps that, and 0 drops it."""
    if rise_time_ms is None:
        return recording
    if not is_possible(rise_time_ms):
        remedy = f"Give the 10-90 % rise time in milliseconds, from {SHORTEST_MS} to {LONGEST_MS}."
        raise CapnoError("the rise time", f"cannot be {rise_time_ms}", remedy)
    return replace(recording, rise_time_ms=round(rise_time_ms) or None)


def is_restored(rise_time_ms: int | None) -> bool:
    return (rise_time_ms or 0) > FAST_RISE_MS


def restored(recording: Recording, rise_time_ms: int | None) -> Recording:
    """Undo a lag with the firmware's code. What lies too near a gap or an end becomes a gap."""
    if not is_restored(rise_time_ms):
        return recording
    rate_hz = firmware_rate(recording.rate_hz)
    trace = Trace(rate_hz)
    restorer = Restorer(trace, rise_time_ms or 0)
    samples = to_samples(recording, rate_hz).tolist()
    co2_mmhg = np.full(len(samples), np.nan)
    unbroken = 0
    for index, sample in enumerate(samples):
        unbroken = 0 if sample == MISSING else unbroken + 1
        if unbroken:
            trace.samples[index % trace.size] = sample
            restorer.step(index)
        if unbroken > 2 * restorer.delay:
            done = index - restorer.delay
            co2_mmhg[done] = trace.samples[done % trace.size] / 100
    return Recording(co2_mmhg, rate_hz, recording.source, recording.notes)

"""Altered copies of real recordings, to teach a model what it must not hold against a wave."""

import zlib
from dataclasses import replace
from itertools import accumulate

import numpy as np

from capnofw.dsp.records import TICK_HZ
from capnokit.recording import Recording
from capnokit.resample import resample
from capnokit.training.examples import Example


def with_slow_emptying(recording: Recording, time_constant_s: float, share: float) -> Recording:
    """Let a share of the CO2 arrive late in each breath, as from a lung that empties slowly.

    The downstroke is untouched, so a square wave becomes a shark fin.
    """
    gain = 1 - np.exp(-1 / (recording.rate_hz * time_constant_s))
    values = recording.co2_mmhg
    # min() keeps its first argument against a NaN, so the slow part restarts after a gap.
    slow = accumulate(values.tolist(), lambda level, now: min(now, level + gain * (now - level)))
    return replace(recording, co2_mmhg=(1 - share) * values + share * np.fromiter(slow, float))


def obstructed_copy(recording: Recording, example: Example) -> list[Recording]:
    """Raters mostly saw square waves as regular; unaided, a model rejects what screening seeks."""
    random = np.random.default_rng(zlib.crc32(np.rint(recording.co2_mmhg[:100] * 100).tobytes()))
    time_constant_s, share = random.uniform(0.5, 2.0), random.uniform(0.4, 0.9)
    return [with_slow_emptying(resample(recording, TICK_HZ), time_constant_s, share)]


def worsened_copy(recording: Recording, example: Example) -> list[Recording]:
    """Carry an obstructive wave further, so that a severe one is inside the trained range."""
    events = {rated.label for rated in example.ratings.ranges} if example.ratings else set()
    only_obstructive = "obstructive" in events and "regular" not in events
    return obstructed_copy(recording, example) if only_obstructive else []

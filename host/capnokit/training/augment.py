"""Altered copies of real recordings, to teach a model what it must not hold against a wave."""

import zlib
from dataclasses import replace
from itertools import accumulate

import numpy as np

from capnofw.dsp.records import TICK_HZ, WINDOW_S
from capnokit.analysis import analyze
from capnokit.evaluation import quality_label
from capnokit.models import ModelSet
from capnokit.recording import Recording
from capnokit.resample import resample
from capnokit.simulator import add_lag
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


def obstructed_copies(recording: Recording, example: Example) -> list[Recording]:
    """Raters mostly saw slow square waves as regular; unaided, a model rejects an asthma attack.

    Every recording gets a shark-fin copy. One rated excellent throughout also gets a fast one,
    which keeps that rating however its windows fall.
    """
    random = _generator(recording)
    copies = [_shark_fin(recording, random)]
    ratings, last_s = example.ratings, int(recording.duration_s) - WINDOW_S
    starts_s = range(0, last_s, WINDOW_S)
    if ratings and all(quality_label(ratings, t, t + WINDOW_S) for t in starts_s):
        rr_bpm = analyze(resample(recording, TICK_HZ), models=ModelSet()).summary.rr_bpm
        speed = max(1, random.uniform(20, 30) / (rr_bpm or np.inf))
        fast = resample(replace(recording, rate_hz=recording.rate_hz * speed), TICK_HZ)
        # Speeding up also sharpens the sensor's edges; the lag rounds them again.
        fast = add_lag(fast, 0.15)
        copies.append(with_slow_emptying(fast, random.uniform(0.4, 1.2), random.uniform(0.3, 0.9)))
    return copies


def _shark_fin(recording: Recording, random: np.random.Generator) -> Recording:
    time_constant_s, share = random.uniform(0.5, 2.0), random.uniform(0.4, 0.9)
    return with_slow_emptying(resample(recording, TICK_HZ), time_constant_s, share)


def _generator(recording: Recording) -> np.random.Generator:
    """Seeded by the wave itself, so that the order of the files does not matter."""
    return np.random.default_rng(zlib.crc32(np.rint(recording.co2_mmhg[:100] * 100).tobytes()))

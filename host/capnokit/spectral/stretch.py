"""Choose five clean consecutive breaths, and prepare their wave as the papers do."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capnokit.recording import FloatArray, Recording
from capnokit.resample import resample
from capnokit.results import Analysis
from capnokit.rise_time import restored

BREATHS = 5
RATE_HZ = 20
_SMOOTHING_SAMPLES = 13
# Beyond these ratios of largest to smallest, a stretch holds a pause, a sigh or a missed breath.
_MOST_LENGTH_RATIO = 1.6
_MOST_HEIGHT_RATIO = 1.5
# Room on either side for the smoothing, and for the resampler's filter to settle.
_SETTLING_S = 2.0


class NoCleanStretch(Exception):
    """The message says why, in words for the user."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Five breaths, from the first one's start of expiration to the sixth's."""

    first_breath: int
    """Index into the analysis's breaths."""
    t0_s: float
    t1_s: float
    co2_mmhg: FloatArray
    """At RATE_HZ, with a known lag undone, not yet smoothed."""
    smoothed_mmhg: FloatArray
    smoothing_samples: int

    @property
    def breathing_hz(self) -> float:
        return BREATHS / (self.t1_s - self.t0_s)


def choose_stretch(
    recording: Recording, analysis: Analysis, t0_s: float = 0, t1_s: float = math.inf
) -> Stretch:
    """Find the steadiest five consecutive usable breaths between two times."""
    starts_s = np.array([breath["t_exp_s"] for breath in analysis.breaths], dtype=float)
    inside = np.flatnonzero((starts_s >= t0_s) & (starts_s <= t1_s))
    if len(inside) <= BREATHS:
        raise NoCleanStretch(
            f"only {len(inside)} breaths; it takes {BREATHS} and the start of the next"
        )
    starts_s = starts_s[inside]
    breaths = [analysis.breaths[index] for index in inside[:-1]]
    etco2_mmhg, fico2_mmhg = np.array(
        [(breath["etco2_mmhg"], breath["fico2_mmhg"]) for breath in breaths], dtype=float
    ).T

    # Row i of each of these describes the run that begins with breath i.
    lengths_s = sliding_window_view(np.diff(starts_s), BREATHS)
    heights_mmhg = sliding_window_view(etco2_mmhg - fico2_mmhg, BREATHS)
    from_s, to_s = starts_s[:-BREATHS], starts_s[BREATHS:]
    regular = analysis.in_regular_windows(starts_s[:-1], starts_s[1:])
    usable = np.array([b.get("usable", ok) for b, ok in zip(breaths, regular, strict=True)], bool)
    # Breaths too quick or slow to be screened still have a spectrum, if their windows pass.
    vouched = regular & np.array([breath.get("flaw") in ("short", "long") for breath in breaths])
    clean = sliding_window_view(usable | vouched, BREATHS).all(axis=1)
    if not clean.any():
        raise NoCleanStretch(
            f"no {BREATHS} consecutive breaths are usable ({usable.sum()} of {len(usable)} are)"
        )
    steady = np.flatnonzero(
        clean
        & (lengths_s.max(axis=1) <= _MOST_LENGTH_RATIO * lengths_s.min(axis=1))
        & (heights_mmhg.max(axis=1) < _MOST_HEIGHT_RATIO * heights_mmhg.min(axis=1))
    )
    if not len(steady):
        raise NoCleanStretch(
            f"no {BREATHS} consecutive usable breaths are alike in length and height"
        )

    unsteadiness = _relative_spread(lengths_s[steady]) + _relative_spread(heights_mmhg[steady])
    recording = replace(recording, rise_time_ms=analysis.rise_time_ms)
    for run in steady[np.argsort(unsteadiness, kind="stable")]:
        if stretch := _cut(recording, int(inside[run]), float(from_s[run]), float(to_s[run])):
            return stretch
    raise NoCleanStretch(f"samples are missing in or beside every {BREATHS} usable breaths")


def _relative_spread(rows: FloatArray) -> FloatArray:
    spread: FloatArray = rows.std(axis=1) / rows.mean(axis=1)
    return spread


def _cut(recording: Recording, first_breath: int, t0_s: float, t1_s: float) -> Stretch | None:
    """Resample and smooth one run; None if a sample that it needs is missing."""
    offset = max(0, round((t0_s - _SETTLING_S) * recording.rate_hz))
    excerpt = recording.co2_mmhg[offset : round((t1_s + _SETTLING_S) * recording.rate_hz)]
    true = restored(Recording(excerpt, recording.rate_hz), recording.rise_time_ms)
    wave = resample(true, RATE_HZ).co2_mmhg
    start = round((t0_s - offset / recording.rate_hz) * RATE_HZ)
    length = round((t1_s - t0_s) * RATE_HZ)
    # An average of 13 would erase breathing at 92/min, so it never spans over half a breath.
    reach = max(0, min(_SMOOTHING_SAMPLES // 2, (length // (2 * BREATHS) - 1) // 2))
    if start < reach or start + length + reach > len(wave):
        return None
    needed = wave[start - reach : start + length + reach]
    if not np.isfinite(needed).all():
        return None
    span = 2 * reach + 1
    smoothed = sliding_window_view(needed, span).mean(axis=1)
    return Stretch(first_breath, t0_s, t1_s, wave[start : start + length], smoothed, span)

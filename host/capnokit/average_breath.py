"""Lay breaths over one another, and average them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capnokit.recording import FloatArray, Recording

_MOST_AVERAGED = 400
_POINTS = 240
# Shown before the upstroke and after the downstroke begins, as shares of an inspiration.
_BEFORE, _AFTER = 0.35, 0.65


@dataclass(frozen=True, eq=False)
class LaidOver:
    time_s: FloatArray
    """From the upstroke."""
    waves: FloatArray
    """A row for each breath, with NaN where it has no sample."""
    average: FloatArray
    expiration_s: float

    @property
    def expiring(self) -> Any:
        """Which of the times lie in the expiration, and have an average."""
        return (self.time_s > 0) & (self.time_s < self.expiration_s) & np.isfinite(self.average)

    def some(self, most: int) -> FloatArray:
        return _spread(self.waves, most)


def lay_over(recording: Recording, breaths: Sequence[Mapping[str, Any]]) -> LaidOver | None:
    """Each expiration is stretched to the median length, so that the average keeps its corners."""
    spans_s = np.array([(b["t_exp_s"], b["t_insp_s"]) for b in breaths], float).reshape(-1, 2)
    spans_s = spans_s[spans_s[:, 1] > spans_s[:, 0]]
    if not len(spans_s):
        return None
    typical_s = float(np.median(np.diff(spans_s)))
    pauses_s = spans_s[1:, 0] - spans_s[:-1, 1]
    pause_s = min(typical_s, float(np.median(pauses_s))) if len(pauses_s) else typical_s
    time_s = np.linspace(-_BEFORE * pause_s, typical_s + _AFTER * pause_s, _POINTS)
    spans_s = _spread(spans_s, _MOST_AVERAGED)
    within = np.clip(time_s / typical_s, 0, 1)
    sampled_s = spans_s[:, :1] + within * np.diff(spans_s) + (time_s - within * typical_s)
    waves = _values_at(recording, sampled_s)
    counts = np.isfinite(waves).sum(axis=0)
    average = np.nansum(waves, axis=0) / np.where(counts, counts, np.nan)
    laid = LaidOver(time_s, waves, average, typical_s)
    return laid if laid.expiring.any() else None


def _spread(rows: FloatArray, most: int) -> FloatArray:
    chosen = np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)
    return np.asarray(rows[chosen])


def _values_at(recording: Recording, times_s: FloatArray) -> FloatArray:
    position, wave = times_s * recording.rate_hz, recording.co2_mmhg
    before = np.clip(np.floor(position), 0, len(wave) - 2).astype(int)
    values = wave[before] + (position - before) * (wave[before + 1] - wave[before])
    return np.where((position >= 0) & (position <= len(wave) - 1), values, np.nan)

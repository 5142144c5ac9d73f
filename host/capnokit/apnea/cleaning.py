"""From detected beats to a series of sinus R-R intervals, with the doubtful time marked."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from capnokit.recording import FloatArray

BoolArray = NDArray[np.bool_]

SHORTEST_RR_S = 0.3
LONGEST_RR_S = 2.0
_MOST_MISSED_IN_A_ROW = 4
# Breathing alone moves a young sleeper's intervals by a quarter, so how early a sinus beat may be
# follows the local spread, between these fractions. An apnea can slow the heart much further.
_EARLY = (0.13, 0.25)
_LATE = 0.5
_PAUSE = 1.3  # The least ratio of a premature beat's pause to its own interval.
_REPAIR_TOLERANCE = 0.2
# Sinus arrhythmia and regular ectopy repeat within a few beats. If intervals differ by more than
# this fraction at every such lag, the rhythm is fibrillation or noise.
_CHAOTIC = 0.12
_LAGS = range(1, 7)
_RHYTHM_BEATS = 121


@dataclass(frozen=True, eq=False)
class Intervals:
    """Consecutive spans between beats. Span i runs from `edges_s[i]` to `edges_s[i + 1]`."""

    edges_s: FloatArray
    rr_s: FloatArray
    """The sinus interval during each span, or NaN where it is not known."""
    repaired: BoolArray
    """True where `rr_s` is estimated across an ectopic, missed or doubled beat."""

    @property
    def known(self) -> BoolArray:
        return np.isfinite(self.rr_s)

    def points(self) -> tuple[FloatArray, FloatArray]:
        """Time and length of each known interval, placed at its middle."""
        middles_s = (self.edges_s[:-1] + self.edges_s[1:]) / 2
        return middles_s[self.known], self.rr_s[self.known]

    def known_fraction(self, t0_s: FloatArray, length_s: float) -> FloatArray:
        """The share of each window's time during which the interval is known."""
        total_s = np.concatenate([[0.0], np.cumsum(np.diff(self.edges_s) * self.known)])
        before, after = (np.interp(t, self.edges_s, total_s) for t in (t0_s, t0_s + length_s))
        return np.asarray((after - before) / length_s)


def clean(beats_s: FloatArray) -> Intervals:
    """Repair single ectopic, missed and doubled beats, and give up on everything else."""
    edges_s, merged = _drop_doubled(beats_s)
    span_s = np.diff(edges_s)
    expected_s, evened_s = _expected(span_s)
    error = span_s / expected_s - 1
    spread = running_mean(np.fmin(np.abs(evened_s / expected_s - 1), 0.1), 61)
    early = np.clip(6 * spread, *_EARLY)
    normal = (error >= -early) & (error <= _LATE) & _plausible(span_s)
    rr_s = np.where(normal, span_s, np.nan)

    count = np.maximum(np.round(span_s / expected_s), 1)
    missed = ~normal & (count >= 2) & (count <= _MOST_MISSED_IN_A_ROW + 1)
    missed &= _near(span_s / count, expected_s)
    rr_s[missed] = (span_s / count)[missed]

    # A premature beat and its pause take about two intervals together.
    pair_s = (span_s[:-1] + span_s[1:]) / 2
    premature = ~normal[:-1] & (span_s[:-1] < expected_s[:-1]) & ~missed[1:]
    first = _apart(premature & _near(pair_s, expected_s[:-1]))
    rr_s[first] = rr_s[first + 1] = np.nan
    rr_s[first] = rr_s[first + 1] = _sinus_under_ectopy(pair_s[first], first, rr_s)

    repaired = merged | (rr_s != span_s)
    rr_s[_no_sinus_rhythm(span_s, missed)] = np.nan
    return Intervals(edges_s, rr_s, repaired & np.isfinite(rr_s))


def _drop_doubled(beats_s: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Remove each beat that cuts one interval in two, and say which spans were joined."""
    span_s = np.diff(beats_s)
    expected_s = _expected(span_s)[0][:-1]
    joined_s = span_s[:-1] + span_s[1:]
    misfit_s = np.abs(joined_s - expected_s)
    better = misfit_s < np.minimum(*(np.abs(s - expected_s) for s in (span_s[:-1], span_s[1:])))
    first = _apart(better & _near(joined_s, expected_s))
    merged = np.zeros(len(span_s), dtype=bool)
    merged[first] = True
    return np.delete(beats_s, first + 1), np.delete(merged, first + 1)


def _expected(span_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The local sinus interval: a short median, of the spans that a long median finds likely.

    Each sudden short span is first averaged with its pause, or the median would follow a run of
    bigeminy. Those evened spans are returned too.
    """
    broad_s = _median_of(span_s, _plausible(span_s), 301, every=20)
    shortest_s, longest_s = 0.6 * broad_s, 1.65 * broad_s
    before_s, own_s, after_s = span_s[:-2], span_s[1:-1], span_s[2:]
    sudden = (own_s < (1 - _EARLY[0]) * before_s) & (after_s > _PAUSE * own_s)
    first = 1 + np.flatnonzero(sudden & (after_s < longest_s[2:]))
    evened_s = span_s.copy()
    evened_s[first] = evened_s[first + 1] = (span_s[first] + span_s[first + 1]) / 2
    likely = _plausible(evened_s) & (evened_s > shortest_s) & (evened_s < longest_s)
    return _median_of(evened_s, likely, 7), evened_s


def _sinus_under_ectopy(pair_s: FloatArray, at: NDArray[np.intp], rr_s: FloatArray) -> FloatArray:
    """Scale the mean of each premature pair by how such pairs usually compare with `rr_s` nearby.

    An atrial beat's pause is incomplete, so spells of them would look like a cycling heart rate.
    """
    known = np.flatnonzero(np.isfinite(rr_s))
    if not (len(known) and len(at)):
        return pair_s
    ratio = pair_s / np.interp(at + 0.5, known, rr_s[known])
    return pair_s / _median_of(ratio, np.isfinite(ratio), _RHYTHM_BEATS, every=10)


def _no_sinus_rhythm(span_s: FloatArray, missed: BoolArray) -> BoolArray:
    """Find fibrillation, sustained ectopy and noise, and the fixed rate of a pacemaker."""
    level = np.log(span_s)
    changes = [np.abs(level - np.roll(level, lag)) for lag in _LAGS]
    typical = [
        _median_of(change, ~missed & ~np.roll(missed, lag), _RHYTHM_BEATS, every=10)
        for lag, change in zip(_LAGS, changes, strict=True)
    ]
    fixed = running_mean(changes[0], _RHYTHM_BEATS) < 1e-4
    return np.asarray((np.min(typical, axis=0) > _CHAOTIC) | fixed)


def _median_of(values: FloatArray, chosen: BoolArray, width: int, every: int = 1) -> FloatArray:
    """A running median of the chosen values, interpolated to every position."""
    positions = np.flatnonzero(chosen)
    if not len(positions):
        return np.ones(len(values))
    padded = np.pad(values[positions], width // 2, mode="reflect")
    medians = np.median(sliding_window_view(padded, width)[::every], axis=1)
    return np.asarray(np.interp(np.arange(len(values)), positions[::every], medians))


def running_mean(values: FloatArray, width: int) -> FloatArray:
    padded = np.pad(values, width // 2, mode="reflect")
    return np.convolve(padded, np.full(width, 1 / width), mode="valid")


def _plausible(span_s: FloatArray) -> BoolArray:
    return (span_s >= SHORTEST_RR_S) & (span_s <= LONGEST_RR_S)


def _near(span_s: FloatArray, expected_s: FloatArray) -> BoolArray:
    return (np.abs(span_s / expected_s - 1) <= _REPAIR_TOLERANCE) & _plausible(span_s)


def _apart(starts_pair: BoolArray) -> NDArray[np.intp]:
    """Positions of the pairs, leaving out any that overlaps the one before."""
    return np.flatnonzero(starts_pair & ~np.concatenate([[False], starts_pair[:-1]]))

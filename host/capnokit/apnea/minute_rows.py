"""The table of minutes that the first stage learns from, and the way back to their nights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capnokit.apnea import context, hrv, screening
from capnokit.apnea.calibration import Scored
from capnokit.apnea.cleaning import Intervals, running_mean
from capnokit.apnea.nights import LabelledNight
from capnokit.errors import CapnoError
from capnokit.learning.dataset import Dataset, DataSource, IndexArray
from capnokit.recording import FloatArray


class _Copy(NamedTuple):
    stretch: float
    """Of time, as in a sleeper with another heart rate and cycle length."""
    variability: float = 1.0
    """An old or diabetic heart varies less, so that the timing's resolution hides more."""
    as_if_severe: bool = False
    """Its baseline comes from its apneic minutes. In a severe night nothing stands out."""


_ORIGINAL = _Copy(1)
# Each night is also learnt as these. Neighbouring minutes are alike, so they take turns.
_COPIES = (_Copy(0.87, as_if_severe=True), _Copy(1.15, as_if_severe=True), _Copy(0.93, 0.45))
_LEAST_BASELINE_MIN = 30
_TREND_BEATS = 401


@dataclass(frozen=True, eq=False)
class MinuteRows:
    nights: Sequence[LabelledNight]
    dataset: Dataset
    night_of: IndexArray
    minute_of: IndexArray

    def by_night(self, rows: IndexArray, probabilities: FloatArray) -> list[Scored]:
        """Sort the probabilities of some rows into their nights, NaN for the other minutes."""
        scored = []
        for index in np.unique(self.night_of[rows]):
            night, mine = self.nights[index], self.night_of[rows] == index
            by_minute = np.full(screening.minute_count(night.beats), np.nan)
            by_minute[self.minute_of[rows[mine]]] = probabilities[mine]
            scored.append((night, by_minute))
        return scored

    def in_their_nights(self, rows: IndexArray, probabilities: FloatArray) -> FloatArray:
        """As screening would give them."""
        judged = probabilities.copy()
        for index in np.unique(self.night_of[rows]):
            mine = self.night_of[rows] == index
            judged[mine] = context.in_its_night(probabilities[mine], context.NIGHT_WEIGHT)
        return judged


def minute_rows(nights: Sequence[LabelledNight], sources: tuple[DataSource, ...]) -> MinuteRows:
    tables, labels, origins = [], [], []
    for index, night in enumerate(nights):
        for turn, kind in enumerate((_ORIGINAL, *_COPIES)):
            copy = night if kind is _ORIGINAL else _stretched(night, kind.stretch)
            count = screening.minute_count(copy.beats)
            truth = copy.labels_of(count)
            usable = np.flatnonzero(
                hrv.scorable_minutes(copy.intervals, count) & np.isfinite(truth)
            )
            if not len(usable):
                if kind is not _ORIGINAL:
                    continue
                cause = "has no minute that is both scorable and labelled"
                raise CapnoError(night.beats.source, cause, "Leave this night out.")
            as_if_severe = kind.as_if_severe and (truth[usable] == 1).sum() >= _LEAST_BASELINE_MIN
            intervals = _damped(copy.intervals, kind.variability)
            features = hrv.minute_features(intervals, count, truth == 1 if as_if_severe else None)
            names = tuple(filter(hrv.carries_between_sites, features))
            usable = usable if kind is _ORIGINAL else usable[turn - 1 :: len(_COPIES)]
            tables.append(np.column_stack([features[name] for name in names])[usable])
            labels.append(truth[usable] == 1)
            origins += [(index, minute, kind is not _ORIGINAL) for minute in usable]
    night_of, minute_of, augmented = np.array(origins).T
    dataset = Dataset(
        np.vstack(tables),
        names,
        np.concatenate(labels),
        np.array([night.subject for night in nights])[night_of],
        sources,
        class_names=("normal", "apnea"),
        row_name="minutes",
        augmented=augmented,
        origins=np.array(
            [
                {"file": nights[n].beats.source, "minute": m}
                for n, m in zip(night_of, minute_of, strict=True)
            ]
        ),
        listed={night.subject: night.subject for night in nights},
    )
    return MinuteRows(nights, dataset, night_of, minute_of)


def _stretched(night: LabelledNight, factor: float) -> LabelledNight:
    duration_s = max(night.beats.duration_s * factor, night.beats.duration_s)
    beats = replace(night.beats, times_s=night.beats.times_s * factor, duration_s=duration_s)
    middles = np.arange(int(len(night.labels) * factor)) + 0.5
    return replace(night, beats=beats, labels=night.labels[(middles / factor).astype(int)])


def _damped(intervals: Intervals, factor: float) -> Intervals:
    """Scale the swings about the trend, but not the error of timing a beat."""
    if factor == 1:
        return intervals
    level = np.log(intervals.points()[1])
    trend = running_mean(level, _TREND_BEATS)
    ticks = np.random.default_rng(0).uniform(-0.5, 0.5, len(level) + 1) * np.sqrt(1 - factor**2)
    rr_s = intervals.rr_s.copy()
    rr_s[intervals.known] = np.exp(trend + factor * (level - trend))
    rr_s[intervals.known] += np.diff(ticks) / screening.TICKS_PER_S
    return replace(intervals, rr_s=rr_s)

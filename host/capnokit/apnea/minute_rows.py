"""The table of minutes that the first stage learns from, and the way back to their nights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capnokit.apnea import hrv, screening
from capnokit.apnea.calibration import Scored
from capnokit.apnea.nights import LabelledNight
from capnokit.errors import CapnoError
from capnokit.learning.dataset import Dataset, DataSource, IndexArray
from capnokit.recording import FloatArray

# Each night is also learnt sped up and slowed down, as if from a sleeper with another heart rate
# and cycle length. Neighbouring minutes are alike, so every second one of the copies is enough.
_STRETCHES = (0.87, 1.15)
# The copies also take their baseline from apneic minutes alone. In a severe night nothing stands
# out from the rest, and few training sets hold enough such nights.
_LEAST_BASELINE_MIN = 30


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


def minute_rows(nights: Sequence[LabelledNight], sources: tuple[DataSource, ...]) -> MinuteRows:
    tables, labels, origins = [], [], []
    for index, night in enumerate(nights):
        for stretch in (1, *_STRETCHES):
            copy = night if stretch == 1 else _stretched(night, stretch)
            count = screening.minute_count(copy.beats)
            truth = copy.labels_of(count)
            usable = np.flatnonzero(
                hrv.scorable_minutes(copy.intervals, count) & np.isfinite(truth)
            )
            if not len(usable):
                if stretch != 1:
                    continue
                cause = "has no minute that is both scorable and labelled"
                raise CapnoError(night.beats.source, cause, "Leave this night out.")
            as_if_severe = stretch != 1 and (truth[usable] == 1).sum() >= _LEAST_BASELINE_MIN
            features = hrv.minute_features(
                copy.intervals, count, truth == 1 if as_if_severe else None
            )
            usable = usable[:: 1 if stretch == 1 else 2]
            tables.append(np.column_stack(list(features.values()))[usable])
            labels.append(truth[usable] == 1)
            origins += [(index, minute, stretch != 1) for minute in usable]
    night_of, minute_of, augmented = np.array(origins).T
    dataset = Dataset(
        np.vstack(tables),
        tuple(features),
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

"""A labelled night to learn from, and the labels that its clips get."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capnokit.apnea import screening
from capnokit.apnea.ahi_column import UNKNOWN, AhiRange
from capnokit.apnea.beats import Beats
from capnokit.apnea.cleaning import BoolArray, Intervals
from capnokit.apnea.clips import CLIP_MIN
from capnokit.apnea.verdict import OSA_AHI
from capnokit.recording import FloatArray

# The Apnea-ECG database's own classes of night.
_APNEIC_MIN = 100
_NORMAL_MIN = 5


@dataclass(frozen=True, eq=False)
class LabelledNight:
    beats: Beats
    labels: FloatArray
    """For each minute from the first: 1 with apnea, 0 without, NaN if it has no label."""
    subject: str
    ahi: float
    """NaN unless it is known exactly."""
    ahi_range: AhiRange = UNKNOWN
    """What is known of it otherwise."""
    site: str = ""

    @property
    def ahi_bounds(self) -> AhiRange:
        return self.ahi_range if np.isnan(self.ahi) else (self.ahi, self.ahi)

    @property
    def has_osa(self) -> bool | None:
        """By its AHI if that settles it, and else by its labels if they do."""
        low, high = self.ahi_bounds
        return low >= OSA_AHI if (low >= OSA_AHI) == (high >= OSA_AHI) else self.clear_class

    @cached_property
    def intervals(self) -> Intervals:
        return screening.intervals_of(self.beats)

    @cached_property
    def scorable_clips(self) -> BoolArray:
        return screening.scorable_clips_of(self.beats, self.intervals)

    @property
    def clear_class(self) -> bool | None:
        """True for a clearly apneic night, False for a clearly normal one, None between."""
        minutes = np.nansum(self.labels)
        return None if _NORMAL_MIN <= minutes < _APNEIC_MIN else bool(minutes >= _APNEIC_MIN)

    def labels_of(self, minutes: int) -> FloatArray:
        return np.concatenate([self.labels, np.full(minutes, np.nan)])[:minutes]

    def clip_labels(self) -> tuple[FloatArray, BoolArray]:
        """For each scorable clip: 1 if it has an event, and whether the thesis would use it.

        The thesis uses only event-free clips of normal nights and eventful clips of apneic ones.
        """
        by_clip = self.labels_of(len(self.scorable_clips) * CLIP_MIN).reshape(-1, CLIP_MIN)
        labels = np.where((by_clip == 1).any(axis=1), 1, by_clip.max(axis=1))[self.scorable_clips]
        return labels, labels == (np.nan if self.has_osa is None else self.has_osa)

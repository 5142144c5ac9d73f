"""The second stage: from the minutes' probabilities to a clip's label and the night's AHI."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capnokit.apnea import clips, verdict
from capnokit.apnea.network import Committee
from capnokit.apnea.nights import LabelledNight
from capnokit.apnea.verdict import AhiScale
from capnokit.errors import CapnoError
from capnokit.learning.classifiers import scaled
from capnokit.recording import FloatArray

Scored = tuple[LabelledNight, FloatArray]
"""A night, and the probability of each minute from a model that never met its subject."""

# Learning from the thesis's clips alone would teach "whose night is it?" and flag an apneic
# subject's quiet clips too. The other clips are less clear-cut, so they count half.
_OTHER_CLIP_WEIGHT = 0.5


DEFAULT_SCALE = AhiScale(78, 1.5, verdict.MARGIN)
"""That of the shipped model, rounded."""
_FEWEST_FOR_A_SCALE = 2
# A few easy nights can show almost no error, which new ones would not bear out.
_LEAST_ERROR = 0.25


@dataclass(frozen=True, eq=False)
class Calibration:
    clips: Committee
    ahi: AhiScale


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a model that never met the subject said about a night."""

    night: LabelledNight
    minute_probabilities: FloatArray
    clip_probabilities: FloatArray
    estimated_ahi: float | None
    ahi_interval: tuple[float, float] | None
    osa: bool | None


def calibrate(scored: Sequence[Scored], name: str) -> Calibration:
    from sklearn.linear_model import LogisticRegression

    rows = np.vstack([clips.clip_evidence(p, night.scorable_clips) for night, p in scored])
    labels, clear = map(np.concatenate, zip(*(n.clip_labels() for n, _ in scored), strict=True))
    known = np.isfinite(labels)
    if len(set(labels[known])) < 2 or not any(verdict.flagged_share(p) for _, p in scored):
        cause = "has too little to learn clips and the AHI from"
        remedy = f"Add nights of over {verdict.LEAST_SCORABLE_MIN} min, with and without apnea."
        raise CapnoError(name, cause, remedy)
    pipeline = scaled("logistic", LogisticRegression()).estimator
    weights = np.where(clear, 1, _OTHER_CLIP_WEIGHT)
    pipeline.fit(rows[known], labels[known] == 1, model__sample_weight=weights[known])
    return Calibration(Committee.from_pipeline(pipeline, clips.EVIDENCE), _ahi_scale(scored))


def apply(calibration: Calibration, night: LabelledNight, probabilities: FloatArray) -> Outcome:
    rows = clips.clip_evidence(probabilities, night.scorable_clips)
    by_clip = calibration.clips.probability(dict(zip(clips.EVIDENCE, rows.T, strict=True)))
    scale = calibration.ahi
    if (ahi := scale.estimate(probabilities)) is None:
        return Outcome(night, probabilities, by_clip, None, None, None)
    return Outcome(night, probabilities, by_clip, ahi, scale.interval(ahi), scale.verdict(ahi))


def has_exact_ahis(scored: Sequence[Scored]) -> bool:
    """Enough to learn the AHI from. Otherwise DEFAULT_SCALE stands in."""
    apneic = [night for night, p in scored if night.ahi > 0 and verdict.flagged_share(p)]
    return len(apneic) >= _FEWEST_FOR_A_SCALE


def _ahi_scale(scored: Sequence[Scored]) -> AhiScale:
    if not has_exact_ahis(scored):
        return DEFAULT_SCALE
    judged = [
        (share, *n.ahi_bounds) for n, p in scored if (share := verdict.flagged_share(p)) is not None
    ]
    shares, lows, highs = np.array(judged).T
    exact = lows == highs
    # Least squares through the origin: no flagged minute means no event.
    slope = shares[exact] @ lows[exact] / (shares[exact] @ shares[exact])
    estimates = slope * shares
    errors = np.abs(np.sqrt(estimates) - np.sqrt(np.clip(estimates, lows, highs)))
    # An estimate within a range has an unknown error, and counting it as none would flatter.
    errors = errors[exact | (errors > 0)]
    spread = np.quantile(errors, min(verdict.COVERAGE * (1 + 1 / len(errors)), 1))
    spread = max(float(spread), _LEAST_ERROR)
    return AhiScale(round(float(slope), 3), round(spread, 3), verdict.MARGIN)

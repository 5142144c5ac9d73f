"""The second stage: from the minutes' probabilities to a clip's label and the night's AHI."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capnokit.apnea import clips, verdict
from capnokit.apnea.network import Committee
from capnokit.apnea.nights import LabelledNight
from capnokit.errors import CapnoError
from capnokit.learning.classifiers import scaled
from capnokit.learning.metrics import Estimate, binary_figures, bootstrap, share
from capnokit.recording import FloatArray

Scored = tuple[LabelledNight, FloatArray]
"""A night, and the probability of each minute from a model that never met its subject."""

# Learning from the thesis's clips alone would teach "whose night is it?" and flag an apneic
# subject's quiet clips too. The other clips are less clear-cut, so they count half.
_OTHER_CLIP_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Calibration:
    clips: Committee
    ahi_per_share: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a calibration that never met the subject said about a night."""

    night: LabelledNight
    clip_probabilities: FloatArray
    estimated_ahi: float
    """NaN if it was withheld."""


def calibrate(scored: Sequence[Scored], name: str) -> Calibration:
    from sklearn.linear_model import LogisticRegression

    rows = np.vstack([clips.clip_evidence(p, night.scorable_clips) for night, p in scored])
    labels, clear = map(np.concatenate, zip(*(n.clip_labels() for n, _ in scored), strict=True))
    known = np.isfinite(labels)
    shares = np.array([verdict.flagged_share(p) or 0.0 for _, p in scored])
    if len(set(labels[known])) < 2 or not shares.any():
        cause = "has too little to learn clips and the AHI from"
        remedy = f"Add nights of over {verdict.LEAST_SCORABLE_MIN} min, with and without apnea."
        raise CapnoError(name, cause, remedy)
    pipeline = scaled("logistic", LogisticRegression()).estimator
    weights = np.where(clear, 1, _OTHER_CLIP_WEIGHT)
    pipeline.fit(rows[known], labels[known] == 1, model__sample_weight=weights[known])
    # Least squares through the origin: no flagged minute means no event.
    slope = shares @ [night.ahi for night, _ in scored] / (shares @ shares)
    return Calibration(Committee.from_pipeline(pipeline, clips.EVIDENCE), round(float(slope), 3))


def apply(calibration: Calibration, night: LabelledNight, probabilities: FloatArray) -> Outcome:
    rows = clips.clip_evidence(probabilities, night.scorable_clips)
    by_clip = calibration.clips.probability(dict(zip(clips.EVIDENCE, rows.T, strict=True)))
    flagged = verdict.flagged_share(probabilities)
    ahi = np.nan if flagged is None else round(flagged * calibration.ahi_per_share, 1)
    return Outcome(night, by_clip, ahi)


def clip_scores(outcomes: Sequence[Outcome], seed: int) -> dict[str, Estimate]:
    """Figures on the clips that the thesis would use, and the accuracy on all labelled clips."""
    labels, clear = map(
        np.concatenate, zip(*(o.night.clip_labels() for o in outcomes), strict=True)
    )
    said = np.concatenate([o.clip_probabilities for o in outcomes]) > 0.5
    subjects = np.concatenate([[o.night.subject] * len(o.clip_probabilities) for o in outcomes])

    def figures(rows: np.ndarray) -> dict[str, float]:
        used, labelled = rows[clear[rows]], rows[np.isfinite(labels[rows])]
        found = binary_figures(labels[used] == 1, said[used])
        return {
            **{f"clip_{name}": found[name] for name in ("accuracy", "sensitivity", "specificity")},
            "any_clip_accuracy": share(labels[labelled] == said[labelled]),
        }

    return bootstrap(figures, subjects, seed=seed)


def night_scores(outcomes: Sequence[Outcome], seed: int) -> dict[str, Estimate]:
    """The verdict's accuracy on the clear nights, where withholding is wrong; the AHI's error."""
    classes = [outcome.night.clear_class for outcome in outcomes]
    clear = np.array([found is not None for found in classes])
    estimated = np.array([outcome.estimated_ahi for outcome in outcomes])
    right = np.isfinite(estimated) & ((estimated >= verdict.OSA_AHI) == np.array(classes, bool))
    error = estimated - [outcome.night.ahi for outcome in outcomes]

    def figures(rows: np.ndarray) -> dict[str, float]:
        errors = error[rows][np.isfinite(error[rows])]
        return {
            "clear_night_accuracy": share(right[rows][clear[rows]]),
            "ahi_mean_absolute_error": np.abs(errors).mean() if len(errors) else np.nan,
            "ahi_bias": errors.mean() if len(errors) else np.nan,
        }

    subjects = np.array([outcome.night.subject for outcome in outcomes])
    return bootstrap(figures, subjects, seed=seed, proportions={"clear_night_accuracy": clear})

"""Score what held-out models said about nights."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from capnokit.apnea import hrv, screening
from capnokit.apnea.calibration import Outcome
from capnokit.apnea.nights import LabelledNight
from capnokit.learning.card import Cell
from capnokit.learning.dataset import AnyArray, IndexArray
from capnokit.learning.metrics import Estimate, binary_figures, bootstrap, share

FIGURES = ("accuracy", "sensitivity", "specificity")
SITE_HEADINGS = (
    "minutes",
    *FIGURES[1:],
    "clips",
    "healthy flagged",
    "patients flagged",
    "withheld",
)


Scorer = Callable[[IndexArray], dict[str, float]]
"""The figures of some rows."""


def minute_scores(outcomes: Sequence[Outcome], seed: int) -> dict[str, Estimate]:
    return bootstrap(*_minute_scorer(outcomes), seed=seed)


def clip_scores(outcomes: Sequence[Outcome], seed: int) -> dict[str, Estimate]:
    """Figures on the clips that the thesis would use, and the accuracy on all labelled clips."""
    return bootstrap(*_clip_scorer(outcomes), seed=seed)


def _of_all_rows(figures: Scorer, subjects: AnyArray) -> dict[str, float | None]:
    found = figures(np.arange(len(subjects)))
    return {name: float(value) if math.isfinite(value) else None for name, value in found.items()}


def _minute_scorer(outcomes: Sequence[Outcome]) -> tuple[Scorer, AnyArray]:
    """And the subject of each row."""
    said = np.concatenate([o.minute_probabilities for o in outcomes])
    labels = np.concatenate([o.night.labels_of(len(o.minute_probabilities)) for o in outcomes])
    subjects = np.concatenate([[o.night.subject] * len(o.minute_probabilities) for o in outcomes])
    scored = np.isfinite(said + labels)
    said, labels = said[scored] > 0.5, labels[scored] == 1

    def figures(rows: np.ndarray) -> dict[str, float]:
        found = binary_figures(labels[rows], said[rows])
        return {name: found[name] for name in FIGURES}

    return figures, subjects[scored]


def _clip_scorer(outcomes: Sequence[Outcome]) -> tuple[Scorer, AnyArray]:
    labels, clear = map(
        np.concatenate, zip(*(o.night.clip_labels() for o in outcomes), strict=True)
    )
    said = np.concatenate([o.clip_probabilities for o in outcomes]) > 0.5
    subjects = np.concatenate([[o.night.subject] * len(o.clip_probabilities) for o in outcomes])

    def figures(rows: np.ndarray) -> dict[str, float]:
        used, labelled = rows[clear[rows]], rows[np.isfinite(labels[rows])]
        found = binary_figures(labels[used] == 1, said[used])
        return {
            **{f"clip_{name}": found[name] for name in FIGURES},
            "any_clip_accuracy": share(labels[labelled] == said[labelled]),
        }

    return figures, subjects


def night_scores(outcomes: Sequence[Outcome], seed: int) -> dict[str, Estimate]:
    """The verdict's accuracy on the clear nights, where withholding is wrong; the AHI's error."""
    clear = np.array([o.night.clear_class is not None for o in outcomes])
    right = np.array([o.osa == o.night.clear_class for o in outcomes])
    estimated = np.array([o.estimated_ahi for o in outcomes], float)
    exact = np.array([o.night.ahi for o in outcomes])
    lows, highs = np.array([o.ahi_interval or (None, None) for o in outcomes], float).T
    borderline = np.array([o.osa is None for o in outcomes]) & np.isfinite(estimated)
    error = estimated - exact

    def figures(rows: np.ndarray) -> dict[str, float]:
        compared = rows[np.isfinite(error[rows])]
        return {
            "clear_night_accuracy": share(right[rows][clear[rows]]),
            "nights_too_close_to_call": share(borderline[rows]),
            "ahi_mean_absolute_error": np.abs(error[compared]).mean() if len(compared) else np.nan,
            "ahi_bias": error[compared].mean() if len(compared) else np.nan,
            "ahi_within_its_interval": share(((lows <= exact) & (exact <= highs))[compared]),
        }

    subjects = np.array([outcome.night.subject for outcome in outcomes])
    return bootstrap(figures, subjects, seed=seed, proportions={"clear_night_accuracy": clear})


def site_figures(outcomes: Sequence[Outcome]) -> list[Cell]:
    """A cell for each of SITE_HEADINGS."""
    if not outcomes:
        return [None] * len(SITE_HEADINGS)

    def flagged(has_osa: bool) -> str:
        verdicts = [o.osa for o in outcomes if o.night.has_osa is has_osa]
        return f"{verdicts.count(True)} of {len(verdicts)}"

    return [
        *_of_all_rows(*_minute_scorer(outcomes)).values(),
        _of_all_rows(*_clip_scorer(outcomes))["clip_accuracy"],
        flagged(False),
        flagged(True),
        f"{sum(o.osa is None for o in outcomes)} of {len(outcomes)}",
    ]


def coverage(nights: Sequence[LabelledNight]) -> dict[str, Estimate]:
    minutes = []
    for night in nights:
        count = max(screening.minute_count(night.beats), len(night.labels))
        labelled = np.isfinite(night.labels_of(count))
        minutes.append(hrv.scorable_minutes(night.intervals, count)[labelled])
    return {
        "scorable_minutes": Estimate(share(np.concatenate(minutes))),
        "scorable_clips": Estimate(share(np.concatenate([n.scorable_clips for n in nights]))),
    }

"""Arguments that the `capno train` commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from capnokit.learning.learner import OperatingPoint
    from capnokit.learning.ranking import Selection
    from capnokit.learning.splits import Protocol


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def _fraction(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 1:
        raise typer.BadParameter("must be above 0 and at most 1, such as 0.9")
    return value


def _fraction_option(text: str) -> Any:
    return typer.Option(metavar="0..1", callback=_fraction, help=text)


Out = Annotated[
    Path,
    typer.Option(
        "--out", "-o", metavar="FILE.skops", help="Model file. Its card and plots go beside it."
    ),
]
Folds = Annotated[int, typer.Option(min=2, metavar="K", help="Folds of the validation.")]
LeaveOneOut = Annotated[
    bool, typer.Option("--leave-one-out", help="Test one subject at a time, instead of in folds.")
]
IgnoreSubjects = Annotated[
    bool, typer.Option("--ignore-subjects", help="Split at random. This flatters the scores.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes. [default: up to one per core]")
]
Credit = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Who owns the data, for the model card.")
]
Terms = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The data's terms of use, for the model card.")
]
Simulated = Annotated[
    bool, typer.Option("--simulated", help="The data is simulated, though its files do not say.")
]
Features = Annotated[
    str | None, typer.Option(metavar="NAMES", help="Features and sets, with commas between.")
]
Positive = Annotated[
    str | None,
    typer.Option(metavar="LABELS", help="Your label of the positive class; others are negative."),
]
QualityModel = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Use only breaths in windows that this model passes."),
]
Threshold = Annotated[
    float | None,
    typer.Option(metavar="SCORE", callback=_finite, help="Lowest score that is positive."),
]
Sensitivity = Annotated[float | None, _fraction_option("Set the threshold for this sensitivity.")]
Specificity = Annotated[float | None, _fraction_option("Set the threshold for this specificity.")]
MinCorrelation = Annotated[float | None, _fraction_option("Keep features with at least this |r|.")]
MinAuc = Annotated[float | None, _fraction_option("Keep features with at least this AUC.")]
Best = Annotated[int | None, typer.Option(min=1, metavar="N", help="Keep the N best features.")]


def protocol(folds: int, leave_one_out: bool, ignore_subjects: bool, seed: int) -> "Protocol":
    from capnokit.learning.splits import Protocol

    return Protocol(None if leave_one_out else folds, by_subject=not ignore_subjects, seed=seed)


def operating_point(
    threshold: float | None, sensitivity: float | None, specificity: float | None
) -> "OperatingPoint | None":
    from capnokit.learning.learner import OperatingPoint

    if [threshold, sensitivity, specificity].count(None) < 2:
        raise typer.BadParameter("give only one of --threshold, --sensitivity and --specificity")
    if sensitivity is not None:
        return OperatingPoint("sensitivity", sensitivity)
    if specificity is not None:
        return OperatingPoint("specificity", specificity)
    return None if threshold is None else OperatingPoint("threshold", threshold)


def selection(
    min_correlation: float | None, min_auc: float | None, best: int | None
) -> "Selection | None":
    from capnokit.learning.ranking import Selection

    if min_correlation and min_auc:
        raise typer.BadParameter("give only one of --min-correlation and --min-auc")
    if min_correlation:
        return Selection("pearson", min_correlation, best)
    return Selection("auc", min_auc or 0.0, best) if min_auc or best else None

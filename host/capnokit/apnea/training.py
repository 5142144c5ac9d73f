"""Train and validate the apnea model on labelled nights."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from capnokit.apnea import calibration, hrv, model, screening, thesis
from capnokit.apnea.minute_rows import MinuteRows, minute_rows
from capnokit.apnea.network import Committee
from capnokit.apnea.nights import LabelledNight
from capnokit.files import replacing
from capnokit.learning import workflow
from capnokit.learning.card import Cell, Table
from capnokit.learning.classifiers import scaled
from capnokit.learning.dataset import DataSource
from capnokit.learning.learner import Learner
from capnokit.learning.metrics import Estimate, share
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import Predictions, cross_validate
from capnokit.outputs import WEIGHTS, check_output
from capnokit.progress import Progress

CLIP_TABLE = "Clips"
_PURPOSE = (
    "Flags the minutes and 15 min clips of a night in which the heart rate cycles as it does in "
    "sleep apnea, and estimates the apnea-hypopnea index (AHI)."
)
_NOTES = (
    "Scores without a prefix are for minutes. Clip scores use the thesis's clips: event-free ones "
    "of nights with an AHI under 5, and eventful ones of the others. Any clip accuracy uses all.",
    "A clear night has under 5, or at least 100, minutes labelled as apnea.",
    "The clip and AHI stages are fitted inside each fold, on that fold's own held-out minutes.",
    "The features and settings were chosen on the Apnea-ECG learning set, outside the folds, so "
    "scores on that set are somewhat optimistic.",
    "Heart rate is an indirect sign. Frequent ectopy, periodic leg movements and autonomic "
    "disease can hide or mimic the cycles.",
)
_PERCEPTRONS = 3
# Weight updates: about three passes over 35 nights. Training for longer learns the subjects.
_UPDATES = 800
_BATCH = 128
_CLIP_FIGURES = ("accuracy", "sensitivity", "specificity")


def train_apnea(
    nights: Sequence[LabelledNight],
    sources: tuple[DataSource, ...] = (),
    protocol: Protocol | None = None,
    *,
    thesis_runs: int = 10,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> workflow.Training:
    """Validate every stage by subject, then fit it on all nights.

    `thesis_runs` is the number of Monte Carlo splits for the thesis's classifiers; 0 omits them.
    """
    protocol = replace(protocol or Protocol(), by_subject=True)
    table = minute_rows(nights, sources)
    learner = _learner(len(table.dataset))
    training = workflow.train(
        table.dataset,
        learner,
        protocol,
        task=model.TASK,
        purpose=_PURPOSE,
        feature_set=hrv.FEATURE_SET,
        jobs=jobs,
        progress=_stage(progress, 0.1, 0.3),
    )
    outcomes = _validate_second_stage(
        table, learner, protocol, training.predictions, jobs, _stage(progress, 0.35, 0.7)
    )
    scores = {
        **training.card.scores,
        **calibration.clip_scores(outcomes, protocol.seed),
        **calibration.night_scores(outcomes, protocol.seed),
        **_coverage(nights),
    }
    published = {}
    if thesis_runs:
        textures = thesis.texture_dataset(nights, sources, jobs)
        published = thesis.train_thesis(textures, protocol, thesis_runs, _stage(progress, 0.8, 1))

    names = training.model.feature_names
    card = replace(
        training.card,
        features=(f"{len(names)} of heart-rate variability, per minute and in context",),
        scores=scores,
        facts={**training.card.facts, "Nights": str(len(nights))},
        tables=(_clip_table(scores, published, thesis_runs),),
        # The perceptrons are stopped early on purpose.
        notes=(*(note for note in training.card.notes if "converged" not in note), *_NOTES),
    )
    final = calibration.calibrate(_scored(table, training.predictions), table.dataset.name)
    weights = model.ApneaModel(
        Committee.from_pipeline(training.model.estimator, names),
        final.clips,
        final.ahi_per_share,
        {method: result.classifier for method, result in published.items()},
        card,
    )
    trained = replace(training.model, card=card, extras={"weights": weights.dumps()})
    return replace(training, model=trained)


def output_files(
    path: str | os.PathLike[str],
    inputs: Iterable[str | os.PathLike[str]] = (),
    *,
    force: bool = False,
) -> dict[str, Path]:
    """Name the files that `save` writes, and refuse a bad path before the long work."""
    inputs = list(inputs)
    files = workflow.output_files(path, inputs, force=force)
    files["weights"] = Path(path).with_suffix(model.SUFFIX)
    check_output(files["weights"], WEIGHTS, inputs, force=force)
    return files


def save(training: workflow.Training, path: str | os.PathLike[str]) -> dict[str, Path]:
    """Write the model file, its card and plots, and its weights."""
    files = {**training.save(path), "weights": Path(path).with_suffix(model.SUFFIX)}
    with replacing(files["weights"]) as scratch:
        scratch.write_text(training.model.extras["weights"], encoding="utf-8")
    return files


def _learner(rows: int) -> Learner:
    """Every member is strongly regularised: there are many minutes, but few subjects."""
    passes = min(max(round(_UPDATES * _BATCH / rows), 3), 20)
    members = [("linear", LogisticRegression(C=0.002, max_iter=300))]
    for seed in range(_PERCEPTRONS):
        perceptron = MLPClassifier(
            (32,), alpha=1.0, batch_size=_BATCH, max_iter=passes, random_state=seed
        )
        members.append((f"perceptron{seed}", perceptron))
    name = f"soft vote of a logistic regression and {_PERCEPTRONS} perceptrons"
    votes = [_PERCEPTRONS, *[1] * _PERCEPTRONS]
    return scaled(name, VotingClassifier(members, voting="soft", weights=votes))


def _validate_second_stage(
    table: MinuteRows,
    learner: Learner,
    protocol: Protocol,
    held_out: Predictions,
    jobs: int | None,
    progress: Progress | None,
) -> list[calibration.Outcome]:
    """Calibrate on each training part's own held-out minutes, and apply that to the test part."""
    everyone, folds = _scored(table, held_out), protocol.split(table.dataset)
    inner = replace(protocol, folds=protocol.inner_folds)
    outcomes = []
    for done, (train, test) in enumerate(folds, 1):
        predictions = cross_validate(table.dataset.take(train), learner, inner, jobs=jobs)
        scored = _scored(table, replace(predictions, rows=train[predictions.rows]))
        fitted = calibration.calibrate(scored, table.dataset.name)
        tested = set(table.dataset.subjects[test])
        outcomes += [calibration.apply(fitted, n, p) for n, p in everyone if n.subject in tested]
        if progress:
            progress(done, len(folds))
    return outcomes


def _scored(table: MinuteRows, predictions: Predictions) -> list[calibration.Scored]:
    return table.by_night(predictions.rows, predictions.margins + 0.5)


def _coverage(nights: Sequence[LabelledNight]) -> dict[str, Estimate]:
    minutes = []
    for night in nights:
        count = max(screening.minute_count(night.beats), len(night.labels))
        labelled = np.isfinite(night.labels_of(count))
        minutes.append(hrv.scorable_minutes(night.intervals, count)[labelled])
    return {
        "scorable_minutes": Estimate(share(np.concatenate(minutes))),
        "scorable_clips": Estimate(share(np.concatenate([n.scorable_clips for n in nights]))),
    }


def _clip_table(
    scores: Mapping[str, Estimate], published: Mapping[str, thesis.ThesisResult], runs: int
) -> Table:
    rows: list[list[Cell]] = [["hrv", None, *(scores[f"clip_{f}"].value for f in _CLIP_FIGURES)]]
    for method, result in published.items():
        by_subject = (result.by_subject[figure] for figure in _CLIP_FIGURES)
        rows.append([method, result.random_splits["accuracy"], *by_subject])
    at_random = f"accuracy, {runs} random splits" if runs else "accuracy, random splits"
    return Table(CLIP_TABLE, ["method", at_random, "by subject", *_CLIP_FIGURES[1:]], rows)


def _stage(progress: Progress | None, start: float, end: float) -> Progress | None:
    if progress is None:
        return None
    return lambda done, total: progress(start + (end - start) * done / total, 1)

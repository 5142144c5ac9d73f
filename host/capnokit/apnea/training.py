"""Train and validate the apnea model on labelled nights."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sklearn.ensemble import VotingClassifier
from sklearn.neural_network import MLPClassifier

from capnokit.apnea import calibration, context, hrv, model, scores, thesis
from capnokit.apnea.ahi_column import UNKNOWN
from capnokit.apnea.calibration import Outcome
from capnokit.apnea.minute_rows import minute_rows
from capnokit.apnea.network import Committee
from capnokit.apnea.nights import LabelledNight
from capnokit.apnea.validation import Validation
from capnokit.files import replacing
from capnokit.learning import workflow
from capnokit.learning.card import Cell, Table
from capnokit.learning.classifiers import scaled
from capnokit.learning.dataset import DataSource
from capnokit.learning.learner import Learner
from capnokit.learning.metrics import Estimate
from capnokit.learning.splits import Protocol
from capnokit.outputs import WEIGHTS, check_output
from capnokit.progress import Progress

CLIP_TABLE = "Clips"
SITE_TABLE = "Each site, split by subject"
NEW_SITE_TABLE = "Each site, left out of training"
_PURPOSE = (
    "Flags the minutes and 15 min clips of a night in which the heart rate cycles as it does in "
    "sleep apnea, and estimates the apnea-hypopnea index (AHI)."
)
_NOTES = (
    "Scores without a prefix are for minutes. Clip scores use the thesis's clips: event-free ones "
    "of nights with an AHI under 5, and eventful ones of the others. Any clip accuracy uses all.",
    "A clear night has under 5, or at least 100, minutes labelled as apnea. Healthy means an AHI "
    "under 5.",
    "The clip and AHI stages are fitted inside each fold, on that fold's own held-out minutes.",
    "Features and settings were chosen on the learning sets of Apnea-ECG and HuGCDN2014, outside "
    "the folds, so scores on those are somewhat optimistic.",
    "Heart rate is an indirect sign. Frequent ectopy, periodic leg movements and autonomic "
    "disease can hide or mimic the cycles.",
)
_PERCEPTRONS = 5
# Weight updates: about four passes over 70 nights. Training for longer learns the subjects.
_UPDATES = 2000
_BATCH = 128

BySite = Mapping[str, Sequence[Outcome]]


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
    validation = Validation(table, learner, protocol, jobs)
    training = workflow.train(
        table.dataset,
        learner,
        protocol,
        task=model.TASK,
        purpose=_PURPOSE,
        feature_set=hrv.FEATURE_SET,
        scores=lambda held_out: validation.in_their_nights(held_out).binary_scores(protocol.seed),
        jobs=jobs,
        progress=_stage(progress, 0.1, 0.3),
    )
    predictions = validation.in_their_nights(training.predictions)
    everyone = validation.by_night(predictions)
    outcomes = validation.by_subject(everyone, _stage(progress, 0.35, 0.65))
    sites = list(dict.fromkeys(night.site for night in nights))
    unmet = {site: validation.without_site(site) for site in sites if len(sites) > 1}
    figures = {
        **training.card.scores,
        **_new_site_scores(unmet, protocol.seed),
        **scores.clip_scores(outcomes, protocol.seed),
        **scores.night_scores(outcomes, protocol.seed),
        **scores.coverage(nights),
    }
    published = {}
    if thesis_runs:
        textures = thesis.texture_dataset(nights, sources, jobs)
        published = thesis.train_thesis(textures, protocol, thesis_runs, _stage(progress, 0.8, 1))

    names = training.model.feature_names
    card = replace(
        training.card,
        features=(f"{len(names)} of heart-rate variability, per minute and in context",),
        scores=figures,
        protocol=training.card.protocol + "; and leaving one site out" * bool(unmet),
        facts={**training.card.facts, "Nights": _describe(nights)},
        tables=(_clip_table(figures, published, thesis_runs), *_site_tables(outcomes, unmet)),
        # The perceptrons are stopped early on purpose.
        notes=(
            *(note for note in training.card.notes if "converged" not in note),
            *_NOTES,
            *_notes_on(everyone, unmet),
        ),
    )
    final = calibration.calibrate(everyone, table.dataset.name)
    weights = model.ApneaModel(
        Committee.from_pipeline(training.model.estimator, names),
        final.clips,
        final.ahi.per_share,
        {method: result.classifier for method, result in published.items()},
        card,
        context.NIGHT_WEIGHT,
        final.ahi.spread,
        final.ahi.margin,
    )
    trained = replace(training.model, card=card, extras={"weights": weights.dumps()})
    return replace(training, model=trained, predictions=predictions)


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
    members = [
        (
            f"perceptron{seed}",
            MLPClassifier((64,), alpha=0.3, batch_size=_BATCH, max_iter=passes, random_state=seed),
        )
        for seed in range(_PERCEPTRONS)
    ]
    vote = VotingClassifier(members, voting="soft", weights=[1] * _PERCEPTRONS)
    return scaled(f"soft vote of {_PERCEPTRONS} perceptrons", vote)


def _describe(nights: Sequence[LabelledNight]) -> str:
    exact = sum(not math.isnan(night.ahi) for night in nights)
    ranged = sum(night.ahi_range != UNKNOWN for night in nights)
    if exact == len(nights):
        return str(exact)
    return f"{len(nights)}, of which {exact} have an exact AHI and {ranged} a range"


def _new_site_scores(unmet: BySite, seed: int) -> dict[str, Estimate]:
    outcomes = [outcome for of_site in unmet.values() for outcome in of_site]
    found = scores.minute_scores(outcomes, seed) if outcomes else {}
    return {f"new_site_{name}": estimate for name, estimate in found.items()}


def _site_tables(outcomes: Sequence[Outcome], unmet: BySite) -> list[Table]:
    met = {site: [o for o in outcomes if o.night.site == site] for site in unmet}
    return [
        Table(
            title,
            ["site", *scores.SITE_HEADINGS],
            [[site, *scores.site_figures(found)] for site, found in by_site.items()],
        )
        for title, by_site in ((SITE_TABLE, met), (NEW_SITE_TABLE, unmet))
        if unmet
    ]


def _notes_on(everyone: Sequence[calibration.Scored], unmet: BySite) -> Iterator[str]:
    if not calibration.has_exact_ahis(everyone):
        yield "Too few nights have an exact AHI, so its scale and interval are the shipped model's."
    if unmet:
        yield (
            "New site scores are for each site's minutes, by a model of the other sites alone. "
            "Expect those, and not the split by subject, at a site that the model has not met."
        )
    if not all(unmet.values()):
        yield "A site has dashes where the others were too few to train a model without it."
    at_sites = Counter(subject for subject, _ in {(n.subject, n.site) for n, _ in everyone})
    if shared := sum(count > 1 for count in at_sites.values()):
        yield (
            f"Subject codes that occur at several sites ({shared}) were each taken for one person. "
            "If that is so, the new site scores are optimistic."
        )


def _clip_table(
    figures: Mapping[str, Estimate], published: Mapping[str, thesis.ThesisResult], runs: int
) -> Table:
    rows: list[list[Cell]] = [["hrv", None, *(figures[f"clip_{f}"].value for f in scores.FIGURES)]]
    for method, result in published.items():
        by_subject = (result.by_subject[figure] for figure in scores.FIGURES)
        rows.append([method, result.random_splits["accuracy"], *by_subject])
    at_random = f"accuracy, {runs} random splits" if runs else "accuracy, random splits"
    return Table(CLIP_TABLE, ["method", at_random, "by subject", *scores.FIGURES[1:]], rows)


def _stage(progress: Progress | None, start: float, end: float) -> Progress | None:
    if progress is None:
        return None
    return lambda done, total: progress(start + (end - start) * done / total, 1)

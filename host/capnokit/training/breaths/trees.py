"""Fit the breath trees, score what the screen shows with them, and write them into the firmware."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from capnogen import to_integer_micropython
from capnokit.analysis import analyze
from capnokit.errors import CapnoError
from capnokit.evaluation import Score, evaluate
from capnokit.files import replacing
from capnokit.learning.card import ModelCard
from capnokit.learning.dataset import DataSource, IndexArray
from capnokit.learning.metrics import Estimate, bootstrap
from capnokit.models import ModelSet
from capnokit.parallel import run_all
from capnokit.readers import find_recordings, read, read_labels
from capnokit.recording import Labels, Recording
from capnokit.resample import firmware_rate, resample
from capnokit.training.breaths.copies import altered_copy
from capnokit.training.breaths.humps import INPUTS, Humps, labelled_humps
from capnokit.training.breaths.patients import KINDS, simulated_patient
from capnokit.training.provenance import describe_data
from capnokit.training.task import Run

MODULE = "hump_trees.py"
_FOLDS = 5
# Tests and benchmarks draw their patients from seeds below this one.
_FIRST_SEED = 1000
# How often a hump counts, if it is not a breath and if it is. Raters mark doubtful humps more often
# than not, and the copies add mostly ripples; the higher weight restores that balance.
_WEIGHTS = {"recorded": (16, 32), "copy": (2, 3), "simulated": (1, 1)}
# 600 splits, which take 6 kB of a board's RAM. More did no better on unseen patients.
_TREES = {
    "max_iter": 40,
    "max_leaf_nodes": 16,
    "learning_rate": 0.3,
    "min_samples_leaf": 200,
    "l2_regularization": 100,
}
_SIMULATOR = DataSource("capnokit's simulator", "capnokit", "MIT", simulated=True)
_PREAMBLE = """\
# The trees that tell a breath from other humps: a score of 0 or more is a breath. Do not edit:
# `capno train breaths` writes this file. Its card credits the data's owners and gives their terms.
# fmt: off
# ruff: noqa
# mypy: ignore-errors

"""


@dataclass(frozen=True)
class _Record:
    recording: Recording
    labels: Labels


@dataclass(frozen=True)
class _Batch:
    humps: Humps
    origin: str
    subject: str | None = None


def rebuild_breath_trees(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    run: Run | None = None,
    *,
    copies: int = 10,
    patients_per_kind: int = 40,
) -> tuple[ModelCard, Path, Path]:
    """Learn from a folder of recordings with labelled breaths. Return the card and both files."""
    run = run or Run()
    paths = find_recordings(folder)
    records = [record for record in map(_load, paths) if len(record.labels.t_exp_s) > 1]
    subjects = sorted({record.labels.subject for record in records})
    if len(subjects) < _FOLDS:
        cause = f"has labelled breaths of {len(subjects)} subjects, and {_FOLDS} are needed"
        raise CapnoError(folder, cause, "Name the folder of CapnoBase InVivo.")

    def each(work: Callable[[Any], Any], items: Sequence[Any], part: int) -> list[Any]:
        return run_all(work, items, jobs=run.jobs, progress=run.part(part, 3).progress)

    described = each(partial(_describe, copies), list(enumerate(records)), 0)
    batches = [batch for some in described for batch in some]
    seeds = range(_FIRST_SEED, _FIRST_SEED + patients_per_kind * len(KINDS))
    batches += each(_describe_simulated, seeds, 1)
    folds = [set(subjects[fold::_FOLDS]) for fold in range(_FOLDS)]
    scores: dict[str, Score] = {}
    for fold in each(partial(_score_held_out, batches, records), folds, 2):
        scores |= fold

    card = _card((*describe_data(folder, paths), _SIMULATOR), batches, scores)
    module_path = Path(out, MODULE)
    card_path = module_path.with_suffix(".card.json")
    texts = (_PREAMBLE + _fit(batches), json.dumps(card.to_json(), indent=2) + "\n")
    for path, text in zip((module_path, card_path), texts, strict=True):
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")
    return card, module_path, card_path


def _load(path: Path) -> _Record:
    recording = read(path, edits=False)
    return _Record(resample(recording, firmware_rate(recording.rate_hz)), read_labels(path))


def _describe(copies: int, numbered: tuple[int, _Record]) -> list[_Batch]:
    number, record = numbered
    rng = np.random.default_rng(number)
    original = record.recording, record.labels.t_exp_s
    waves = [
        ("recorded", original),
        *(("copy", altered_copy(*original, rng)) for _ in range(copies)),
    ]
    return [
        _Batch(labelled_humps(*wave, complete=False), origin, record.labels.subject)
        for origin, wave in waves
    ]


def _describe_simulated(seed: int) -> _Batch:
    return _Batch(labelled_humps(*simulated_patient(seed), complete=True), "simulated")


def _fit(batches: Sequence[_Batch]) -> str:
    """Return the trees' source. Rows are repeated, as weights make the fit ten times slower."""
    rows = np.vstack([batch.humps.rows for batch in batches])
    breaths = np.concatenate([batch.humps.breaths for batch in batches])
    counts = np.concatenate([np.choose(b.humps.breaths, _WEIGHTS[b.origin]) for b in batches])
    model = HistGradientBoostingClassifier(early_stopping=False, random_state=0, **_TREES)
    model.fit(rows.repeat(counts, axis=0), breaths.repeat(counts))
    return to_integer_micropython(model, feature_names=INPUTS)


def _score_held_out(
    batches: Sequence[_Batch], records: Sequence[_Record], held_out: set[str]
) -> dict[str, Score]:
    """Run the whole monitor, with trees that saw neither these subjects nor copies of them."""
    module: dict[str, Any] = {}
    exec(_fit([batch for batch in batches if batch.subject not in held_out]), module)
    models = ModelSet(hump_score=module["score"])
    scores = dict.fromkeys(sorted(held_out), Score())
    for record in records:
        if record.labels.subject in held_out:
            analysis = analyze(record.recording, models=models)
            scores[record.labels.subject] += evaluate(analysis, record.labels)
    return scores


def _estimates(scores: dict[str, Score]) -> dict[str, Estimate]:
    """Pooled figures, with intervals from resampling the subjects."""
    subjects = sorted(scores)
    counts = np.array([astuple(scores[subject]) for subject in subjects])

    def figures(rows: IndexArray) -> dict[str, float]:
        score = Score(*counts[rows].sum(axis=0).tolist())
        pooled = {"breath_F1": score.f1, **score.shown_shares()}
        return {name: np.nan if value is None else value for name, value in pooled.items()}

    return bootstrap(figures, np.array(subjects))


def _card(
    data: tuple[DataSource, ...], batches: Sequence[_Batch], scores: dict[str, Score]
) -> ModelCard:
    recorded, copied, simulated = (
        sum(len(batch.humps.rows) for batch in batches if batch.origin == origin)
        for origin in _WEIGHTS
    )
    size = (
        f"{recorded:,} humps of {len(scores)} subjects, {copied:,} of altered copies of their "
        f"waves, and {simulated:,} of simulated patients"
    )
    return ModelCard(
        task="breaths",
        purpose="Tells a breath from a heartbeat, a chest compression, a cough or a syllable.",
        data=data,
        features=tuple(name.replace(",", "") for name in INPUTS),
        classifier="{max_iter} boosted trees of {max_leaf_nodes} leaves, in integers".format(
            **_TREES
        ),
        protocol=f"{_FOLDS}-fold, split by subject, scored on the unaltered recordings",
        scores=_estimates(scores),
        facts={"Size": size},
        notes=(
            "Wrong and dashes are shares of the time, for the numbers on the screen.",
            "The inputs, weights and tree size were chosen on this same data, outside the folds, "
            "so the scores are somewhat optimistic.",
            "Compressions, coughs and speech were learnt from simulation alone.",
        ),
    )

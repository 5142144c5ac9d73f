"""Train the model that screens a run of breaths for an obstructive pattern."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from capnofw.clinical import screening
from capnokit.analysis import breaths_between, typical_features, usable_breaths
from capnokit.errors import CapnoError
from capnokit.learning.classifiers import classifier
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner
from capnokit.learning.splits import Protocol
from capnokit.learning.workflow import Training
from capnokit.parallel import run_all
from capnokit.results import BREATH_FEATURES, EXCLUDED, Row
from capnokit.spectral import FEATURES as SPECTRAL_FEATURES
from capnokit.spectral import spectral_features
from capnokit.training.examples import (
    Augment,
    Classes,
    Corpus,
    Example,
    Stretch,
    edits_note,
    load_versions,
    remarks_on,
)
from capnokit.training.gate import Gate, ModelPath
from capnokit.training.task import Data, Run, Task

# Shape alone: the areas depend on the sensor, and would not carry over to another.
DEFAULT_FEATURES = ("late_rise",)
DEFAULT_LEARNER = classifier("logistic")

_AREAS = ("ar1_mmhg_s", "ar2_mmhg_s", "ar1_ar2_mmhg_s")
OBSTRUCTION = Task(
    name="obstruction",
    purpose="Screens the average shape of up to 16 usable breaths for an obstructive pattern.",
    classes=Classes(
        "not obstructive",
        "obstructive",
        negative_words=(
            *("regular", "healthy", "normal", "control", "controls"),
            *("non obstructive", "non asthma", "non asthmatic", "nonasthmatic", "no asthma"),
        ),
        positive_words=("obstruction", "obstructive pattern", "asthma", "asthmatic"),
    ),
    device_features=tuple(name for name in BREATH_FEATURES if not name.startswith("t_")),
    host_features=SPECTRAL_FEATURES,
    feature_sets={
        "areas3": _AREAS,
        "areas4": (*_AREAS, "dco2_dt_mmhg_per_s"),
        "areas6": (*_AREAS, "dco2_dt_mmhg_per_s", "ar3_mmhg_s", "ar4_mmhg_s"),
        "slopes": ("s1_mmhg_per_s", "s2_mmhg_per_s", "s3_mmhg_per_s", "sr_percent"),
        "angles": ("alpha_deg", "beta_deg"),
        "spectral": SPECTRAL_FEATURES,
        **{
            method: tuple(name for name in SPECTRAL_FEATURES if name.startswith(method))
            for method in ("fft", "burg", "lpc")
        },
    },
    default_features=DEFAULT_FEATURES,
    default_learner=DEFAULT_LEARNER,
)

# Fewer than the handheld asks for: labelled stretches are scarce, and often short.
FEWEST_BREATHS = 3
_EVENTS = {"obstructive": True, "regular": False}
_WITHHELD = {
    "slow_sensor": "a sensor too slow to show shape",
    "rebreathing": "rebreathing",
    "stepped_plateau": "a stepped plateau",
}


@dataclass(frozen=True)
class BreathRun:
    """The usable breaths of one labelled stretch."""

    breaths: Sequence[Row]
    obstructive: bool
    subject: str
    version: int
    """0 for the recording itself, then its augmented copies."""
    origin: Mapping[str, Any]
    """Its `file`, `t0_s` and `t1_s`."""
    spectral: Mapping[str, float | None]
    withheld: str | None
    """The handheld's code for giving no result on this recording."""
    edited: bool = False


def train_obstruction(
    data: Data | Dataset,
    *,
    features: str | Iterable[str] | None = None,
    learner: Learner | str | None = None,
    protocol: Protocol | None = None,
    quality_model: ModelPath | None = None,
    run: Run | None = None,
) -> Training:
    """Measure, validate and fit. `data` is any input of `capno train asthma`, or its table.

    With `quality_model`, usable breaths count only in the windows that it passes.

    Example: train_obstruction("manifest.csv", features="areas4").save("obstruction.skops")
    """
    run = run or Run()
    names = OBSTRUCTION.expand("default" if features is None else features)
    if not isinstance(data, Dataset):
        spectral = not set(names).isdisjoint(SPECTRAL_FEATURES)
        data = obstruction_dataset(
            data, spectral=spectral, quality_model=quality_model, run=run.part(0, 2)
        )
    return with_score_groups(OBSTRUCTION.train(data, names, learner, protocol, run.part(1, 2)))


def with_score_groups(training: Training) -> Training:
    """Note where each class's scores lie, for the scale that a result is shown on."""
    model, real = training.model, training.dataset.take(~training.dataset.augmented)
    scores = model.score(real.columns(model.feature_names))
    groups = [np.percentile(scores[real.labels == c], (10, 50, 90)).tolist() for c in (False, True)]
    return replace(training, model=replace(model, extras={**model.extras, "score_groups": groups}))


def obstruction_dataset(
    data: Data,
    *,
    spectral: bool = False,
    quality_model: ModelPath | None = None,
    augment: Augment | None = None,
    gated: bool = True,
    run: Run | None = None,
) -> Dataset:
    """One row for each labelled stretch: the firmware's average of its first usable breaths.

    Without `gated`, a stretch with too few of them is kept, with all its breaths.
    """
    run, corpus = run or Run(), OBSTRUCTION.corpus(data)
    runs = breath_runs(
        corpus, run, spectral=spectral, quality_model=quality_model, augment=augment, gated=gated
    )
    return tabulate(runs, corpus, run, quality_model)


def breath_runs(
    corpus: Corpus,
    run: Run,
    *,
    spectral: bool = False,
    quality_model: ModelPath | None = None,
    augment: Augment | None = None,
    gated: bool = True,
) -> list[BreathRun]:
    if not corpus.calibrated:
        cause = "is scaled to 0..1, and the shape of a breath is measured in mmHg"
        raise CapnoError(corpus.sources[0].name, cause, "Give the segments unscaled.")
    work = partial(
        _measure,
        read_options=corpus.read_options,
        augment=augment,
        spectral=spectral,
        gated=gated,
        quality_model=os.path.abspath(quality_model) if quality_model else None,
    )
    results = run_all(work, corpus.examples, jobs=run.jobs, progress=run.progress)
    run.tell(remark for _, remarks in results for remark in remarks)
    runs = [found for all_found, _ in results for found in all_found]
    return _pool(runs) if corpus.segments else runs


def tabulate(
    runs: Sequence[BreathRun], corpus: Corpus, run: Run, quality_model: ModelPath | None = None
) -> Dataset:
    """Average each run of breaths, and account for those that are too short."""
    kept = [found for found in runs if len(found.breaths) >= FEWEST_BREATHS]
    real = [found for found in runs if not found.version]
    short = [found for found in real if len(found.breaths) < FEWEST_BREATHS]
    for found in short:
        where = f"{found.origin['file']} from {found.origin['t0_s']:.0f} s"
        run.tell([f"{where}: left out, for too few usable breaths ({len(found.breaths)})"])

    notes = [*corpus.notes, *edits_note(len({r.origin["file"] for r in real if r.edited}))]
    if quality_model:
        notes.append(f"Breaths also had to pass {os.path.basename(quality_model)}.")
    if short:
        notes.append(
            f"{len(short)} of {len(real)} stretches ({sum(s.obstructive for s in short)} of them "
            f"obstructive) have fewer than {FEWEST_BREATHS} usable breaths, and were left out."
        )
    reasons = Counter(
        f"fewer than {screening.FEWEST} usable breaths"
        if len(found.breaths) < screening.FEWEST
        else _WITHHELD.get(found.withheld or "")
        for found in kept
        if not found.version
    )
    if counts := [f"{count} for {reason}" for reason, count in reasons.items() if reason]:
        notes.append(f"Scored here, but withheld by the handheld: {'; '.join(counts)}.")

    names = OBSTRUCTION.device_features
    names += SPECTRAL_FEATURES if any(found.spectral for found in runs) else ()
    rows = [typical_features(found.breaths) | dict(found.spectral) for found in kept]
    dataset = Dataset(
        np.array([[row[name] for name in names] for row in rows], float),
        names,
        labels=np.array([found.obstructive for found in kept], bool),
        subjects=np.array([found.subject for found in kept], str),
        sources=corpus.sources,
        class_names=(OBSTRUCTION.classes.negative, OBSTRUCTION.classes.positive),
        row_name="stretches",
        augmented=np.array([found.version > 0 for found in kept], bool),
        notes=tuple(notes),
        subjects_known=corpus.subjects_known,
        origins=np.array([found.origin for found in kept]),
        listed=corpus.listed,
    )
    if short and len(dataset.counts()) < len({found.obstructive for found in real}):
        cause = f"loses a whole class: {len(short)} of its stretches have too few usable breaths"
        remedy = "Check --rate and --unit, label longer stretches, or leave out --quality-model."
        raise CapnoError(dataset.name, cause, remedy)
    return dataset


def _measure(
    example: Example,
    read_options: Mapping[str, Any],
    augment: Augment | None,
    spectral: bool,
    gated: bool,
    quality_model: str | None,
) -> tuple[list[BreathRun], list[str]]:
    stretches = [*example.stretches]
    for rated in example.ratings.ranges if example.ratings else ():
        if rated.kind == "event" and rated.label in _EVENTS:
            stretches.append(Stretch(_EVENTS[rated.label], rated.t0_s, rated.t1_s))
    if not stretches:
        return [], []

    gate = Gate(quality_model)
    versions = load_versions(example, read_options, augment)
    runs = []
    remarks: list[str] = []
    for version, recording in enumerate(versions):
        analysis = gate.analyze(recording)
        remarks = remarks if version else remarks_on(recording, analysis.notes)
        for stretch in stretches:
            span_s = stretch.t0_s, stretch.t1_s
            spectra = dict.fromkeys(SPECTRAL_FEATURES if spectral else ())
            if spectral:
                spectra |= spectral_features(recording, analysis, *span_s) or {}
            breaths = usable_breaths(analysis, *span_s)
            if not gated and len(breaths) < FEWEST_BREATHS:
                breaths = breaths_between(analysis, *span_s)
                breaths = [breath for breath in breaths if breath["flaw"] != EXCLUDED]
            runs.append(
                BreathRun(
                    breaths,
                    stretch.positive,
                    example.subject,
                    version,
                    {
                        "file": recording.source,
                        "t0_s": stretch.t0_s,
                        "t1_s": min(stretch.t1_s, recording.duration_s),
                    },
                    spectra,
                    analysis.screening.code,
                    analysis.edits is not None,
                )
            )
    return runs, remarks


def _pool(runs: Sequence[BreathRun]) -> list[BreathRun]:
    """A 15 s segment holds too few breaths, so join those of one subject and class."""
    groups = defaultdict(list)
    for found in runs:
        groups[found.subject, found.obstructive, found.version].append(found)
    return [
        replace(group[0], breaths=[breath for found in group for breath in found.breaths])
        for group in groups.values()
    ]

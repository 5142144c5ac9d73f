"""Learn the index from a manifest of graded recordings."""

import math
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from capnofw.dsp.records import FEATURE_SET
from capnogen.rbf_network import RBFNetwork
from capnokit.errors import CapnoError
from capnokit.learning.classifiers import scaled
from capnokit.learning.dataset import AnyArray, Dataset
from capnokit.learning.learner import Learner
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import Predictions, cross_validate
from capnokit.learning.workflow import Training, train
from capnokit.parallel import run_all
from capnokit.progress import Progress
from capnokit.readers import read
from capnokit.readers.calibration import Calibration
from capnokit.readers.manifest import Entry, read_manifest
from capnokit.severity import scores
from capnokit.severity.inputs import INPUT_SETS, LEVELS, TASK, measure
from capnokit.training.examples import edits_note, remarks_on
from capnokit.training.gate import Gate
from capnokit.training.provenance import describe_data

_PURPOSE = "Grades five clean breaths from 1 (no asthma) to 10 (very severe)."
_MOST_UNITS = 30


def read_graded(
    manifest: str | os.PathLike[str],
    *,
    quality_model: str | os.PathLike[str] | None = None,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    on_note: Callable[[str], None] | None = None,
    rise_time_ms: int | None = None,
    edits: bool = True,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Dataset:
    """One row per line of the manifest. `on_note` hears which were left out, and why."""
    entries = read_manifest(manifest, label_columns=("severity", "grade", "level", "label"))
    levels = [_level(entry) for entry in entries]
    gate = os.path.abspath(quality_model) if quality_model else None
    options: dict[str, Any] = {
        "rate": rate,
        "unit": unit,
        "column": column,
        "rise_time_ms": rise_time_ms,
    }
    options |= {"edits": edits, "calibration": calibration, "pressure_mmhg": pressure_mmhg}
    work = partial(_measure_entry, quality_model=gate, read_options=options)
    rows, remarks, edited = zip(*run_all(work, entries, jobs=jobs, progress=progress), strict=True)
    if on_note:
        for note in chain.from_iterable(remarks):
            on_note(note)
    kept = [index for index, row in enumerate(rows) if row]
    if not kept:
        remedy = "Record a minute or more of quiet breathing; `capno spectrum` gives the reasons."
        raise CapnoError(manifest, "lists no recording with five clean breaths", remedy)
    # Losing the severest recordings flatters every score, so the card says which levels were lost.
    lost = Counter(sorted(level for level, row in zip(levels, rows, strict=True) if not row))
    by_level = ", ".join(f"{count} of level {level}" for level, count in lost.items())
    loss = f"{lost.total()} of {len(rows)} recordings had no five clean breaths: {by_level}."
    return Dataset.from_rows(
        [rows[index] for index in kept],
        labels=np.array(levels)[kept],
        subjects=[entries[index].subject for index in kept],
        sources=describe_data(manifest, [entry.path for entry in entries]),
        row_name="recordings",
        notes=((loss,) if lost else ()) + edits_note(sum(edited)),
        origins=[{"file": str(entries[index].path), "t0_s": entries[index].t0_s} for index in kept],
        listed={entry.subject: entry.spelled for entry in reversed(entries)},
    )


def _level(entry: Entry) -> int:
    try:
        level = float(entry.label.replace(",", "."))
    except ValueError:
        level = math.nan
    if level not in range(LEVELS[0], LEVELS[1] + 1):
        remedy = "Give a whole number from 1 (no asthma) to 10."
        raise CapnoError(entry.origin, f'has the severity "{entry.label}"', remedy)
    return int(level)


def _measure_entry(
    entry: Entry, quality_model: str | None, read_options: Mapping[str, Any]
) -> tuple[dict[str, float | None], list[str], bool]:
    recording = read(entry.path, **read_options)
    analysis = Gate(quality_model).analyze(recording)
    spectra, inputs = measure(recording, analysis, entry.t0_s, entry.t1_s)
    remarks = remarks_on(recording, analysis.notes)
    remarks += [] if inputs else [f"{recording.source}: left out: {spectra.reason}"]
    return inputs, remarks, analysis.edits is not None


def train_severity(
    graded: Dataset | str | os.PathLike[str],
    inputs: str = "shape",
    protocol: Protocol | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Training:
    """Validate and fit the network on one of INPUT_SETS, and validate the others beside it.

    `graded` is a manifest, or what `read_graded` made of one.
    """
    if inputs not in INPUT_SETS:
        raise CapnoError(inputs, "is not a set of inputs", f"Use {', '.join(INPUT_SETS)}.")
    dataset = graded if isinstance(graded, Dataset) else read_graded(graded, jobs=jobs)
    protocol = protocol or Protocol()
    training = train(
        dataset.with_features(INPUT_SETS[inputs]),
        network_learner(),
        protocol,
        task=TASK,
        purpose=_PURPOSE,
        feature_set=FEATURE_SET,
        scores=partial(scores.agreement_with_intervals, seed=protocol.seed),
        jobs=jobs,
    )
    held_out: dict[str, Predictions | None] = {f"{inputs} (this model)": training.predictions}
    for name in INPUT_SETS:
        if progress:
            progress(len(held_out), len(INPUT_SETS))
        if name != inputs:
            held_out[name] = _validate(dataset, name, protocol, jobs)
    levels = training.dataset.labels
    unseen = sorted(set(range(LEVELS[0], LEVELS[1] + 1)) - set(levels.tolist()))
    return training.adding(
        tables=[
            scores.level_table(training.predictions),
            scores.comparison_table(held_out, levels),
        ],
        notes=[f"No recording was graded {', '.join(map(str, unseen))}."] if unseen else [],
    )


def network_learner() -> Learner:
    # Widths are in standard deviations. The smoothest network comes first, and so wins a tie.
    network = RBFNetwork(_MOST_UNITS, levels=LEVELS)
    learner = scaled("Gaussian RBF network", network, width=(8, 4, 2), alpha=(0.1, 0.003, 0.0001))
    return replace(learner, merit=_closeness)


def _closeness(levels: AnyArray, predicted: AnyArray) -> float:
    return -float(np.mean((predicted - levels) ** 2))


def _validate(
    dataset: Dataset, inputs: str, protocol: Protocol, jobs: int | None
) -> Predictions | None:
    try:
        narrowed = dataset.with_features(INPUT_SETS[inputs])
        return cross_validate(narrowed, network_learner(), protocol, jobs=jobs)
    except CapnoError:
        return None  # A comparison that these recordings cannot give must not cost the model.

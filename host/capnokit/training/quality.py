"""Train the model that tells a regular 15 s window from a distorted one."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from capnofw.dsp.records import TICK_HZ, WINDOW_S
from capnokit.analysis import analyze
from capnokit.edits import edits_that_fit
from capnokit.evaluation import quality_label
from capnokit.learning.classifiers import classifier
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner
from capnokit.learning.splits import Protocol
from capnokit.learning.workflow import Training
from capnokit.models import ModelSet
from capnokit.parallel import run_all
from capnokit.recording import FloatArray, Recording
from capnokit.resample import resample
from capnokit.results import WINDOW_FEATURES, Row
from capnokit.training.examples import Augment, Classes, Example, edits_note, load_versions
from capnokit.training.task import Data, Run, Task

DEFAULT_FEATURES = (
    *("mad", "etco2_spread", "holding_fraction", "sagging_fraction", "aperiodicity"),
    *("usable_fraction", "dented_fraction"),
)
DEFAULT_LEARNER = classifier("logistic")

QUALITY = Task(
    name="quality",
    purpose="Tells a regular 15 s window of a capnogram from a distorted one.",
    classes=Classes(
        "irregular",
        "regular",
        negative_words=("poor", "bad", "distorted", "noisy", "artifact", "artefact"),
        positive_words=("excellent", "good", "clean"),
    ),
    device_features=tuple(name for name in WINDOW_FEATURES if name not in ("t0_s", "t1_s")),
    host_features=("spectral_area",),
    feature_sets={
        "A": ("spectral_area", "activity", "mad"),
        "B": ("spectral_area", "activity"),
        "C": ("spectral_area", "mad"),
        "D": ("activity", "mad"),
        "hjorth": ("activity", "mobility", "complexity"),
    },
    default_features=DEFAULT_FEATURES,
    default_learner=DEFAULT_LEARNER,
)

_TIMES = ("t0_s", "t1_s")
_SPECTRAL_BAND_HZ = 2
# The firmware confirms a breath a moment after it ends.
_RUN_OUT_S = 2


class _Window(NamedTuple):
    features: Row
    regular: bool
    subject: str
    augmented: bool
    file: str
    edited: bool


def train_quality(
    data: Data | Dataset,
    *,
    features: str | Iterable[str] | None = None,
    learner: Learner | str | None = None,
    protocol: Protocol | None = None,
    run: Run | None = None,
) -> Training:
    """Measure, validate and fit. `data` is any input of `capno train quality`, or its table.

    Example: train_quality("capnobase/invivo", features="D", learner="svm-rbf").save("q.skops")
    """
    run = run or Run()
    names = QUALITY.expand("default" if features is None else features)
    dataset = data if isinstance(data, Dataset) else quality_dataset(data, run=run.part(0, 2))
    if features is None:
        names = tuple(name for name in names if name in dataset.feature_names)
    if rejected := np.count_nonzero(dataset.ruled_out & ~dataset.augmented):
        note = (
            f"The firmware rejects {rejected} of the windows before it asks a model, as too small "
            "or without a breath. They are scored as called irregular, and not learnt from."
        )
        dataset = replace(dataset, notes=(*dataset.notes, note))
    return QUALITY.train(dataset, names, learner, protocol, run.part(1, 2))


def quality_dataset(
    data: Data, *, augment: Augment | None = None, run: Run | None = None
) -> Dataset:
    """Every feature of every labelled window, as the firmware computes it.

    A window that the firmware rejects without asking a model is marked as ruled out.
    """
    run, corpus = run or Run(), QUALITY.corpus(data)
    work = partial(_measure, read_options=corpus.read_options, augment=augment)
    results = run_all(work, corpus.examples, jobs=run.jobs, progress=run.progress)
    run.tell(remark for _, remarks in results for remark in remarks)
    windows = [window for found, _ in results for window in found]

    names = [*QUALITY.device_features, *QUALITY.host_features]
    if not corpus.calibrated:
        names = [name for name in names if "mmhg" not in name]
    ruled_out = np.array([window.features["regular"] is False for window in windows], bool)
    augmented = np.array([window.augmented for window in windows], bool)
    return Dataset(
        np.array([[window.features[name] for name in names] for window in windows], float),
        tuple(names),
        labels=np.array([window.regular for window in windows], bool),
        subjects=np.array([window.subject for window in windows], str),
        sources=corpus.sources,
        class_names=(QUALITY.classes.negative, QUALITY.classes.positive),
        row_name="windows",
        augmented=augmented,
        ruled_out=ruled_out,
        notes=corpus.notes + edits_note(len({w.file for w in windows if w.edited})),
        subjects_known=corpus.subjects_known,
        origins=np.array([{"file": w.file} | {t: w.features[t] for t in _TIMES} for w in windows]),
        listed=corpus.listed,
    )


def spectral_area(samples: FloatArray) -> float | None:
    """Area, in Hz, under a 20 Hz segment's peak-scaled magnitude spectrum from 0 to 2 Hz."""
    if not np.isfinite(samples).all() or not np.ptp(samples):
        return None
    magnitude = np.abs(np.fft.rfft(samples - samples.mean()))
    bin_hz = TICK_HZ / len(samples)
    in_band = magnitude[: round(_SPECTRAL_BAND_HZ / bin_hz) + 1]
    return float(bin_hz * in_band.sum() / magnitude.max())


def _measure(
    example: Example, read_options: Mapping[str, Any], augment: Augment | None
) -> tuple[list[_Window], list[str]]:
    ratings = example.ratings
    if ratings and not any(r.label in ("excellent", "poor") for r in ratings.ranges):
        return [], []
    versions = load_versions(example, read_options, augment)
    source, duration_s = versions[0].source, versions[0].duration_s
    fitting, misfits = edits_that_fit(versions[0])
    versions = [replace(recording, edits=fitting) for recording in versions]
    windows = [
        _Window(features, regular, example.subject, index > 0, source, recording.edits is not None)
        for index, recording in enumerate(versions)
        for features, regular in _labelled_windows(recording, example)
        # Being distorted is the usual reason to exclude a span, so such a window still teaches.
        if not (regular and fitting and fitting.excludes(features["t0_s"], features["t1_s"]))
    ]
    remarks = [f"{source}: {note}" for note in (*versions[0].notes, *misfits)]
    if fitting and fitting.exclude_s:
        remarks.append(f"{source}: regular windows that {fitting.name} excludes are left out")
    remarks += [
        f"{source}: left out from {stretch.t0_s:g} s, as less than {WINDOW_S} s is labelled there"
        for stretch in example.stretches
        if min(stretch.t1_s, duration_s) - stretch.t0_s < WINDOW_S - 1e-6
    ]
    return windows, remarks


def _labelled_windows(recording: Recording, example: Example) -> Iterator[tuple[Row, bool]]:
    if example.ratings:
        for window in _windows(recording):
            regular = quality_label(example.ratings, window["t0_s"], window["t1_s"])
            if regular is not None:
                yield window, regular
    for stretch in example.stretches:
        # Windows start where the stretch does. The one before lets the breath detector settle.
        lead_s = WINDOW_S if stretch.t0_s >= WINDOW_S else 0
        start_s, end_s = stretch.t0_s - lead_s, min(stretch.t1_s, recording.duration_s)
        first, stop = (round(t_s * recording.rate_hz) for t_s in (start_s, end_s + _RUN_OUT_S))
        if end_s - stretch.t0_s >= WINDOW_S - 1e-6:
            for window in _windows(replace(recording, co2_mmhg=recording.co2_mmhg[first:stop])):
                if window["t0_s"] >= lead_s and start_s + window["t1_s"] <= end_s + 1e-6:
                    yield window | {t: start_s + window[t] for t in _TIMES}, stretch.positive


def _windows(recording: Recording) -> Iterator[Row]:
    """With no model loaded, `regular` is False where the firmware's own rules reject a window.

    They are measured without edits, as the handheld will meet them.
    """
    recording = replace(recording, edits=None)
    ticks = resample(recording, TICK_HZ).co2_mmhg
    for window in analyze(recording, models=ModelSet()).windows:
        first, stop = (round(window[time] * TICK_HZ) for time in ("t0_s", "t1_s"))
        yield window | {"spectral_area": spectral_area(ticks[first:stop])}

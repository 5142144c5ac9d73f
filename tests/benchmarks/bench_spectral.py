"""Spectra on CapnoBase InVivo (real), and the severity index on a cohort (simulated)."""

import tempfile

import numpy as np

from capnokit import analyze, read
from capnokit.learning.dataset import Dataset
from capnokit.learning.metrics import auc, balanced_accuracy
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import cross_validate
from capnokit.readers import find_recordings, read_labels
from capnokit.severity import train_severity
from capnokit.severity.inputs import INPUT_SETS, measure
from capnokit.severity.training import network_learner
from capnokit.simulator.cohort import write_cohort
from capnokit.spectral import spectrum
from capnokit.spectral.components import find_components
from tests.benchmarks.figure import Figure
from tests.real_data import REAL_DATA

PAPER = {"order": 10, "window": 256}
SLOW_HZ = 13 / 60


def rate_figures(records):
    """Each first component against the rate of the raters' breaths in the same stretch."""
    errors, clean = [], 0
    for recording, analysis, labels in records:
        ours, paper = spectrum(recording, analysis), spectrum(recording, analysis, **PAPER)
        if not (stretch := ours.stretch):
            continue
        clean += 1
        times_s = labels.t_exp_s
        times_s = times_s[(times_s > stretch.t0_s - 0.75) & (times_s < stretch.t1_s + 0.75)]
        if len(times_s) > 2:
            found = (ours.fft, paper.fft, ours.burg, paper.burg)
            found_hz = [e.components[0].frequency_hz if e.components else 0 for e in found]
            errors.append(np.abs(np.array(found_hz) * np.median(np.diff(times_s)) - 1))
    yield Figure(f"real: records with five clean breaths, of {len(records)}", clean)
    near, typical = np.mean(np.array(errors) < 0.05, axis=0), 100 * np.median(errors, axis=0)
    for at, (method, recipe) in zip(
        (0, 2), (("FFT", "256 points"), ("Burg", "order 10")), strict=True
    ):
        name = f"real: {method} first component"
        yield Figure(
            f"{name} within 5 % of the raters' rate, share of {len(errors)}",
            near[at],
            at_least=0.95 if method == "FFT" else None,
            baseline=near[at + 1],
            baseline_name=recipe,
        )
        yield Figure(
            f"{name}, median error",
            typical[at],
            "%",
            baseline=typical[at + 1],
            baseline_name=recipe,
        )


def component_counts(spectra):
    """The papers counted by eye, so try several thresholds."""
    counts = {"FFT 256": len(spectra.fft.components)}
    for share in (0.01, 0):
        peaks = find_components(
            spectra.burg.frequency_hz,
            spectra.burg.density_mmhg2_per_hz,
            lowest_hz=0.6 * spectra.stretch.breathing_hz,
            narrowest_hz=0,
            least_share=share,
        )
        counts[f"Burg 10, over {share:.0%} of power"] = len(peaks)
    return counts


def obstruction_figures(records):
    counts, inputs, obstructive, subjects = [], [], [], []
    for recording, analysis, labels in records:
        for span in labels.ranges:
            if span.label in ("regular", "obstructive"):
                spectra = spectrum(recording, analysis, t0_s=span.t0_s, t1_s=span.t1_s, **PAPER)
                if spectra.stretch:
                    counts.append(component_counts(spectra))
                    inputs.append(measure(recording, analysis, span.t0_s, span.t1_s)[1])
                    obstructive.append(span.label == "obstructive")
                    subjects.append(labels.subject)
    obstructive = np.array(obstructive)
    rates_hz = np.array([row["rr_bpm"] / 60 for row in inputs])
    for group, rows in (("all", rates_hz > 0), ("under 13/min", rates_hz < SLOW_HZ)):
        sick, well = rows & obstructive, rows & ~obstructive
        for method in counts[0]:
            several = np.array([row[method] > 1 for row in counts])
            yield Figure(
                f"real, {group}: {method}: two or more components, of {sick.sum()} obstructive",
                several[sick].sum(),
                baseline=several[well].sum(),
                baseline_name=f"of {well.sum()} regular",
            )
    yield Figure("real: AUC of a slow breathing rate alone", auc(obstructive, -rates_hz))
    dataset = Dataset.from_rows(inputs, labels=1 + obstructive, subjects=subjects)
    for name, features in INPUT_SETS.items():
        found = cross_validate(
            dataset.with_features(features), network_learner(), Protocol(None), jobs=1
        )
        yield Figure(
            f"real: network on {name}, obstructive or regular, balanced accuracy",
            balanced_accuracy(found.labels > 1, found.predicted > 1),
        )


def cohort_figures():
    with tempfile.TemporaryDirectory() as folder:
        card = train_severity(write_cohort(folder, 120, duration_s=60), jobs=1).card
    comparison = card.tables[-1]
    *rows, guess = comparison.rows
    for row in rows:
        for heading, value, chance in list(zip(comparison.headings, row, guess, strict=True))[2:6]:
            name = f"simulated: {row[0]}: {heading}"
            yield Figure(name, value, baseline=chance, baseline_name=guess[0])


def run():
    figures = list(cohort_figures())
    if REAL_DATA.is_dir():
        paths = find_recordings(REAL_DATA / "capnobase" / "invivo")
        records = [(wave := read(path), analyze(wave), read_labels(path)) for path in paths]
        figures += [*rate_figures(records), *obstruction_figures(records)]
    return figures

"""Sleep apnea on real nights, by subject and by site; R peaks on MIT-BIH; a night's CPU time."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import wfdb
from sleepecg import compare_heartbeats, detect_heartbeats

from capnokit.apnea import read_beats
from capnokit.apnea.listing import read_nights
from capnokit.apnea.training import NEW_SITE_TABLE, SITE_TABLE, train_apnea
from tests.benchmarks.figure import Figure, Unavailable
from tests.real_data import NO_REAL_DATA, REAL_DATA

_MATCH_S = 0.15


def run():
    if not REAL_DATA.is_dir():
        raise Unavailable(NO_REAL_DATA)
    return [*peak_figures(), *time_figures(), *accuracy_figures()]


def peak_figures():
    counts = np.zeros((2, 3))
    for header in sorted((REAL_DATA / "mitdb").glob("*.hea")):
        record = wfdb.rdrecord(header.with_suffix(""), channels=[0])
        reference = np.round(read_beats(header.with_suffix(".atr")).times_s * record.fs)
        ours = np.round(read_beats(header).times_s * record.fs)
        for row, found in enumerate((ours, detect_heartbeats(record.p_signal[:, 0], record.fs))):
            reach = round(_MATCH_S * record.fs)
            result = compare_heartbeats(found.astype(int), reference.astype(int), reach)
            counts[row] += len(result.TP), len(result.FN), len(result.FP)
    hits, missed, extra = counts.T
    return [
        Figure(f"R peaks, {name}", value, baseline=baseline, baseline_name="SleepECG alone")
        for name, (value, baseline) in (
            ("sensitivity", hits / (hits + missed)),
            ("precision", hits / (hits + extra)),
        )
    ]


def time_figures():
    night = REAL_DATA / "apnea-ecg" / "a01.qrs"
    with tempfile.TemporaryDirectory() as folder:
        rr_list = Path(folder) / "rr.txt"
        np.savetxt(rr_list, np.diff(read_beats(night).times_s), fmt="%.2f")
        return [
            Figure("8.2 h of annotations, whole process", _cpu_s(night), "s", at_most=3),
            Figure("the same as an R-R list", _cpu_s(rr_list), "s", at_most=3),
            Figure("the same with thesis-30", _cpu_s(night, "--method", "thesis-30"), "s"),
        ]


def _cpu_s(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "capnokit", "apnea", "--json", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def accuracy_figures():
    nights, sources = read_nights([REAL_DATA / "apnea-ecg", REAL_DATA / "hugcdn2014"])
    card = train_apnea(nights, sources).card
    score = {name: estimate.value for name, estimate in card.scores.items()}
    thesis = {method: figures for method, *figures in card.tables[0].rows[1:]}
    tables = {
        table.title: [dict(zip(table.headings, row, strict=True)) for row in table.rows]
        for table in card.tables
    }
    (marburg, canaria), unmet = tables[SITE_TABLE], tables[NEW_SITE_TABLE]
    ahis = np.array([night.ahi for night in nights if np.isfinite(night.ahi)])

    def count(cell):
        return int(cell.split()[0])

    return [
        Figure("scorable clips", score["scorable_clips"], at_least=0.9),
        Figure("scorable minutes", score["scorable_minutes"]),
        Figure("Apnea-ECG, minutes", marburg["minutes"], at_least=0.83),
        Figure("Apnea-ECG, clips", marburg["clips"], at_least=0.85),
        Figure("HuGCDN2014, minutes", canaria["minutes"], at_least=0.88),
        Figure("HuGCDN2014, healthy flagged, of 20", count(canaria["healthy flagged"]), at_most=2),
        Figure(
            "HuGCDN2014, patients flagged, of 18", count(canaria["patients flagged"]), at_least=16
        ),
        *(Figure(f"minutes, without {site['site']}", site["minutes"]) for site in unmet),
        Figure("nights too close to call", score["nights_too_close_to_call"], at_most=0.1),
        Figure("clips, those the thesis omits included", score["any_clip_accuracy"]),
        *(
            Figure(f"clips, {method}", by_subject, baseline=mixed, baseline_name="random splits")
            for method, (mixed, by_subject, *_) in thesis.items()
        ),
        Figure(
            "AHI, mean absolute error",
            score["ahi_mean_absolute_error"],
            "/h",
            baseline=np.abs(ahis - np.median(ahis)).mean(),
            baseline_name="always the median",
        ),
        Figure("AHI within its interval", score["ahi_within_its_interval"], at_least=0.8),
    ]

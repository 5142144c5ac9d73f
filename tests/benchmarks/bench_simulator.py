"""The simulator's breaths against CapnoBase InVivo's, as the firmware measures both."""

import time

import numpy as np

from capnokit import analyze, read
from capnokit.analysis import typical_features
from capnokit.readers import find_recordings, read_labels
from capnokit.simulator import simulate
from tests.benchmarks.figure import Figure, Unavailable
from tests.real_data import NO_REAL_DATA, REAL_DATA

FEATURES = ("rise_time_s", "fall_time_s", "plateau_slope_per_s", "fullness", "ar1_mmhg_s")
# InVivo's obstruction is mild, and nearly always in an adult ventilated at about 10/min.
LOOKALIKES = {"regular": {}, "obstructive": {"severity": 3, "rr_bpm": 10}}


def real_features():
    found = {label: [] for label in LOOKALIKES}
    for path in find_recordings(REAL_DATA / "capnobase" / "invivo"):
        spans = [span for span in read_labels(path).ranges if span.label in found]
        breaths = analyze(read(path)).breaths if spans else []
        for span in spans:
            inside = [b for b in breaths if span.t0_s <= b["t_exp_s"] < b["t_insp_s"] <= span.t1_s]
            if len(inside) >= 3:
                found[span.label].append(typical_features(inside))
    return found


def run():
    if not REAL_DATA.is_dir():
        raise Unavailable(NO_REAL_DATA)
    figures = []
    for label, rows in real_features().items():
        simulated = typical_features(analyze(simulate(**LOOKALIKES[label])[0]).breaths)
        for name in FEATURES:
            values = [row[name] for row in rows if row[name] is not None]
            low, median, high = np.percentile(values, [5, 50, 95])
            figures.append(
                Figure(
                    f"{label}: {name} (target: InVivo's 5-95 %)",
                    simulated[name],
                    at_least=low,
                    at_most=high,
                    baseline=median,
                    baseline_name=f"median of {len(values)} real",
                )
            )
    started_s = time.process_time()
    simulate("obstruction+cardiac+apnea+cough+lag", duration_s=24 * 3600)
    figures.append(Figure("24 h at 100 Hz", time.process_time() - started_s, "s CPU", at_most=10))
    return figures

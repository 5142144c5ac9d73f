"""The rate shown for awake people (real), against the peaks of their chest belt."""

import numpy as np
import pandas as pd
from scipy import signal

from capnokit.analysis import analyze
from capnokit.evaluation import pair_times, score_shown
from capnokit.readers import read
from capnokit.recording import Labels
from tests.benchmarks.figure import Figure, Unavailable
from tests.real_data import NO_REAL_DATA, REAL_DATA

RATE_HZ = 100


def belt_peaks_s(volts):
    """A peak is the end of an inspiration, if it stands out by 15 % of the belt's range."""
    smooth = signal.sosfiltfilt(signal.butter(2, 1.2, fs=RATE_HZ, output="sos"), volts)
    swing = np.subtract(*np.percentile(smooth, [95, 5]))
    return signal.find_peaks(smooth, prominence=0.15 * swing)[0] / RATE_HZ


def run():
    if not (REAL_DATA / "awake").is_dir():
        raise Unavailable(NO_REAL_DATA)
    figures = []
    for name in ("rest", "quiet-and-holds", "restless"):
        path = REAL_DATA / "awake" / f"{name}.csv.gz"
        peaks_s = belt_peaks_s(pd.read_csv(path).belt_v)
        analysis = analyze(read(path, column="co2_mmhg"))
        found_s = analysis.breath_arrays()["t_exp_s"]
        # The sample line's delay is not stated, so take the one that pairs most breaths.
        delay_s = max(np.arange(0, 7, 0.1), key=lambda s: len(pair_times(peaks_s + s, found_s)))
        shares = score_shown(analysis.vitals, Labels(name, peaks_s + delay_s)).shown_shares()
        figures += [
            Figure(f"{name}: breaths", len(found_s), baseline=len(peaks_s), baseline_name="belt"),
            Figure("  rate wrong", 100 * shares["rate_wrong"], "%"),
            Figure("  rate dashes", 100 * shares["rate_dashes"], "%"),
        ]
    return figures

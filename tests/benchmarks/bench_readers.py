"""What a long CSV costs to read, beside pandas checking nothing; and the size of its report."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from capnokit import Recording, read, simulate
from capnokit.analysis import analyze
from capnokit.report import write_report
from capnokit.writers import write_wave
from tests.benchmarks.figure import Figure

RATE_HZ = 100
SAMPLES = 8 * 3600 * RATE_HZ


def cpu_s(work, path):
    """The best of three, as other processes only ever add to it."""
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        work(path)
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def beside_pandas(name, path):
    baseline_s = cpu_s(pd.read_csv, path)
    return Figure(name, cpu_s(read, path), "s", baseline=baseline_s, baseline_name="read_csv")


def run() -> list[Figure]:
    co2_mmhg = np.resize(simulate(duration_s=600, rate_hz=RATE_HZ)[0].co2_mmhg, SAMPLES)
    with tempfile.TemporaryDirectory() as folder:
        clean, tenth, rough = (Path(folder, f"{name}.csv") for name in ("a", "b", "c"))
        write_wave(Recording(co2_mmhg, RATE_HZ), clean)
        write_wave(Recording(co2_mmhg[: SAMPLES // 10], RATE_HZ), tenth)
        co2_mmhg[5000::5000] = np.nan
        jitter_s = np.random.default_rng(0).uniform(0, 0.008, SAMPLES)
        columns = {"time_s": np.arange(SAMPLES) / RATE_HZ + jitter_s, "co2_mmhg": co2_mmhg}
        pd.DataFrame(columns).round(4).to_csv(rough, index=False)

        whole = beside_pandas("read 8 h at 100 Hz from CSV, CPU", clean)
        recording, page = read(clean), Path(folder, "a.html")
        write_report(analyze(recording), recording, page)
        return [
            whole,
            beside_pandas("the same with jittered times and gaps, CPU", rough),
            Figure("ten times the rows cost", whole.value / cpu_s(read, tenth), "x", at_most=12),
            Figure("report of 8 h at 100 Hz", page.stat().st_size / 1e6, "MB", at_most=5),
        ]

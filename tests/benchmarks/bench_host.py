"""Whole `capno` processes on simulated recordings. Run it on an idle machine."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.figure import Figure, neurokit

CAPNO = [sys.executable, "-m", "capnokit"]
PEER = """
import sys, neurokit2, pandas
neurokit2.rsp_process(pandas.read_csv(sys.argv[1])["co2_mmhg"].to_numpy(), sampling_rate=100)
"""
# A child inherits its parent's peak memory, so a small process does the measuring.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*command):
    """Return wall seconds and peak megabytes."""
    output = subprocess.check_output([sys.executable, "-c", METER, *map(str, command)])
    seconds, peak = map(float, output.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def run():
    neurokit()
    with tempfile.TemporaryDirectory() as folder:
        night, tenth = Path(folder, "night.csv"), Path(folder, "tenth.csv")
        for path, duration_s in ((night, 28_800), (tenth, 2880)):
            measure(*CAPNO, "simulate", "--duration", duration_s, "--out", path)
        seconds, megabytes = measure(*CAPNO, "analyze", night, "--json")
        tenth_s, _ = measure(*CAPNO, "analyze", tenth, "--json")
        peer_s, peer_megabytes = measure(sys.executable, "-c", PEER, night)
    help_s = min(measure(*CAPNO, "--help")[0] for _ in range(5))
    bare_s = min(measure(sys.executable, "-c", "pass")[0] for _ in range(5))
    peer = {"baseline_name": "NeuroKit2"}
    return [
        Figure("analyze 8 h of CSV at 100 Hz", seconds, "s", peer_s, baseline=peer_s, **peer),
        Figure("its peak memory", megabytes, "MB", 500, baseline=peer_megabytes, **peer),
        Figure("its time over that for a tenth", seconds / tenth_s, "x", at_most=12),
        Figure("capno --help", help_s, "s", 0.3, baseline=bare_s, baseline_name="bare Python"),
    ]

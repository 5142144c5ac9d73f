"""A study of 1,000 simulated two-minute recordings at 100 Hz, without their reports."""

import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tests.benchmarks.bench_host import CAPNO
from tests.benchmarks.figure import Figure, Unavailable


def group_megabytes(leader):
    """The resident memory of a command and its workers."""
    kilobytes = 0
    for row in subprocess.check_output(["ps", "-A", "-o", "pgid=,rss="], text=True).splitlines():
        group, resident = map(int, row.split())
        kilobytes += resident * (group == leader)
    return kilobytes / 1e3


def measure(*words):
    started_s, peak = time.perf_counter(), 0
    command = [*CAPNO, *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True) as process:
        while process.poll() is None:
            peak = max(peak, group_megabytes(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
    assert process.returncode == 0
    return time.perf_counter() - started_s, peak


def run():
    if not shutil.which("ps"):
        raise Unavailable("memory is read with ps")
    with tempfile.TemporaryDirectory() as folder:
        cohort, out = Path(folder, "cohort"), Path(folder, "out")
        measure("simulate", "--cohort", 1000, "--duration", 120, "--out", cohort)
        words = ("study", cohort, "--by", "label", "--out", out, "--no-reports")
        seconds, megabytes = measure(*words)
        again_s, _ = measure(*words)
    return [
        Figure("capno study", seconds, "s", at_most=60),
        Figure("its peak memory, with its workers", megabytes, "MB", at_most=1000),
        Figure("again, with nothing changed", again_s, "s"),
    ]

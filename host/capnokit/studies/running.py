"""Run a study from its manifest to its folder of results."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from capnokit.errors import CapnoError
from capnokit.models import load_models
from capnokit.parallel import run_all
from capnokit.progress import Progress
from capnokit.readers.calibration import Calibration
from capnokit.readers.cohort import Listed, list_cohort
from capnokit.rise_time import LONGEST_MS, SHORTEST_MS, is_possible
from capnokit.studies.design import design_of, number_in
from capnokit.studies.folder import Folder
from capnokit.studies.jobs import Job, run
from capnokit.studies.result import Study, conclude

PathLike = str | os.PathLike[str]

_RISE_TIMES = f"the 10-90 % rise time in milliseconds, from {SHORTEST_MS} to {LONGEST_MS}"
# Each takes over 100 MB.
_MOST_JOBS = 4


def study(
    source: PathLike,
    out: PathLike | None = None,
    *,
    by: str | None = None,
    pair: str | None = None,
    features: Sequence[str] | None = None,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    rise_time_ms: int | None = None,
    models: Iterable[PathLike] = (),
    edits: bool = True,
    reports: bool = True,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Study:
    """Measure each recording of a manifest or a folder, and compare the subjects.

    `by` is the manifest's column of groups, and `pair` that of one subject's conditions.
    `features` narrows what is tested. With `out`, the tables, figures and reports are written to
    that folder, and a rerun measures only what changed. `jobs` is the number of processes. The
    rest are as for `analyze`. A file that cannot be read is a row with its `problem`.
    """
    if rise_time_ms is not None and not is_possible(rise_time_ms):
        raise CapnoError("the rise time", f"cannot be {rise_time_ms}", f"Give {_RISE_TIMES}.")
    cohort = list_cohort(source)
    design = design_of(cohort, os.fspath(source), by, pair, features)
    paths = [Path(path) for path in models]
    loaded = load_models(paths)
    model_files = tuple((path, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths)
    reading: dict[str, Any] = {"rate": rate, "unit": unit, "column": column, "edits": edits}
    reading |= {"calibration": calibration, "pressure_mmhg": pressure_mmhg}
    work = [replace(_job(row, reading, rise_time_ms), models=model_files) for row in cohort.rows]
    folder = None
    if out is not None:
        inputs = [*(row.path for row in cohort.rows if row.name), *paths]
        folder = Folder(Path(out), [*inputs, Path(cohort.manifest or source)], force)
        work = folder.prepare(work, reports)
    measured = run_all(run, work, jobs=jobs, progress=progress, most_jobs=_MOST_JOBS)
    for job, found in zip(work, measured, strict=True):
        if job.report and found.samples:
            found.row["report"] = f"{job.report.parent.name}/{job.report.name}"
    result = conclude(cohort, measured, design)
    if folder:
        folder.write(result, Path(source).absolute().name, loaded, in_parallel=jobs != 1)
    return result


def _job(listed: Listed, reading: dict[str, Any], rise_time_ms: float | None) -> Job:
    """A row's own rise time goes before the study's."""
    cells = {heading.lower(): cell for heading, cell in listed.columns.items()}
    stated = number_in(cells.get("rise_time_ms", ""))
    if stated is None:
        listed = replace(listed, problem=f"its rise_time_ms is not a number. Give {_RISE_TIMES}.")
    return Job(listed, reading | {"rise_time_ms": stated if stated == stated else rise_time_ms})

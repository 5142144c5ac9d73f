"""A graded cohort on disk, for trying out training."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from capnokit import outputs
from capnokit.errors import CapnoError
from capnokit.files import LABELS_SUFFIX, beside
from capnokit.outputs import check_output
from capnokit.progress import Progress
from capnokit.readers import write_labels
from capnokit.recording import Labels, Recording
from capnokit.simulator.conditions import check_range
from capnokit.simulator.scenarios import SCENARIOS
from capnokit.simulator.simulation import simulate
from capnokit.writers import write_table, write_wave

MANIFEST = "manifest.csv"
_HEALTHY_EVERY = 4

# Drawn evenly for each subject, whatever the severity, so that a model gains nothing from them.
_NUISANCES = {
    "rr_bpm": (10, 24),
    "etco2_mmhg": (30, 46),
    "expiratory_share": (0.55, 0.7),
    "noise_mmhg": (0.05, 0.5),
    "lag_s": (0, 0.2),
}


def check_simulation(path: Path, *, force: bool = False) -> None:
    """Refuse a path that holds a real recording, or whose labels are real."""
    check_output(path, outputs.SIMULATION, force=force)
    if path.name:
        check_output(beside(path, LABELS_SUFFIX), outputs.SIMULATED_LABELS, force=force)


def write_simulation(recording: Recording, labels: Labels, path: str | PathLike[str]) -> Path:
    """Write a recording and, beside it, its ground truth, whose path is returned."""
    write_wave(recording, Path(path))
    return write_labels(labels, Path(path))


def write_cohort(
    folder: str | PathLike[str],
    subjects: int,
    scenario: str = "healthy",
    *,
    duration_s: float = 120,
    rate_hz: float = 100,
    seed: int = 0,
    progress: Progress | None = None,
    force: bool = False,
    **overrides: Any,
) -> Path:
    """Write one recording per subject, and a manifest, whose path is returned.

    Every fourth subject is healthy, much as in the published cohort; the others take severities
    2 to 10 in turn. A setting that the scenario or an override names is the same for everyone.
    The folder is new, empty or an earlier cohort's, unless `force` is given.
    """
    check_range("subjects", subjects, 1, 9999)
    if "severity" in overrides:
        raise CapnoError("severity", "is what a cohort varies", "Leave it out.")
    folder = Path(folder)
    rerun = force or (folder / MANIFEST).exists()
    if folder.exists() and not (folder.is_dir() and (rerun or not any(folder.iterdir()))):
        raise CapnoError(folder, "is not an empty folder", "Name a new one for the cohort.")
    files = [f"subject-{index + 1:04}.csv" for index in range(subjects)]
    check_output(folder / MANIFEST, outputs.COHORT, force=force)
    for file in files:
        check_simulation(folder / file, force=force)
    fixed = set(overrides).union(*(SCENARIOS.get(name, ()) for name in scenario.split("+")))

    rng = np.random.default_rng(seed)
    rows = []
    for index, file in enumerate(files):
        round_number, place = divmod(index, _HEALTHY_EVERY)
        severity = 2 + (index - round_number - 1) % 9 if place else 1
        drawn = {name: round(rng.uniform(*bounds), 2) for name, bounds in _NUISANCES.items()}
        drawn = {name: value for name, value in drawn.items() if name not in fixed}
        recording, labels = simulate(
            scenario,
            duration_s=duration_s,
            rate_hz=rate_hz,
            seed=int(rng.integers(2**32)),
            severity=severity,
            **drawn,
            **overrides,
        )
        write_simulation(recording, labels, folder / file)
        rows.append(
            {
                "file": file,
                "subject": labels.subject,
                "severity": severity,
                "label": "obstructive" if severity > 1 else "healthy",
                "simulated": "yes",
                **drawn,
            }
        )
        if progress:
            progress(index + 1, subjects)
    write_table(rows, folder / MANIFEST)
    return folder / MANIFEST

"""Measure one row of a manifest."""

import hashlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from capnokit.analysis import breaths_between
from capnokit.average_breath import lay_over
from capnokit.readers.cohort import Listed
from capnokit.readers.labels import is_simulated
from capnokit.recording import Recording
from capnokit.results import BREATH_COLUMNS, Analysis, Row
from capnokit.rise_time import restored
from capnokit.spectral.features import spectral_features
from capnokit.start import start_json
from capnokit.studies.glossary import SHAPE, VITALS, WINDOW

FEWEST_BREATHS = 3
# An average breath is kept at these times before its upstroke, shares of its expiration, and
# times into its inspiration, so that breaths of any length can be averaged.
BEFORE_S = np.linspace(-0.4, 0, 10, endpoint=False)
SHARES = np.linspace(0, 1, 80, endpoint=False)
AFTER_S = np.linspace(0, 0.8, 25)


@dataclass(frozen=True)
class Measured:
    row: Row
    breaths: list[list[Any]] = field(default_factory=list)
    """In the order of BREATH_COLUMNS."""
    average_mmhg: list[float] | None = None
    expiration_s: float | None = None
    samples: str | None = None
    """A checksum, by which to know a copy."""
    subject: str | None = None
    """As the file gives it."""
    reused: bool = False


def times_of_average(expiration_s: float) -> np.ndarray:
    return np.concatenate([BEFORE_S, SHARES * expiration_s, expiration_s + AFTER_S])


def checksum_of(recording: Recording, listed: Listed) -> str:
    digest = hashlib.sha256(np.ascontiguousarray(recording.co2_mmhg).tobytes())
    digest.update(repr((recording.rate_hz, listed.t0_s, listed.t1_s)).encode())
    return digest.hexdigest()


def measure(recording: Recording, analysis: Analysis, listed: Listed) -> Measured:
    t0_s, t1_s = listed.t0_s, min(listed.t1_s, recording.duration_s)
    breaths = breaths_between(analysis, t0_s or -math.inf, listed.t1_s)
    usable = [breath for breath in breaths if breath["usable"]]
    row: Row = {
        "t0_s": t0_s,
        "t1_s": round(t1_s, 3),
        "recording_started": start_json(recording.start)["started"],
        "breaths": len(breaths),
        "usable_breaths": len(usable),
        "screening": analysis.screening.result,
        "screening_reason": analysis.screening.reason,
        "sensor": recording.handheld and recording.handheld.sensor,
        "sample_rate_hz": round(recording.rate_hz, 3),
        "rise_time_ms": analysis.rise_time_ms,
        "simulated": is_simulated(recording.source),
        "edits": analysis.edits and analysis.edits.description,
        "analysis_notes": "; ".join(analysis.notes).replace(
            recording.source, Path(listed.name).name
        ),
    }
    rows = [[breath[name] for name in BREATH_COLUMNS] for breath in breaths]
    summary = analysis.summary
    if summary.etco2_mmhg is None:
        problem = "too little of it can be measured" if breaths else "no breaths were found"
        problem = "its wave is clipped" if analysis.is_mostly_clipped else problem
        return Measured(row | {"problem": problem}, rows)
    row |= {name: getattr(summary, name) for name in VITALS}
    row["screening_score"] = analysis.screening.score
    regular = [window for window in analysis.windows if window["regular"]]
    row |= {name: _median(regular, name, 1) for name in WINDOW}
    row |= {name: _median(usable, name, FEWEST_BREATHS) for name in SHAPE}
    spectral = spectral_features(recording, analysis, t0_s, listed.t1_s)
    withheld = {
        f"no shape: under {FEWEST_BREATHS} usable breaths": len(usable) < FEWEST_BREATHS,
        "no window features: no regular window": not regular,
        "no spectra: no five steady breaths": spectral is None,
    }
    row |= spectral or {}
    row["withheld"] = "; ".join(reason for reason, holds in withheld.items() if holds)
    shaped = usable if len(usable) >= FEWEST_BREATHS else []
    laid = lay_over(restored(recording, analysis.rise_time_ms), shaped) if shaped else None
    if laid is None:
        return Measured(row, rows)
    times_s = times_of_average(laid.expiration_s)
    average = np.interp(times_s, laid.time_s, laid.average, left=np.nan, right=np.nan)
    return Measured(row, rows, average.round(2).tolist(), laid.expiration_s)


def _median(rows: list[Row], name: str, fewest: int) -> float | None:
    values = [row[name] for row in rows if row[name] is not None]
    return round(median(values), 7) if len(values) >= fewest else None

"""Run the firmware's signal path over a recording, on CPython."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from capnofw.clinical import journal, judging, screening
from capnofw.clinical.limits import LIMITS, default_limits
from capnofw.clinical.monitor import Monitor
from capnofw.dsp.records import SAMPLE_MAX, SAMPLE_MIN, WINDOW_S, Breath, unscale
from capnokit.differences import with_handheld
from capnokit.errors import CapnoError
from capnokit.models import ModelSet, load_models
from capnokit.progress import Progress
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.resample import firmware_rate, to_samples
from capnokit.results import Analysis, Row
from capnokit.rise_time import with_rise_time

_BLOCK = 1 << 15


def analyze(
    recording: Recording | str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    limits: Mapping[str, int] | None = None,
    models: ModelSet | Iterable[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
    rise_time_ms: int | None = None,
) -> Analysis:
    """Find breaths, judge windows, raise alarms and screen, exactly as the handheld does.

    `rate`, `unit` and `column` are for `read`, when given a file. `limits` replaces some alarm
    limits, and each file in `models` replaces the shipped model of its task. `rise_time_ms` is the
    sensor's 10-90 % rise time, to be undone; it replaces the one that the recording states.
    A handheld's own recording brings its limits too, each change of them at its time.
    """
    if not isinstance(recording, Recording):
        recording = read(recording, rate=rate, unit=unit, column=column)
    recording = with_rise_time(recording, rise_time_ms)
    if not isinstance(models, ModelSet):
        models = load_models(models)
    rate_hz = firmware_rate(recording.rate_hz)
    samples = to_samples(recording, rate_hz)
    chosen = models.by_task
    quality, obstruction = chosen.get("quality"), chosen.get("obstruction")
    record, given = recording.handheld, dict(limits or {})
    at_start = alarm_limits({**(record.limits if record else {}), **given})
    in_force = dict(at_start)
    changes: dict[int, dict[str, int]] = defaultdict(dict)
    for t_s, changed in record.limit_changes if record else ():
        changes[min(round(t_s * rate_hz), len(samples))] |= {**changed, **given}
    monitor = Monitor(
        rate_hz,
        in_force,
        quality,
        obstruction,
        models.hump_score,
        chosen.get("severity"),
    )
    monitor.set_sensor(recording.rise_time_ms or 0, recording.needs_rise_time)

    rows: list[list[Any]] = []
    for start, end in pairwise(sorted({*range(0, len(samples), _BLOCK), *changes, len(samples)})):
        in_force |= changes.get(start, {})
        for events in filter(None, map(monitor.step, samples[start:end].tolist())):
            rows += journal.entries(monitor, events)
        if progress:
            progress(end, len(samples))
    analysis = Analysis.from_journal(
        rows + journal.closing(monitor),
        source=recording.source,
        duration_s=recording.duration_s,
        rate_hz=rate_hz,
        notes=(*recording.notes, *_range_note(recording), *models.notes),
        rise_time_ms=recording.rise_time_ms,
        limits=at_start,
        **models.describe(),
    )
    unanswered = any(w["regular"] is None and w["swing_mmhg"] is not None for w in analysis.windows)
    if unanswered and "quality" in chosen:
        note = "the quality model failed on some windows, which are not judged"
        analysis = replace(analysis, notes=(*analysis.notes, note))
    return with_handheld(analysis, record)


def alarm_limits(changes: Mapping[str, int] | None) -> dict[str, int]:
    """Return the default limits with `changes` applied, refusing what the handheld would."""
    for name, value in (changes or {}).items():
        if name not in LIMITS:
            raise CapnoError(name, "is not an alarm limit", f"Choose from {', '.join(LIMITS)}.")
        _, lowest, highest = LIMITS[name]
        if not isinstance(value, int) or not lowest <= value <= highest:
            remedy = f"Give a whole number from {lowest} to {highest}."
            raise CapnoError(name, f"cannot be {value}", remedy)
    return default_limits() | dict(changes or {})


def breaths_between(analysis: Analysis, t0_s: float, t1_s: float) -> list[Row]:
    return [b for b in analysis.breaths if t0_s <= b["t_exp_s"] and b["t_insp_s"] <= t1_s]


def usable_breaths(analysis: Analysis, t0_s: float = 0, t1_s: float = inf) -> list[Row]:
    """Return the breaths within a time range that are clean enough for their shape to count."""
    return [breath for breath in breaths_between(analysis, t0_s, t1_s) if breath.get("usable")]


def regular_breaths(analysis: Analysis, t0_s: float = 0, t1_s: float = inf) -> list[Row]:
    """Return the breaths within a time range that lie wholly in regular windows."""

    def regular(breath: Row) -> bool:
        first, last = (int(breath[time] // WINDOW_S) for time in ("t_exp_s", "t_insp_s"))
        windows = analysis.windows[first : last + 1]
        return len(windows) > last - first and all(window["regular"] for window in windows)

    return list(filter(regular, breaths_between(analysis, t0_s, t1_s)))


def typical_features(breaths: Iterable[Row]) -> Row:
    """Average the first 16 measurable breaths, as the firmware does for a screening."""
    used = [breath for breath in breaths if breath["rise_time_s"] is not None][: screening.TARGET]
    features: Row = {}
    for field in Breath.FIELDS:
        name, scale = field[:-3], 10 ** int(field[-1])
        value = judging.typical([b[name] and round(b[name] * scale) for b in used])
        features[name] = None if value is None else unscale(field, value)
    del features["t_exp_s"], features["t_insp_s"]
    return features


def _range_note(recording: Recording) -> list[str]:
    values = recording.co2_mmhg
    beyond = np.count_nonzero((values < SAMPLE_MIN / 100) | (values > SAMPLE_MAX / 100))
    if not beyond:
        return []
    return [f"{beyond / recording.rate_hz:.2f} s are outside -10 to 153 mmHg, and count as missing"]

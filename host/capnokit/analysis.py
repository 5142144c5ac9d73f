"""Run the firmware's signal path over a recording, on CPython."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import compress, pairwise
from math import inf
from typing import Any

import numpy as np

from capnofw.clinical import journal, judging, screening
from capnofw.clinical.limits import LIMITS, default_limits
from capnofw.clinical.monitor import Monitor
from capnofw.dsp.records import SAMPLE_MAX, SAMPLE_MIN, Breath, Window, unscale
from capnokit.clipping import keep_from_screening, without_clipped
from capnokit.corrections.breaths import correct
from capnokit.corrections.replay import Replay
from capnokit.corrections.tape import Tape
from capnokit.differences import with_handheld
from capnokit.edits import Edits, edits_that_fit, merged
from capnokit.errors import CapnoError
from capnokit.model_tasks import TASK_FIELDS
from capnokit.models import ModelSet, load_models
from capnokit.progress import Progress
from capnokit.readers import read
from capnokit.readers.calibration import Calibration
from capnokit.recording import Recording
from capnokit.resample import firmware_rate, to_samples
from capnokit.results import Analysis, AppliedEdits, Row
from capnokit.rise_time import with_rise_time
from capnokit.span import Span, span_within

_BLOCK = 1 << 15
_SWING = Window.FIELDS.index("swing_mmhg_e2")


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
    edits: bool = True,
    start_s: float | None = None,
    end_s: float | None = None,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Analysis:
    """Find breaths, judge windows, raise alarms and screen, exactly as the handheld does.

    `rate`, `unit`, `column`, `calibration` and `pressure_mmhg` are for `read`, when given a file.
    `limits` replaces some alarm limits, and each file in `models` replaces the shipped model of its
    task. `rise_time_ms` is the sensor's 10-90 % rise time, to be undone; it replaces the one that
    the recording states. A handheld's own recording brings its limits too, each change of them at
    its time. Edits beside the file are applied, unless `edits` is false. Only the span from
    `start_s` to `end_s` counts, and its times are still those from the first sample.
    """
    if not isinstance(recording, Recording):
        recording = read(
            recording,
            rate=rate,
            unit=unit,
            column=column,
            edits=edits,
            calibration=calibration,
            pressure_mmhg=pressure_mmhg,
        )
    span_s = span_within(recording.source, recording.duration_s, start_s, end_s)
    analyser = Analyser(with_rise_time(recording, rise_time_ms), limits, models, progress)
    fitting, misfit = edits_that_fit(recording) if edits else (None, ())
    if fitting or span_s:
        return analyser.edited(fitting or Edits(), span_s, misfit)
    return analyser.unedited(misfit)


class Analyser:
    """One recording with its limits and models, to be analysed under any number of edits."""

    def __init__(
        self,
        recording: Recording,
        limits: Mapping[str, int] | None = None,
        models: ModelSet | Iterable[str | os.PathLike[str]] = (),
        progress: Progress | None = None,
    ) -> None:
        self.recording, self._progress = recording, progress
        self._models = models if isinstance(models, ModelSet) else load_models(models)
        self._rate_hz = firmware_rate(recording.rate_hz)
        self._samples = to_samples(recording, self._rate_hz)
        record, given = recording.handheld, dict(limits or {})
        self._limits = alarm_limits({**(record.limits if record else {}), **given})
        self._changes: dict[int, dict[str, int]] = defaultdict(dict)
        for t_s, changed in record.limit_changes if record else ():
            sample = min(round(t_s * self._rate_hz), len(self._samples))
            self._changes[sample] |= {**changed, **given}

    @cached_property
    def tape(self) -> Tape:
        return Tape(self._samples, self._rate_hz, self.recording.rise_time_ms or 0, self._progress)

    def unedited(self, notes: tuple[str, ...] = ()) -> Analysis:
        samples, limits = self._samples, dict(self._limits)
        monitor = self._monitor(limits)
        rows: list[list[Any]] = []
        starts = {*range(0, len(samples), _BLOCK), *self._changes}
        for start, end in pairwise(sorted({*starts, len(samples)})):
            limits |= self._changes.get(start, {})
            for events in filter(None, map(monitor.step, samples[start:end].tolist())):
                rows += journal.entries(monitor, events)
            if self._progress:
                self._progress(end, len(samples))
        return self._analysis(rows + journal.closing(monitor), notes, None)

    def edited(
        self, edits: Edits, span_s: Span | None = None, notes: tuple[str, ...] = ()
    ) -> Analysis:
        """The monitor hears what lies outside `span_s` as a gap."""
        duration_s, corrected = self.recording.duration_s, correct(self.tape, edits)
        spans = [(max(0, t0_s), min(t1_s, duration_s)) for t0_s, t1_s in edits.exclude_s]
        misfits = [f"nothing to exclude from {t0_s:g} s" for t0_s, t1_s in spans if t0_s >= t1_s]
        applied = AppliedEdits(
            edits.name,
            tuple((t0_s, t1_s) for t0_s, t1_s in spans if t0_s < t1_s),
            corrected.removed,
            tuple(found.t_exp_s for found in corrected.breaths if found.added),
            (*misfits, *corrected.misfits),
        )
        limits, changes = dict(self._limits), sorted(self._changes.items())
        t0_s, t1_s = span_s or (0, duration_s)
        outside = ((-inf, t0_s),) * (t0_s > 0) + ((t1_s, inf),) * (t1_s < duration_s)
        replay = Replay(self.tape, self._monitor(limits), merged((*edits.exclude_s, *outside)))
        for sample in replay.play(corrected.breaths):
            while changes and changes[0][0] < sample:
                limits |= changes.pop(0)[1]
        notes += (f"{edits.name} is applied: {applied.description}",) if edits else ()
        notes += tuple(f"{edits.name} does not fit everywhere: {text}" for text in applied.misfits)
        notes += (f"only {t0_s:g} to {t1_s:g} s is analysed",) if span_s else ()
        return self._analysis(replay.rows, notes, applied if edits else None, span_s)

    def _monitor(self, limits: dict[str, int]) -> Monitor:
        quality, obstruction, severity = map(self._models.by_task.get, TASK_FIELDS)
        score = self._models.hump_score
        monitor = Monitor(self._rate_hz, limits, quality, obstruction, score, severity)
        monitor.set_sensor(self.recording.rise_time_ms or 0, self.recording.needs_rise_time)
        if self.recording.clipped_s:
            keep_from_screening(monitor, self.recording.clipped_s)
        return monitor

    def _analysis(
        self,
        rows: list[list[Any]],
        notes: tuple[str, ...],
        edits: AppliedEdits | None,
        span_s: Span | None = None,
    ) -> Analysis:
        recording, models = self.recording, self._models
        if "quality" in models.by_task and any(map(_is_unanswered, rows)):
            notes += ("the quality model failed on some windows, which are not judged",)
        analysis = Analysis.from_journal(
            rows,
            source=recording.source,
            duration_s=recording.duration_s,
            rate_hz=self._rate_hz,
            notes=(*recording.notes, *_range_note(recording), *models.notes, *notes),
            rise_time_ms=recording.rise_time_ms,
            limits=self._limits,
            edits=edits,
            start=recording.start,
            marks=recording.marks,
            **models.describe(),
        )
        if recording.clipped_s:
            analysis = without_clipped(analysis, recording, kept_from_screening=True)
        analysis = analysis.within(span_s) if span_s else analysis
        return with_handheld(analysis, recording.handheld)


def _is_unanswered(row: list[Any]) -> bool:
    """Whether this is a window that could be measured, is not excluded, and has no verdict."""
    return row[0] == "window" and row[2:] == [None] and row[1][_SWING] is not None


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
    breaths = breaths_between(analysis, t0_s, t1_s)
    from_s, to_s = (np.array([b[time] for b in breaths], float) for time in ("t_exp_s", "t_insp_s"))
    return list(compress(breaths, analysis.in_regular_windows(from_s, to_s)))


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

"""Say where an analysis of a handheld's recording differs from what the handheld saw, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from capnofw import VERSION
from capnokit.clock import clock
from capnokit.handheld_record import HandheldRecord, model_name
from capnokit.paths import firmware_checksum
from capnokit.results import Alarm, Analysis
from capnokit.screenings import Screening

_SAME_TIME_S = 3
# Runs of breaths begin at different breaths, so a screening's counterpart may end this far off.
_SAME_SCREENING_S = 45
# By then no number or alarm depends on what went before the recording.
_SETTLED_S = 60
_MOST_NAMED = 4
_COARSER = "the wave is stored more coarsely than it was measured, which can tip a close call"


def with_handheld(analysis: Analysis, record: HandheldRecord | None) -> Analysis:
    """Add what the handheld recorded, and a sentence for each kind of difference."""
    if record is None:
        return analysis
    # The handheld's results are of the whole recording.
    results = () if analysis.span_s else _of_results(analysis, record)
    found = (*_of_setup(analysis, record), *results)
    return replace(analysis, handheld=record, differences=found)


def _other_models(analysis: Analysis, record: HandheldRecord) -> list[str]:
    """The tasks. Either side may not know its models at all."""
    if not (record.models and analysis.models):
        return []
    return [
        task
        for task in sorted({*record.models, *analysis.models})
        if record.models.get(task, {}).get("checksum")
        != analysis.models.get(task, {}).get("checksum")
    ]


def _other_limits(analysis: Analysis, record: HandheldRecord) -> list[str]:
    return [name for name, value in record.limits.items() if analysis.limits.get(name) != value]


def _of_setup(analysis: Analysis, record: HandheldRecord) -> Iterator[str]:
    for task in _other_models(analysis, record):
        theirs, ours = record.models.get(task), analysis.models.get(task)
        used = f"the {task} model {model_name(theirs)}" if theirs else f"no {task} model"
        advice = "; give that file with --model" if theirs and theirs["name"] != "shipped" else ""
        here = model_name(ours) if ours else "none"
        yield f"the handheld used {used}, but this analysis uses {here}{advice}"
    if names := _other_limits(analysis, record):
        pairs = (f"{n}={record.limits[n]} (here {analysis.limits.get(n)})" for n in names)
        yield f"the handheld had other limits: {', '.join(pairs)}"
    if analysis.rise_time_ms != record.rise_time_ms:
        there, here = (
            f"{ms} ms" if ms else "unknown" for ms in (record.rise_time_ms, analysis.rise_time_ms)
        )
        yield f"the rise time was {there} on the handheld, and is {here} here"


def _of_results(analysis: Analysis, record: HandheldRecord) -> Iterator[str]:
    def why(*causes: str | bool) -> str:
        causes += (analysis.edits is not None and "the recording has been edited",)
        if record.firmware != VERSION or record.build != firmware_checksum():
            build = f" (build {record.build})" if record.firmware == VERSION else ""
            causes += (f"the handheld ran other firmware, {record.firmware or 'unknown'}{build}",)
        return " and ".join(cause for cause in causes if isinstance(cause, str)) or _COARSER

    other_lag = analysis.rise_time_ms != record.rise_time_ms and "the rise time differs"
    theirs = _unmatched(record.patient_alarms, analysis.alarms)
    ours = _unmatched(analysis.alarms, record.patient_alarms)
    if theirs or ours:
        sides = [(theirs, "on the handheld"), (ours, "here")]
        listed = "; ".join(f"{place}, {_spans(alarms)}" for alarms, place in sides if alarms)
        early = record.monitored_s > 0 and min(a.t0_s for a in theirs + ours) < _SETTLED_S
        causes = why(
            bool(_other_limits(analysis, record)) and "the limits differ",
            early and "the handheld was already monitoring when the recording began",
            other_lag,
        )
        yield f"the alarms differ, because {causes}: {listed}"

    if contrary := list(_contrary_screenings(record.screenings, analysis.screenings)):
        t_s, shown, own = contrary[0]
        causes = why(
            "obstruction" in _other_models(analysis, record) and "the models differ",
            not record.models and "the recording does not say which model was used",
            other_lag,
            record.monitored_s > 0 and "its runs of breaths began elsewhere",
        )
        share = f"{len(contrary)} of the handheld's {len(record.screenings)} screenings"
        example = f'at {clock(t_s)} it showed "{shown.finding}", and here it is "{own.finding}"'
        yield f"{share} came out otherwise, because {causes}: {example}"

    count = len(analysis.breaths)
    if abs(count - record.breaths) > max(2, 0.02 * count):
        yield f"the handheld found {record.breaths} breaths, not {count}, because {why()}"


def _unmatched(alarms: Sequence[Alarm], others: Sequence[Alarm]) -> list[Alarm]:
    def alike(a: Alarm, b: Alarm) -> bool:
        ends = a.t1_s == b.t1_s or abs((a.t1_s or inf) - (b.t1_s or inf)) <= _SAME_TIME_S
        return a.name == b.name and abs(a.t0_s - b.t0_s) <= _SAME_TIME_S and ends

    return [alarm for alarm in alarms if not any(alike(alarm, other) for other in others)]


def _spans(alarms: Sequence[Alarm]) -> str:
    more = [f"{len(alarms) - _MOST_NAMED} more"] * (len(alarms) > _MOST_NAMED)
    return ", ".join([*(alarm.description for alarm in alarms[:_MOST_NAMED]), *more])


def _contrary_screenings(
    shown: Sequence[tuple[float, Screening]], own: Sequence[Screening]
) -> Iterator[tuple[float, Screening, Screening]]:
    """Each of the handheld's whose result none of ours from about that time shares."""
    for t_s, theirs in shown if own else ():
        by_nearness = sorted(own, key=lambda ours: abs((ours.t1_s or 0) - t_s))
        near = [ours for ours in by_nearness if abs((ours.t1_s or 0) - t_s) <= _SAME_SCREENING_S]
        if all(ours.result != theirs.result for ours in near or by_nearness[:1]):
            yield t_s, theirs, by_nearness[0]

"""Make sense of a handheld recording's notes. A value of the wrong kind counts as absent."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import Any

from capnofw.clinical.limits import LIMITS
from capnokit.handheld_record import HandheldRecord
from capnokit.recording import Mark
from capnokit.results import Alarm
from capnokit.rise_time import LONGEST_MS
from capnokit.screenings import Screening

Events = Sequence[Mapping[str, Any]]
"""The notes in the file's order, each with its `t_s`."""

_RESULTS = ("obstructive", "not_obstructive", "withheld")
_LONGEST_TEXT = 200


def record_of(events: Events, alarms: list[Alarm], breaths: int) -> HandheldRecord:
    first = next((event for event in events if "firmware" in event), {})
    limits, changes = _limits(events)
    models = first["models"] if isinstance(first.get("models"), dict) else {}
    return HandheldRecord(
        subject=subject_of(events),
        started=start_of(events),
        firmware=_text(first.get("firmware")),
        build=_text(first.get("build")),
        sensor=_text(first.get("sensor")),
        rise_time_ms=[0, *rise_times_ms(events)][-1] or None,
        models={
            _text(task) or "": {key: _text(model.get(key)) for key in ("name", "checksum")}
            for task, model in sorted(models.items())
            if isinstance(model, dict)
        },
        limits=limits,
        limit_changes=changes,
        alarms=alarms,
        screenings=[(e["t_s"], _screening(e)) for e in events if e.get("screening") in _RESULTS],
        marks=[Mark(e["t_s"], e["mark"], _text(e.get("text"))) for e in events if _has(e, "mark")],
        breaths=breaths,
        monitored_s=first["monitored_s"] if _has(first, "monitored_s") else 0,
    )


def subject_of(events: Events) -> str | None:
    """The last word counts: a code can be given, or corrected, while recording."""
    return next((_text(e["subject"]) for e in reversed(events) if "subject" in e), None)


def start_of(events: Events) -> datetime | None:
    for event in reversed(events):
        if _has(event, "clock_s") and 0 <= event["clock_s"] < 1 << 32:
            start_s = event["clock_s"] - int(event["t_s"])
            return datetime.fromtimestamp(0, UTC) + timedelta(0, start_s)
    return None


def last_result_of(events: Events) -> str | None:
    return next((e["screening"] for e in reversed(events) if e.get("screening") in _RESULTS), None)


def next_patient_from_s(events: Events) -> float | None:
    """Where the next patient began to breathe, if that was before the handheld was told."""
    starts_s = (e["t_s"] - e["next_patient_s"] for e in events if _has(e, "next_patient_s"))
    return next((start_s for start_s in starts_s if start_s > 1), None)


def doubtful_breaks_s(events: Events) -> list[float]:
    """When breathing resumed after a long break, and nobody said whose it was."""
    times_s: list[float] = []
    for event in events:
        if _has(event, "break_s"):
            times_s.append(event["t_s"])
        elif event.keys() & {"same_patient", "next_patient_s"}:
            del times_s[-1:]
    return times_s


def rise_times_ms(events: Events) -> list[int]:
    """The values that the setting took, in order."""
    values = (e["settings"].get("rise_time_ms") for e in _with_settings(events))
    return [ms for ms, _ in groupby(values) if type(ms) is int and 0 <= ms <= LONGEST_MS]


def _with_settings(events: Events) -> Events:
    return [event for event in events if isinstance(event.get("settings"), dict)]


def _limits(events: Events) -> tuple[dict[str, int], list[tuple[float, Mapping[str, int]]]]:
    at_start: dict[str, int] = {}
    present: dict[str, int] = {}
    changes: list[tuple[float, Mapping[str, int]]] = []
    for event in _with_settings(events):
        stored = event["settings"]
        changed = {
            name: stored[name]
            for name, (_, lowest, highest) in LIMITS.items()
            if _has(stored, name) and lowest <= stored[name] <= highest
            if stored[name] != present.get(name)
        }
        if not present:
            at_start = changed
        elif changed:
            changes.append((event["t_s"], changed))
        present = present | changed
    return at_start, changes


def _screening(event: Mapping[str, Any]) -> Screening:
    late_rise_e4 = _number(event.get("late_rise_e4"))
    return Screening(
        event["screening"],
        _number(event.get("score")),
        _text(event.get("reason")),
        _text(event.get("code")),
        event["breaths"] if _has(event, "breaths") else 0,
        score_low=_number(event.get("low")),
        score_high=_number(event.get("high")),
        late_rise=None if late_rise_e4 is None else late_rise_e4 / 10000,
        severity=event["severity"] if _has(event, "severity") else None,
    )


def _has(facts: Mapping[str, Any], whole_number: str) -> bool:
    return type(facts.get(whole_number)) is int and abs(facts[whole_number]) < 1 << 53


def _number(value: object) -> float | None:
    known = isinstance(value, int | float) and abs(value) < 1e30 and math.isfinite(value)
    return round(float(value), 4) if known else None  # type: ignore[arg-type]


def _text(value: object) -> str | None:
    """One line that is safe to print, whoever wrote the file."""
    if not isinstance(value, str):
        return None
    harmless = (c if c >= " " and not "\x7f" <= c < "\xa0" else "?" for c in value[:_LONGEST_TEXT])
    return "".join(harmless).encode(errors="replace").decode() or None

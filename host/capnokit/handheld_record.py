"""What a handheld stored beside the wave: whom it measured, how it was set, and what it saw."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from itertools import groupby
from typing import Any

from capnofw.clinical.alarms import NAMES as PATIENT_ALARMS
from capnokit.clock import clock, utc_stamp
from capnokit.recording import Mark
from capnokit.results import Alarm
from capnokit.screenings import Screening


@dataclass(frozen=True)
class HandheldRecord:
    """Whatever the recording does not say is None or empty, as in those of firmware 0.1."""

    subject: str | None = None
    started: datetime | None = None
    firmware: str | None = None
    build: str | None = None
    """The checksum of the firmware's source."""
    sensor: str | None = None
    rise_time_ms: int | None = None
    models: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    """By task, each model's `name` and `checksum`."""
    limits: Mapping[str, int] = field(default_factory=dict)
    """The alarm limits at the start."""
    limit_changes: list[tuple[float, Mapping[str, int]]] = field(default_factory=list)
    """Times in seconds, each with the limits that changed then."""
    alarms: list[Alarm] = field(default_factory=list)
    """Patient and technical."""
    screenings: list[tuple[float, Screening]] = field(default_factory=list)
    """Each with the time at which the handheld showed it."""
    marks: list[Mark] = field(default_factory=list)
    breaths: int = 0
    monitored_s: int = 0
    """For how long the handheld had been measuring when the recording began."""

    @property
    def patient_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.name in PATIENT_ALARMS]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "started": self.started and utc_stamp(self.started),
            "limit_changes": [{"t_s": t_s, **changes} for t_s, changes in self.limit_changes],
            "alarms": [
                asdict(alarm) | {"technical": alarm.name not in PATIENT_ALARMS}
                for alarm in self.alarms
            ],
            "screenings": [{"t_s": t_s, **asdict(found)} for t_s, found in self.screenings],
        }


def model_name(identity: Mapping[str, str | None]) -> str:
    return f"{identity['name'] or 'unnamed'} ({identity['checksum']})"


def model_lines(record: HandheldRecord) -> list[str]:
    lines = [f"{task}: {model_name(identity)}" for task, identity in record.models.items()]
    return lines or ["none" if record.build else "not recorded"]


def limit_lines(record: HandheldRecord) -> list[str]:
    """The limits at the start, and then each change."""

    def listed(limits: Mapping[str, int]) -> str:
        return " ".join(f"{name}={value}" for name, value in limits.items())

    changes = [f"from {clock(t_s)}: {listed(limits)}" for t_s, limits in record.limit_changes]
    return [listed(record.limits), *changes] if record.limits else ["not recorded"]


def screening_lines(record: HandheldRecord) -> list[str]:
    """A line for each series of screenings with the same finding."""
    lines = []
    for finding, same in groupby(record.screenings, lambda shown: shown[1].finding):
        first_s, *later_s = (t_s for t_s, _ in same)
        more = f" ({len(later_s) + 1} times, to {clock(later_s[-1])})" if later_s else ""
        lines.append(f"{clock(first_s)} {finding}{more}")
    return lines or ["none"]

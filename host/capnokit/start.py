"""When a recording began, by its file's own clock."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Self

DAY_S = 86_400
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True)
class Start:
    """Files know more or less of it: a date and time, a time of day, or only an offset."""

    seconds: float
    """Since midnight; or if not `on_clock`, since the file's own zero, such as a scan's start."""
    day: date | None = None
    on_clock: bool = True
    utc: bool = False

    @classmethod
    def at(cls, moment: datetime) -> Self:
        utc = moment.tzinfo is not None
        plain = moment.astimezone(UTC).replace(tzinfo=None) if utc else moment
        since_midnight = plain - datetime.combine(plain.date(), time())
        return cls(since_midnight.total_seconds(), plain.date(), utc=utc)

    @classmethod
    def at_epoch(cls, seconds: float) -> Self:
        return cls.at(datetime.fromtimestamp(seconds, UTC))

    @classmethod
    def at_spreadsheet_day(cls, days: float) -> Self:
        return cls(days % 1 * DAY_S, _SPREADSHEET_DAY_ZERO + timedelta(days // 1))

    def later(self, by_s: float) -> Self:
        return replace(self, seconds=self.seconds + by_s)

    def time_at(self, t_s: float) -> str | float:
        """The file's own time of a moment: ISO 8601 text, or seconds if it has no clock."""
        if not self.on_clock:
            return round(self.seconds + t_s, 6)
        midnight = datetime.combine(self.day or _SPREADSHEET_DAY_ZERO, time())
        moment = midnight + timedelta(milliseconds=round(1000 * (self.seconds + t_s)))
        text = (moment if self.day else moment.time()).isoformat(timespec="milliseconds")
        return text + "Z" * self.utc

    def __str__(self) -> str:
        if not self.on_clock:
            return f"{self.seconds:g} s on the file's own clock"
        return str(self.time_at(0)).replace("T", " ").replace(".000", "").replace("Z", " UTC")


def start_json(start: Start | None) -> dict[str, Any]:
    first = start and start.time_at(0)
    return {
        "started": first if isinstance(first, str) else None,
        "start_offset_s": None if isinstance(first, str) else first,
    }

"""Times as people read them, in the terminal and in reports."""

from datetime import UTC, datetime


def clock(time_s: float, whole_s: float = 0) -> str:
    """Elapsed time as m:ss, or as h:mm:ss if it or the recording reaches an hour."""
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    if hours or whole_s >= 3600:
        return f"{hours}:{minutes:02}:{seconds:02}"
    return f"{minutes}:{seconds:02}"


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S %Z}"


def utc_stamp(moment: datetime) -> str:
    """As scripts read it."""
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"

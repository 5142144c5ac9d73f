"""Elapsed time as people read it, in the terminal and in reports."""


def clock(time_s: float, whole_s: float = 0) -> str:
    """Elapsed time as m:ss, or as h:mm:ss if it or the recording reaches an hour."""
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    if hours or whole_s >= 3600:
        return f"{hours}:{minutes:02}:{seconds:02}"
    return f"{minutes}:{seconds:02}"

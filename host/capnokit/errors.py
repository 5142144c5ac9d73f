"""The one error that users are meant to see."""

from os import PathLike


class CapnoError(Exception):
    """Bad input or a bad device: what it concerns, what is wrong, and what to do about it."""

    def __init__(self, subject: str | PathLike[str], cause: str, remedy: str) -> None:
        super().__init__(str(subject), cause, remedy)
        self.subject = str(subject)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.subject}: {self.cause.rstrip('.')}. {self.remedy}"


def out_of_memory(subject: str | PathLike[str]) -> CapnoError:
    remedy = "Close other programs, or split it into shorter recordings."
    return CapnoError(subject, "does not fit in this computer's free memory", remedy)

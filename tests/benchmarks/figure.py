"""One measured figure, beside its target and its baseline."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    baseline: float | None = None
    baseline_name: str = ""

    @property
    def met(self):
        under = self.at_most is None or self.value <= self.at_most
        over = self.at_least is None or self.value >= self.at_least
        return under and over


class Unavailable(Exception):
    """A benchmark lacks data or a runtime; the message says which."""


def neurokit():
    try:
        import neurokit2
    except ImportError:
        raise Unavailable("NeuroKit2 is not installed: run `make bench`") from None
    return neurokit2

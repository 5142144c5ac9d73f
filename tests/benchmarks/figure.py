"""One measured figure, beside its target and its baseline."""

from dataclasses import dataclass

from capnokit.cli.output import print_table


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


def _show(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _row(figure):
    bounds = [("<=", figure.at_most), (">=", figure.at_least)]
    target = " ".join(f"{sign} {_show(bound)}" for sign, bound in bounds if bound is not None)
    return [
        figure.name,
        f"{_show(figure.value)} {figure.unit}".strip(),
        f"{_show(figure.baseline)} {figure.baseline_name}".strip(),
        target,
        target and ("met" if figure.met else "MISSED"),
    ]


def print_figures(figures):
    print_table(["figure", "measured", "baseline", "target", ""], map(_row, figures))


class Unavailable(Exception):
    """A benchmark lacks data or a runtime; the message says which."""


def neurokit():
    try:
        import neurokit2
    except ImportError:
        raise Unavailable("NeuroKit2 is not installed: run `make bench`") from None
    return neurokit2

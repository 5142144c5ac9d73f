"""A screening's score on a scale, beside the two groups that its model learnt from."""

from capnokit.report.chart import Chart, round_ticks
from capnokit.results import Analysis

_HEIGHT = 150
_BAR = 0.13


def score_scale(analysis: Analysis) -> Chart | None:
    """The whole recording's score, or each screening's if they gave it none."""
    whole = analysis.screening
    shown = [
        s
        for s in ([whole] if whole.score is not None else analysis.screenings)
        if s.score is not None
    ]
    if not shown:
        return None
    threshold = shown[0].threshold or 0.0
    intervals = [(s.score_low or 0.0, s.score_high or 0.0) for s in shown]
    groups = analysis.score_groups or ()
    values = [threshold, *(end for ends in (*intervals, *groups) for end in ends)]
    margin = 0.08 * (max(values) - min(values)) or 1
    x_range = (min(values) - margin, max(values) + margin)
    chart = Chart(
        "Score", x_range, (0, 1), round_ticks(*x_range, 10), "higher is more obstructive",
        height=_HEIGHT, y_ticks=[],
    )  # fmt: skip
    for (low, middle, high), y, style in zip(groups, (0.86, 0.6), ("start", "mark"), strict=False):
        chart.shade([(low, high)], f"{style} sheer", (y - _BAR / 2, y + _BAR / 2))
        chart.line([middle, middle], [y - _BAR / 2, y + _BAR / 2], f"{style} bold")
    chart.line([threshold, threshold], [0, 1], "dashed")
    for interval in intervals:
        chart.line(interval, [0.25, 0.25], "wave bold")
    chart.dots([s.score or 0.0 for s in shown], [0.25] * len(shown), "wave large")
    return chart

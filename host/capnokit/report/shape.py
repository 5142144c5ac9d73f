"""Breaths laid over one another, with their average and its phases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capnokit.average_breath import lay_over
from capnokit.recording import FloatArray, Recording
from capnokit.report.chart import Chart, axis_from_zero, round_ticks

_MOST_DRAWN = 40
_WIDTH = 560
_LEVELS = {"late_rise": "late rise", "knee_level": "knee level"}


@dataclass(frozen=True)
class Overlay:
    chart: Chart
    breaths: int
    marked: str | None
    """The feature that is drawn on the average, if any."""


def overlay(
    recording: Recording, breaths: Sequence[Mapping[str, Any]], deciding: Sequence[str] = ()
) -> Overlay | None:
    """Of the `deciding` features, one that is a level on the plateau is drawn."""
    if not (laid := lay_over(recording, breaths)):
        return None
    time_s, waves, average, typical_s = laid.time_s, laid.waves, laid.average, laid.expiration_s
    x_range = (time_s[0], time_s[-1])
    low, high = axis_from_zero(waves, 10)
    chart = Chart(
        "CO₂ (mmHg)",
        x_range,
        (low, high),
        round_ticks(*x_range, 8),
        "time from the upstroke (s)",
        height=290,
        width=_WIDTH,
    )
    edges_s = (time_s[0], 0, _knee_s(time_s, average, typical_s), typical_s, time_s[-1])
    chart.shade([edges_s[1:3], edges_s[3:5]], "phase")
    for name, t0_s, t1_s in zip(("I", "II", "III", "0"), edges_s, edges_s[1:], strict=False):
        chart.label((t0_s + t1_s) / 2, 0.94 * high, name)
    for wave in laid.some(_MOST_DRAWN):
        chart.line(time_s, wave, "faint")
    chart.line(time_s, average, "wave bold")
    marked = next((name for name in _LEVELS if name in deciding), None)
    values = [breath[marked] for breath in breaths if marked and breath[marked] is not None]
    if marked and values:
        expiring = laid.expiring
        base = float(np.median([breath["fico2_mmhg"] for breath in breaths]))
        _mark(chart, time_s[expiring], average[expiring], base, marked, float(np.median(values)))
    return Overlay(chart, len(waves), marked if values else None)


def _mark(
    chart: Chart, time_s: FloatArray, average: FloatArray, base: float, feature: str, share: float
) -> None:
    """Draw the knee, and a bar for the share of the height that the feature measures."""
    top = float(average.max())
    knee = base + (top - base) * (1 - share if feature == "late_rise" else share)
    knee_s = time_s[np.argmax(average >= knee)]
    bar_s = (time_s[-1] + chart.x_range[1]) / 2
    chart.line([knee_s, bar_s], [knee, knee], "dashed")
    chart.line([time_s[average.argmax()], bar_s], [top, top], "dashed")
    chart.line([bar_s, bar_s], [knee, top if feature == "late_rise" else base], "mark bold")
    chart.dots([knee_s], [knee], "mark large")
    below = knee - 0.1 * (top - base)
    chart.label(
        (knee_s + 3 * time_s[-1]) / 4 - 0.1 * time_s[-1], below, f"{_LEVELS[feature]} {share:.0%}"
    )


def _knee_s(time_s: FloatArray, average: FloatArray, expiration_s: float) -> float:
    """Where the upstroke turns into the plateau: furthest above the line from foot to peak."""
    inside = (time_s >= 0) & (time_s <= expiration_s) & np.isfinite(average)
    time_s, average = time_s[inside], average[inside]
    peak = int(average.argmax())
    chord = np.linspace(average[0], average[peak], peak + 1)
    return float(time_s[(average[: peak + 1] - chord).argmax()])

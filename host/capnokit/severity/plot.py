"""Draw one person's index over several recordings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from capnokit.learning.modelfile import TrainedModel
from capnokit.severity.grading import Grade, least_clear_change
from capnokit.severity.inputs import LEVELS


def plot_grades(grades: Sequence[Grade], model: TrainedModel) -> Figure:
    figure = Figure(figsize=(min(16, 6 + 0.3 * len(grades)), 4.4), layout="constrained")
    axes = figure.subplots()
    levels = np.array([grade.severity for grade in grades], dtype=float)
    axes.plot(levels, "o-", color="#1f5fa8")
    for place in np.flatnonzero(np.isnan(levels)).tolist():
        axes.text(place, sum(LEVELS) / 2, "withheld", ha="center", va="center", rotation=90)
    if len(known := levels[np.isfinite(levels)]) > 1:
        reach = least_clear_change(model) - 0.5
        label = "within the model's error of the first"
        axes.axhspan(known[0] - reach, known[0] + reach, color="#e5e9ee", zorder=0, label=label)
        axes.legend(frameon=False)
    names = [Path(grade.source).name for grade in grades]
    axes.set_xticks(range(len(grades)), names, rotation=30, ha="right", parse_math=False)
    axes.set(xlim=(-0.5, len(grades) - 0.5), ylim=(LEVELS[0] - 0.5, LEVELS[1] + 0.5))
    axes.set(ylabel="Severity index", yticks=range(LEVELS[0], LEVELS[1] + 1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title("\n".join(model.card.warnings), loc="left", size=9)
    return figure

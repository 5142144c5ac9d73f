"""ROC and confusion plots of held-out predictions."""

import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import confusion_matrix, roc_curve

from capnokit.learning import metrics
from capnokit.learning.card import ModelCard
from capnokit.learning.validation import Predictions
from capnokit.pictures import save_figure

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d95f02", "#888888"


def plot_roc(predictions: Predictions, card: ModelCard, path: str | os.PathLike[str]) -> None:
    """Draw the ROC curve with the operating point, and that point's intervals if the card has."""
    figure = _figure(card, 5.0)
    axes = figure.subplots()
    false_rate, true_rate, _ = roc_curve(
        predictions.labels, metrics.dense_ranks(predictions.margins)
    )
    figures = predictions.binary_figures()
    area, sensitivity, specificity = (
        card.scores.get(name, metrics.Estimate(figures[name]))
        for name in ("auc", "sensitivity", "specificity")
    )
    x, y = 1 - figures["specificity"], figures["sensitivity"]
    axes.plot([0, 1], [0, 1], color=_GREY, linestyle=":", linewidth=1)
    axes.plot(false_rate, true_rate, color=_BLUE, linewidth=2, label=f"AUC {area}")
    label = f"sensitivity {sensitivity}\nspecificity {specificity}"
    axes.plot(x, y, "o", color=_ORANGE, label=label, zorder=3)
    if sensitivity.low is not None and sensitivity.high is not None:
        axes.vlines(x, sensitivity.low, sensitivity.high, color=_ORANGE, linewidth=1)
    if specificity.low is not None and specificity.high is not None:
        axes.hlines(y, 1 - specificity.high, 1 - specificity.low, color=_ORANGE, linewidth=1)
    limits = (-0.02, 1.02)
    axes.set(xlim=limits, ylim=limits, xlabel="1 − specificity", ylabel="sensitivity", aspect=1)
    axes.grid(alpha=0.2)
    axes.legend(loc="lower right", fontsize=9, title="95 % intervals in brackets", title_fontsize=8)
    save_figure(figure, Path(path), dpi=120)


def plot_confusion(
    predictions: Predictions,
    card: ModelCard,
    path: str | os.PathLike[str],
    class_names: Sequence[str] | None = None,
) -> None:
    """Draw counts of label against prediction, shaded by their share of each label."""
    classes = np.union1d(predictions.labels, predictions.predicted)
    names = [textwrap.fill(str(name), 14) for name in class_names or classes]
    counts = confusion_matrix(predictions.labels, predictions.predicted, labels=classes)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    figure = _figure(card, 5.0 if len(classes) < 6 else 6.0)
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        text = f"{count}\n{share:.0%}" if len(classes) < 6 else str(count or "")
        colour = "white" if share > 0.55 else "black"
        axes.text(column, row, text, ha="center", va="center", color=colour)
    axes.set_xticks(range(len(classes)), names, parse_math=False)
    axes.set_yticks(range(len(classes)), names, parse_math=False)
    axes.set(xlabel="predicted", ylabel="labelled")
    save_figure(figure, Path(path), dpi=120)


def _figure(card: ModelCard, size_in: float) -> Figure:
    figure = Figure(figsize=(size_in, size_in + 0.3), layout="constrained")
    lines = (f"{card.task.capitalize()} model on {card.summary()['Data']}", card.protocol)
    title = "\n".join(textwrap.fill(line, 64) for line in lines)
    figure.suptitle(title, fontsize=9, parse_math=False)
    return figure

"""How well predicted levels agree with graded ones."""

import math

import numpy as np

from capnokit.learning.card import Cell, Table
from capnokit.learning.dataset import AnyArray
from capnokit.learning.metrics import Estimate, bootstrap, share
from capnokit.learning.validation import Predictions
from capnokit.severity.inputs import LEVELS


def agreement(levels: AnyArray, predicted: AnyArray) -> dict[str, float]:
    """Sensitivity and specificity are for asthma, which is any level above the first."""
    miss = np.abs(predicted - levels)
    asthma, called = levels > LEVELS[0], predicted > LEVELS[0]
    return {
        "exact": share(miss == 0),
        "within_one": share(miss <= 1),
        "sensitivity": share(called[asthma]),
        "specificity": share(~called[~asthma]),
        "rms_error": float(np.sqrt(np.mean(miss**2))),
    }


def agreement_with_intervals(predictions: Predictions, seed: int) -> dict[str, Estimate]:
    levels, predicted = predictions.labels, predictions.predicted
    everyone, asthma = np.ones(len(levels), dtype=bool), levels > LEVELS[0]
    return bootstrap(
        lambda rows: agreement(levels[rows], predicted[rows]),
        predictions.subjects,
        seed=seed,
        proportions={
            "exact": everyone,
            "within_one": everyone,
            "sensitivity": asthma,
            "specificity": ~asthma,
        },
    )


def _cells(figures: dict[str, float]) -> list[Cell]:
    return [None if math.isnan(value) else value for value in figures.values()]


def level_table(predictions: Predictions) -> Table:
    rows: list[list[Cell]] = []
    for level in range(LEVELS[0], LEVELS[1] + 1):
        predicted = predictions.predicted[predictions.labels == level]
        miss = np.abs(predicted - level)
        rates = {
            "exact": share(miss == 0),
            "within_one": share(miss <= 1),
            "called_asthma": share(predicted > LEVELS[0]),
        }
        rows.append([level, len(predicted), *_cells(rates)])
    headings = ["level", "recordings", "exact", "within one", "called asthma"]
    return Table("Detection rate at each level", headings, rows)


def comparison_table(held_out: dict[str, Predictions | None], levels: AnyArray) -> Table:
    """One row per set of inputs, and one for what knowing nothing would score."""
    middle = int(np.sort(levels)[len(levels) // 2])
    guess = agreement(levels, np.full(len(levels), middle))
    rows: list[list[Cell]] = [
        [name, len(found.labels), *_cells(agreement(found.labels, found.predicted))]
        if found
        else [name, 0, *[None] * len(guess)]
        for name, found in held_out.items()
    ]
    rows.append([f"always {middle}", len(levels), *_cells(guess)])
    headings = ["inputs", "recordings", *(name.replace("_", " ") for name in guess)]
    return Table("The same network and validation on each set of inputs", headings, rows)

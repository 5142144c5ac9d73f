"""The screen on 40 simulated patients of each kind of breathing, none of them seen in training."""

from tests.benchmarks.figure import Figure
from tests.breathing_kinds import KINDS, faults

SEEDS = range(100, 140)


def run():
    figures = []
    for kind in KINDS:
        right = sum(not faults(kind, seed, rate_hz=(100, 20)[seed % 2]) for seed in SEEDS)
        figures.append(Figure(kind, right, "right", at_least=len(SEEDS)))
    return figures

"""Seeded capnograms with their ground truth."""

from capnokit.simulator.scenarios import SCENARIOS
from capnokit.simulator.sensor import add_lag
from capnokit.simulator.simulation import simulate

__all__ = ["SCENARIOS", "add_lag", "simulate"]

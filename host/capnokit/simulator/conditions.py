"""What can be set about a simulated patient and sensor. docs/simulator.md explains each."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Real
from typing import Any

from capnokit.errors import CapnoError

Spans = tuple[tuple[float, float], ...]
"""Stretches of time, each a start and an end in seconds."""

EPISODES = ("apnea", "cough", "speech")


def _setting(default: float, lowest: float, highest: float) -> Any:
    return field(default=default, metadata={"bounds": (lowest, highest)})


@dataclass(frozen=True)
class Conditions:
    """A healthy adult on a clinical sidestream monitor, unless told otherwise."""

    rr_bpm: float = _setting(15.0, 0.5, 150)
    etco2_mmhg: float = _setting(38.0, 1, 150)
    fico2_mmhg: float = _setting(0.3, 0, 149)
    severity: float = _setting(1.0, 1, 10)
    expiratory_share: float = _setting(0.62, 0.3, 0.85)
    longest_expiration_s: float = _setting(math.inf, 0.2, math.inf)
    variability: float = _setting(0.04, 0, 0.3)

    # Before the onset and from the offset on, breathing is ordinary.
    onset_s: float = _setting(0.0, 0, math.inf)
    offset_s: float = _setting(math.inf, 0, math.inf)
    ordinary_rr_bpm: float = _setting(15.0, 3, 150)
    ordinary_etco2_mmhg: float = _setting(38.0, 1, 150)

    cluster: int = _setting(1, 1, 20)
    cluster_bpm: float = _setting(24.0, 3, 150)
    shallow_share: float = _setting(0.0, 0, 1)
    deep_breaths: int = _setting(1, 1, 20)
    diluted_breaths: int = _setting(0, 0, 20)
    diluted_share: float = _setting(0.5, 0.05, 1)

    cleft_depth: float = _setting(0.0, 0, 1)
    swallow_share: float = _setting(0.0, 0, 1)
    step_share: float = _setting(0.0, 0, 0.9)
    step_at: float = _setting(0.5, 0.1, 0.9)
    notch_depth: float = _setting(0.0, 0, 1)
    sag_share: float = _setting(0.0, 0, 1)

    heart_bpm: float = _setting(72.0, 30, 240)
    heart_variability: float = _setting(0.0, 0, 0.5)
    cardiac_mmhg: float = _setting(0.0, 0, 150)
    ripple_mmhg: float = _setting(0.0, 0, 150)
    ripple_from: float = _setting(0.3, 0, 0.9)

    apnea: Spans = ()
    fade_s: float = _setting(0.0, 0, 600)
    apnea_level_mmhg: float = _setting(0.0, 0, 100)
    apnea_ripple_mmhg: float = _setting(0.0, 0, 50)
    cough: Spans = ()
    puff_s: float = _setting(0.0, 0, 2)
    speech: Spans = ()
    syllable_depth: float = _setting(0.0, 0, 1)

    edge_scale: float = _setting(1.0, 0.1, 3)
    noise_mmhg: float = _setting(0.1, 0, 50)
    drift_mmhg: float = _setting(0.0, -50, 50)
    lag_s: float = _setting(0.0, 0, 10)
    resolution_mmhg: float = _setting(0.01, 0, 10)

    def __post_init__(self) -> None:
        for setting in fields(self):
            if "bounds" in setting.metadata:
                check_range(setting.name, getattr(self, setting.name), *setting.metadata["bounds"])
        if self.fico2_mmhg >= self.etco2_mmhg:
            cause = f"{self.fico2_mmhg:g} is not below etco2_mmhg, {self.etco2_mmhg:g}"
            raise CapnoError("fico2_mmhg", cause, "Lower the one or raise the other.")
        if 0 < self.puff_s < 0.1:
            raise CapnoError("puff_s", "is too short", "Give 0.1 s or more, or 0 for uneven puffs.")

    def at(self, t_s: float) -> "Conditions":
        """How the patient breathes at this time."""
        return self if self.onset_s <= t_s < self.offset_s else self._ordinary

    @cached_property
    def _ordinary(self) -> "Conditions":
        return Conditions(
            rr_bpm=self.ordinary_rr_bpm,
            etco2_mmhg=self.ordinary_etco2_mmhg,
            variability=self.variability,
            edge_scale=self.edge_scale,
            noise_mmhg=self.noise_mmhg,
        )


def check_range(name: str, value: object, lowest: float, highest: float) -> None:
    if not (isinstance(value, Real) and lowest <= float(value) <= highest):
        remedy = f"Give a number from {lowest:g} to {highest:g}."
        raise CapnoError(name, f"{value!r} cannot be simulated", remedy)

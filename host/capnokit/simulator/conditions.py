"""What can be set about a simulated patient and sensor, and the named scenarios."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from capnokit.errors import CapnoError

Spans = tuple[tuple[float, float], ...]
"""Stretches of time, each a start and an end in seconds."""

EPISODES = ("apnea", "cough", "speech")
_CYCLE_S = 120.0

SCENARIOS: Mapping[str, Mapping[str, Any]] = {
    "healthy": {},
    "obstruction": {"severity": 6},
    "rebreathing": {"fico2_mmhg": 10, "etco2_mmhg": 46},
    "hypoventilation": {"rr_bpm": 6, "etco2_mmhg": 60},
    "hyperventilation": {"rr_bpm": 36, "etco2_mmhg": 22},
    "cardiac": {"rr_bpm": 8, "cardiac_mmhg": 10},
    "cleft": {"rr_bpm": 10, "cleft_depth": 0.35},
    "shallow": {"shallow_share": 0.3},
    "apnea": {"apnea": ((50, 85),)},
    "cough": {"cough": ((17, 27), (92, 102))},
    "speech": {"speech": ((30, 60),)},
    "noise": {"noise_mmhg": 1.5},
    "drift": {"drift_mmhg": 4},
    "lag": {"lag_s": 0.84},
}
"""How each scenario departs from a healthy adult. Its episodes recur every two minutes."""

_BOUNDS = {
    "rr_bpm": (3, 150),
    "etco2_mmhg": (1, 150),
    "fico2_mmhg": (0, 149),
    "severity": (1, 10),
    "expiratory_share": (0.3, 0.85),
    "variability": (0, 0.3),
    "cardiac_mmhg": (0, 150),
    "heart_bpm": (30, 240),
    "cleft_depth": (0, 1),
    "shallow_share": (0, 1),
    "noise_mmhg": (0, 50),
    "drift_mmhg": (-50, 50),
    "lag_s": (0, 10),
    "resolution_mmhg": (0, 10),
}


@dataclass(frozen=True)
class Conditions:
    """A healthy adult on a clinical sidestream monitor, unless told otherwise."""

    rr_bpm: float = 15.0
    etco2_mmhg: float = 38.0
    fico2_mmhg: float = 0.3
    severity: float = 1.0
    expiratory_share: float = 0.62
    variability: float = 0.04
    cardiac_mmhg: float = 0.0
    heart_bpm: float = 72.0
    cleft_depth: float = 0.0
    shallow_share: float = 0.0
    apnea: Spans = ()
    cough: Spans = ()
    speech: Spans = ()
    noise_mmhg: float = 0.1
    drift_mmhg: float = 0.0
    lag_s: float = 0.0
    resolution_mmhg: float = 0.01

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _BOUNDS.items():
            check_range(name, getattr(self, name), lowest, highest)
        if self.fico2_mmhg >= self.etco2_mmhg:
            cause = f"{self.fico2_mmhg:g} is not below etco2_mmhg, {self.etco2_mmhg:g}"
            raise CapnoError("fico2_mmhg", cause, "Lower the one or raise the other.")


def check_range(name: str, value: object, lowest: float, highest: float) -> None:
    if not (isinstance(value, Real) and lowest <= float(value) <= highest):
        remedy = f"Give a number from {lowest:g} to {highest:g}."
        raise CapnoError(name, f"{value!r} cannot be simulated", remedy)


def conditions_of(scenario: str, duration_s: float, overrides: Mapping[str, Any]) -> Conditions:
    """Merge scenarios joined by "+", left to right, and then the overrides."""
    settings: dict[str, Any] = {}
    for name in scenario.split("+"):
        if name not in SCENARIOS:
            raise CapnoError(repr(name), "is not a scenario", f"Use {', '.join(SCENARIOS)}.")
        for key, value in SCENARIOS[name].items():
            settings[key] = _recurring(value, duration_s) if key in EPISODES else value
    known = [field.name for field in fields(Conditions)]
    for key, value in overrides.items():
        if key not in known:
            raise CapnoError(key, "is not a simulator setting", f"Use {', '.join(known)}.")
        settings[key] = _checked_spans(key, value, duration_s) if key in EPISODES else value
    return Conditions(**settings)


def _recurring(spans: Spans, duration_s: float) -> Spans:
    """Repeat episodes every cycle; in a shorter recording, start them earlier so that they show."""
    squeeze = min(1.0, duration_s / _CYCLE_S)
    return tuple(
        (cycle * _CYCLE_S + t0_s * squeeze, cycle * _CYCLE_S + t0_s * squeeze + t1_s - t0_s)
        for cycle in range(math.ceil(duration_s / _CYCLE_S))
        for t0_s, t1_s in spans
    )


def _checked_spans(name: str, value: Any, duration_s: float) -> Spans:
    try:
        spans = tuple((float(t0_s), float(t1_s)) for t0_s, t1_s in value)
    except (TypeError, ValueError) as error:
        remedy = "Give starts and ends in seconds, such as [(60, 90)]."
        raise CapnoError(name, f"{value!r} is not a list of spans", remedy) from error
    for t0_s, t1_s in spans:
        if not 0 <= t0_s < min(t1_s, duration_s):
            remedy = f"Start it between 0 and {duration_s:g} s, and end it later."
            raise CapnoError(name, f"{t0_s:g}-{t1_s:g} s is not within the recording", remedy)
    return spans

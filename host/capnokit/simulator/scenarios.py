"""The named scenarios: how each departs from a healthy adult."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.simulator.conditions import EPISODES, Conditions, Spans

_CYCLE_S = 120.0


@dataclass(frozen=True)
class Between:
    """A setting that the seed draws evenly, on top of the setting `above` if one is named."""

    low: float
    high: float
    above: str | None = None
    whole: bool = False

    def draw(self, rng: np.random.Generator) -> float:
        if self.whole:
            return int(rng.integers(int(self.low), int(self.high), endpoint=True))
        return round(rng.uniform(self.low, self.high), 2)


@dataclass(frozen=True)
class Recurring:
    """Episodes from the onset on. With no lengths, there is one, and it never ends."""

    lasting_s: Between | None = None
    apart_s: Between | None = None

    def draw(self, onset_s: float, duration_s: float, rng: np.random.Generator) -> Spans:
        if not (self.lasting_s and self.apart_s):
            return ((onset_s, math.inf),)
        spans = []
        while onset_s < duration_s:
            spans.append((onset_s, onset_s + self.lasting_s.draw(rng)))
            onset_s = spans[-1][1] + self.apart_s.draw(rng)
        return tuple(spans)


_ONSET_S = 30.0
_LATER = {"onset_s": _ONSET_S}
_HEART = {"heart_bpm": Between(50, 110)}
_CPR = {
    "rr_bpm": Between(8, 12),
    "etco2_mmhg": Between(16, 35),
    "expiratory_share": Between(0.75, 0.85),
    "heart_bpm": Between(100, 125),
    "ripple_mmhg": Between(5, 13),
    "ripple_from": 0,
}
_CLUSTERED = _LATER | {
    "rr_bpm": Between(4.5, 6.5),
    "etco2_mmhg": Between(38, 47),
    "cluster_bpm": Between(18, 28),
}
_SLOW = _LATER | {"rr_bpm": Between(2.1, 3.5), "longest_expiration_s": Between(2, 4.5)}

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
    "rippled-downstroke": _HEART
    | {
        "rr_bpm": Between(6.5, 10),
        "etco2_mmhg": Between(38, 48),
        "expiratory_share": Between(0.72, 0.85),
        "ripple_mmhg": Between(10, 30),
        "ripple_from": Between(0.2, 0.5),
        "sag_share": Between(0.1, 0.5),
    },
    "compressions": _CPR,
    "compressions-only": _CPR | {"apnea": Recurring(), "apnea_ripple_mmhg": Between(4, 9.5)},
    "apnea-with-heartbeat": _HEART
    | {
        "apnea": Recurring(),
        "fade_s": Between(10, 20),
        "apnea_ripple_mmhg": Between(3, 9),
    },
    "apnea-with-uneven-heartbeat": _HEART
    | {
        "apnea": Recurring(),
        "apnea_ripple_mmhg": Between(4, 7),
        "heart_variability": Between(0.15, 0.3),
    },
    "apnea-on-raised-baseline": _HEART
    | {
        "apnea": Recurring(),
        "apnea_level_mmhg": Between(2, 15),
        "apnea_ripple_mmhg": Between(1, 5),
    },
    "apnea-with-gas-left": {"apnea": ((30, 76),), "apnea_level_mmhg": Between(6, 15)},
    "coughing": {
        "rr_bpm": Between(12, 18),
        "cough": Recurring(Between(1.5, 3.5), Between(10, 20)),
        "puff_s": Between(0.35, 0.6),
    },
    "talking": {"speech": Recurring(), "syllable_depth": Between(0.5, 0.8)},
    "swallowing": {"rr_bpm": Between(8, 28), "variability": 0.18, "swallow_share": 0.15},
    "pairs": _CLUSTERED | {"cluster": 2},
    "triples": _CLUSTERED | {"cluster": 3},
    "very-slow": _SLOW | {"etco2_mmhg": Between(38, 47)},
    "very-slow-and-high": _SLOW | {"etco2_mmhg": Between(58, 80)},
    "high-three-in-five": _LATER
    | {
        "rr_bpm": Between(10, 18),
        "etco2_mmhg": Between(55, 62),
        "deep_breaths": 3,
        "diluted_breaths": 2,
        "diluted_share": Between(0.65, 0.78),
    },
    "diluted-with-deep-breaths": _LATER
    | {
        "rr_bpm": Between(8.5, 12),
        "etco2_mmhg": Between(58, 68),
        "expiratory_share": Between(0.4, 0.55),
        "diluted_breaths": Between(2, 3, whole=True),
        "diluted_share": Between(0.5, 0.65),
    },
    "bifid-plateau": {
        "rr_bpm": Between(9, 15),
        "step_share": Between(0.25, 0.45),
        "step_at": Between(0.35, 0.6),
        "notch_depth": Between(0.05, 0.2),
    },
    "leaking-line": {
        "rr_bpm": Between(9, 15),
        "step_share": Between(0.15, 0.3),
        "step_at": Between(0.78, 0.86),
    },
    "healthy-at-30": {"rr_bpm": Between(27, 30)},
    "healthy-then-fin": {"onset_s": 85, "severity": Between(6, 10)},
    "newborn": {
        "rr_bpm": Between(40, 80),
        "etco2_mmhg": Between(28, 45),
        "fico2_mmhg": Between(0, 5),
        "expiratory_share": Between(0.5, 0.62),
    },
    "rate-rise": _LATER | {"rr_bpm": Between(36, 100), "etco2_mmhg": Between(28, 38)},
    "etco2-drop": _LATER | {"etco2_mmhg": Between(5, 20)},
    "gas-challenge": _LATER
    | {
        "offset_s": 96,
        "fico2_mmhg": Between(30, 44),
        "etco2_mmhg": Between(4, 9, above="fico2_mmhg"),
    },
}
"""Episodes at fixed times recur every two minutes."""


def conditions_of(
    scenario: str, duration_s: float, overrides: Mapping[str, Any], rng: np.random.Generator
) -> Conditions:
    """Merge scenarios joined by "+", left to right, and then the overrides."""
    settings: dict[str, Any] = {}
    for name in scenario.split("+"):
        if name not in SCENARIOS:
            raise CapnoError(repr(name), "is not a scenario", f"Use {', '.join(SCENARIOS)}.")
        for key, value in SCENARIOS[name].items():
            if isinstance(value, Between):
                below = overrides.get(value.above, settings[value.above]) if value.above else 0
                value = below + value.draw(rng)
            elif isinstance(value, Recurring):
                value = value.draw(_ONSET_S, duration_s, rng)
            elif key in EPISODES:
                value = _every_cycle(value, duration_s)
            settings[key] = value
    known = [field.name for field in fields(Conditions)]
    for key, value in overrides.items():
        if key not in known:
            raise CapnoError(key, "is not a simulator setting", f"Use {', '.join(known)}.")
        settings[key] = _checked_spans(key, value, duration_s) if key in EPISODES else value
    return Conditions(**settings)


def _every_cycle(spans: Spans, duration_s: float) -> Spans:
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

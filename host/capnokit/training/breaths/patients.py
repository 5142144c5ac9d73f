"""Simulated patients, for the ways of breathing that anaesthetised ones do not show."""

from dataclasses import replace
from typing import Any

import numpy as np

from capnokit.recording import FloatArray, Recording
from capnokit.simulator import SCENARIOS, simulate
from capnokit.training.breaths.copies import ZERO_ERRORS_MMHG

_DURATION_S = 110
_SUDDEN_CHANGE = "any steady breathing, then any other"
_FAST_FROM_THE_START = "fast breathing, with nothing before it"
_HARD = {
    _FAST_FROM_THE_START: 3,
    _SUDDEN_CHANGE: 6,
    "rippled-downstroke": 6,
    "cough": 3,
    "cleft": 2,
    "compressions": 3,
    "coughing": 2,
    "talking": 2,
    "gas-challenge": 3,
    "rate-rise": 2,
    "apnea-with-heartbeat": 2,
    "apnea-with-uneven-heartbeat": 2,
    "apnea-on-raised-baseline": 2,
}
_SHARES = _HARD | {"swallowing": 0}  # To the trees, a swallow is a cleft.
KINDS = tuple(kind for kind in {**SCENARIOS, **_HARD} for _ in range(_SHARES.get(kind, 1)))
"""Each is drawn equally often, so the hard ones are listed several times."""


def simulated_patient(seed: int) -> tuple[Recording, FloatArray]:
    """One of KINDS in turn, over wider ranges than its scenario's; and its starts of expiration."""
    kind = KINDS[seed % len(KINDS)]
    rng = np.random.default_rng(seed)
    settings: dict[str, Any] = {
        "duration_s": _DURATION_S,
        "rate_hz": rng.choice([20, 20, 100]),
        "ordinary_rr_bpm": _log_uniform(rng, 7, 28),
        "ordinary_etco2_mmhg": rng.uniform(25, 55),
        "variability": _log_uniform(rng, 0.01, 0.2),
        "edge_scale": _log_uniform(rng, 0.25, 1.5),
        "noise_mmhg": _log_uniform(rng, 0.02, 0.4),
        "lag_s": max(0.0, rng.uniform(-0.3, 0.2)),
    }
    fixed = SCENARIOS.get(kind, {})
    if "severity" not in fixed and rng.random() < 0.15:
        settings["severity"] = rng.uniform(1, 8)
    if "rr_bpm" not in fixed:
        settings["rr_bpm"] = _log_uniform(rng, 7, 28)
    if "etco2_mmhg" not in fixed:
        settings["etco2_mmhg"] = rng.uniform(25, 60)
    if kind in ("noise", "lag"):
        settings |= {name: value * rng.uniform(0.3, 1.3) for name, value in fixed.items()}
    settings |= _widened(kind, rng)
    recording, truth = simulate(kind if kind in SCENARIOS else "healthy", seed=seed, **settings)
    shifted_mmhg = recording.co2_mmhg + rng.uniform(*ZERO_ERRORS_MMHG) * rng.integers(2)
    return replace(recording, co2_mmhg=shifted_mmhg), truth.t_exp_s


def _widened(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    if kind == _SUDDEN_CHANGE:
        rr_bpm = _log_uniform(rng, 3.5, 150)
        height_mmhg = _log_uniform(rng, 3.5 if rr_bpm < 30 else 13, 110)
        fico2_mmhg = max(0.0, rng.uniform(-40, 40 if rr_bpm < 35 else 18))
        return {
            "onset_s": rng.choice([0, 25, 25]),
            "offset_s": 75,
            "ordinary_rr_bpm": _log_uniform(rng, 5, 90),
            "ordinary_etco2_mmhg": _log_uniform(rng, 18, 100),
            "rr_bpm": rr_bpm,
            "fico2_mmhg": fico2_mmhg,
            "etco2_mmhg": fico2_mmhg + height_mmhg,
            "expiratory_share": rng.uniform(0.35, 0.7),
            "lag_s": 0,
        }
    if kind == _FAST_FROM_THE_START:
        return {
            "duration_s": 10,
            "rr_bpm": rng.uniform(60, 150),
            "etco2_mmhg": _log_uniform(rng, 13, 60),
            "expiratory_share": rng.uniform(0.45, 0.65),
            "variability": rng.uniform(0, 0.06),
            "lag_s": 0,
        }
    if kind == "rippled-downstroke":
        return {
            "rr_bpm": _log_uniform(rng, 3.5, 13),
            "etco2_mmhg": rng.uniform(30, 65),
            "heart_bpm": rng.uniform(45, 130),
            "heart_variability": rng.uniform(0, 0.2),
            "ripple_mmhg": rng.uniform(5, 35),
            "sag_share": rng.uniform(0, 0.85),
        }
    if kind.startswith("compressions"):
        etco2_mmhg = rng.uniform(12, 45)
        return {
            "rr_bpm": rng.uniform(6, 18),
            "etco2_mmhg": etco2_mmhg,
            "ripple_mmhg": etco2_mmhg * rng.uniform(0.2, 0.85),
            "heart_bpm": rng.uniform(90, 135),
            "heart_variability": rng.uniform(0, 0.1),
        }
    if kind.endswith("heartbeat"):
        lowest_mmhg = 6 if "uneven" in kind else 3  # The guard deals with the smaller ones.
        return {
            "heart_bpm": rng.uniform(42, 130),
            "apnea_ripple_mmhg": rng.uniform(lowest_mmhg, 9.5),
        }
    if kind == "apnea-on-raised-baseline":
        return {
            "apnea_level_mmhg": _log_uniform(rng, 2, 40),
            "apnea_ripple_mmhg": rng.uniform(1, 10),
            "heart_bpm": rng.uniform(42, 140),
            "heart_variability": rng.uniform(0, 0.2),
        }
    if kind == "gas-challenge":
        fico2_mmhg = rng.uniform(25, 48)
        return {
            "ordinary_etco2_mmhg": fico2_mmhg + rng.uniform(-6, 8),
            "fico2_mmhg": fico2_mmhg,
            "rr_bpm": rng.uniform(6, 30),
            "expiratory_share": rng.uniform(0.4, 0.7),
            "offset_s": 70,
        }
    if kind == "cough":
        return {"lag_s": 0}  # Rounded, its slower puffs would be a ventilator bag's quick breaths.
    if kind == "rate-rise":
        return {"etco2_mmhg": rng.uniform(14, 45), "variability": rng.uniform(0, 0.08)}
    if kind == "cleft":
        return {"cleft_depth": rng.uniform(0.1, 0.8), "rr_bpm": rng.uniform(6, 18)}
    if kind == "cardiac":
        return {"cardiac_mmhg": rng.uniform(3, 25), "heart_bpm": rng.uniform(45, 120)}
    if kind == "talking":
        return {"syllable_depth": rng.uniform(0.4, 0.9)}
    return {}


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))

"""The shape of one breath. It is drawn to look like real capnograms, and is not a lung model."""

import math

import numpy as np

from capnokit.recording import FloatArray
from capnokit.simulator.conditions import Conditions
from capnokit.simulator.schedule import Exhalation

# Time constants of the edges; a 10-90 % edge takes 3.4 of them, as on a sidestream monitor.
_RISE_S = 0.155
_FALL_S = 0.112
_RISE_ADDED_AT_SEVERITY_10_S = 0.1
# The share of the height that is gained along the plateau, at severity 1 and at 10.
_PLATEAU_SHARE = (0.06, 0.85)
_PLATEAU_CURVATURE = 1.3
# A fast breath has faster edges, so that it still reaches its EtCO2 and its baseline.
_TIME_CONSTANTS_PER_PHASE = 6


def expiration(
    time_s: FloatArray, breath: Exhalation, conditions: Conditions, rng: np.random.Generator
) -> FloatArray:
    """CO2 above the baseline, from 0 at the foot of the upstroke to 1 at the end of the plateau."""
    length_s = breath.t_insp_s - breath.t_exp_s
    progress = (time_s - breath.t_exp_s) / length_s
    obstruction = (conditions.severity - 1) / 9
    rise_s = min(_RISE_S, length_s / _TIME_CONSTANTS_PER_PHASE)
    rise_s *= 1 + obstruction * _RISE_ADDED_AT_SEVERITY_10_S / _RISE_S
    plateau_share = _PLATEAU_SHARE[0] + obstruction * (_PLATEAU_SHARE[1] - _PLATEAU_SHARE[0])
    # Obstructed lung units empty late and richer in CO2, which tilts the plateau into a fin.
    emptied = np.expm1(-_PLATEAU_CURVATURE * progress) / math.expm1(-_PLATEAU_CURVATURE)
    wave = _edge(progress, length_s / rise_s) * (1 - plateau_share * (1 - emptied))

    if conditions.cleft_depth:
        centre = rng.uniform(0.5, 0.7)
        width = min(0.08, 0.25 / length_s)
        wave *= 1 - conditions.cleft_depth * np.exp(-(((progress - centre) / width) ** 2))
    if conditions.cardiac_mmhg:
        # As the flow dies away, each heartbeat draws a little fresh gas past the sensor.
        stillness = np.clip((progress - 0.4) / 0.5, 0, 1)
        beat = 0.5 - 0.5 * np.cos(2 * np.pi * conditions.heart_bpm / 60 * time_s)
        depth = conditions.cardiac_mmhg / (conditions.etco2_mmhg - conditions.fico2_mmhg)
        wave *= 1 - min(1.0, depth) * stillness * beat
    if breath.kind == "speech":
        # Words send the flow now through the mouth, now through the nose.
        rates_hz, phases = rng.uniform(0.4, 2.5, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))
        words = np.sin(2 * np.pi * rates_hz * time_s + phases).sum(axis=0)
        wave *= 0.65 + 0.35 * np.tanh(words)
    return wave


def inspiration(time_s: FloatArray, breath: Exhalation) -> FloatArray:
    """The share of the last expired CO2 that is left, from 1 down to 0."""
    length_s = breath.t_end_s - breath.t_insp_s
    progress = (time_s - breath.t_insp_s) / length_s
    return 1 - _edge(progress, max(length_s / _FALL_S, _TIME_CONSTANTS_PER_PHASE))


def _edge(progress: FloatArray, time_constants: float) -> FloatArray:
    """A critically damped step over so many time constants, scaled to end at exactly 1."""
    elapsed = progress * time_constants
    reached = 1 - (1 + time_constants) * math.exp(-time_constants)
    return (1 - (1 + elapsed) * np.exp(-elapsed)) / reached

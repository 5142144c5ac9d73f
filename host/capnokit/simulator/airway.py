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
_STEP_S = 0.15
_SEEPING_S = 0.3
_SYLLABLE_S = 0.06
_DEEPEST_DIP = 0.9


def expiration(time_s: FloatArray, breath: Exhalation, rng: np.random.Generator) -> FloatArray:
    """CO2 above the baseline, from 0 at the foot of the upstroke to 1 at the end of the plateau."""
    conditions = breath.conditions
    length_s = breath.t_insp_s - breath.t_exp_s
    progress = (time_s - breath.t_exp_s) / length_s
    obstruction = (conditions.severity - 1) / 9
    rise_s = min(_RISE_S * conditions.edge_scale, length_s / _TIME_CONSTANTS_PER_PHASE)
    rise_s *= 1 + obstruction * _RISE_ADDED_AT_SEVERITY_10_S / _RISE_S
    plateau_share = _PLATEAU_SHARE[0] + obstruction * (_PLATEAU_SHARE[1] - _PLATEAU_SHARE[0])
    # Obstructed lung units empty late and richer in CO2, which tilts the plateau into a fin.
    emptied = np.expm1(-_PLATEAU_CURVATURE * progress) / math.expm1(-_PLATEAU_CURVATURE)
    wave = _edge(progress, length_s / rise_s) * (1 - plateau_share * (1 - emptied))

    if conditions.cleft_depth:
        centre = rng.uniform(0.5, 0.7)
        width = min(0.08, 0.25 / length_s)
        wave *= 1 - conditions.cleft_depth * np.exp(-(((progress - centre) / width) ** 2))
    if conditions.swallow_share and rng.random() < conditions.swallow_share:
        # The airway closes, and the sensor draws room air until the expiration resumes.
        centre, half_s, depth = rng.uniform((0.35, 0.1, 0.25), (0.8, 0.3, 0.9))
        wave *= 1 - depth * np.exp(-(((progress - centre) * length_s / half_s) ** 2))
    if conditions.cardiac_mmhg:
        # As the flow dies away, each heartbeat draws a little fresh gas past the sensor.
        stillness = np.clip((progress - 0.4) / 0.5, 0, 1)
        beat = 0.5 - 0.5 * np.cos(2 * np.pi * conditions.heart_bpm / 60 * time_s)
        depth = conditions.cardiac_mmhg / (conditions.etco2_mmhg - conditions.fico2_mmhg)
        wave *= 1 - min(1.0, depth) * stillness * beat
    if conditions.step_share:
        # Two lungs that empty in turn, or a leak that the ventilator's pressure closes.
        after_s = (progress - conditions.step_at) * length_s
        wave *= 1 - conditions.step_share * (0.5 - 0.5 * np.tanh(after_s / _STEP_S))
        wave *= 1 - conditions.notch_depth * np.exp(-((after_s / _STEP_S + 2) ** 2))
    if conditions.ripple_mmhg or conditions.sag_share:
        wave *= _rippled(time_s, progress, conditions, rng)
    if breath.kind == "speech" and conditions.syllable_depth:
        wave *= _syllables(time_s, conditions.syllable_depth, rng)
    elif breath.kind == "speech":
        # Words send the flow now through the mouth, now through the nose.
        rates_hz, phases = rng.uniform(0.4, 2.5, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))
        words = np.sin(2 * np.pi * rates_hz * time_s + phases).sum(axis=0)
        wave *= 0.65 + 0.35 * np.tanh(words)
    return wave


def inspiration(time_s: FloatArray, breath: Exhalation) -> FloatArray:
    """The share of the last expired CO2 that is left, from 1 down to 0."""
    length_s = breath.t_end_s - breath.t_insp_s
    progress = (time_s - breath.t_insp_s) / length_s
    fall_s = _FALL_S * breath.conditions.edge_scale
    return 1 - _edge(progress, max(length_s / fall_s, _TIME_CONSTANTS_PER_PHASE))


def apnea(time_s: FloatArray, conditions: Conditions, rng: np.random.Generator) -> FloatArray:
    """The CO2 in mmHg that seeps back to the sensor, until the next inspiration clears it."""
    beats = heartbeats(time_s - time_s[0], conditions.heart_bpm, conditions.heart_variability, rng)
    edge_s = np.minimum(time_s - time_s[0], time_s[-1] - time_s)
    present = 0.5 - 0.5 * np.cos(np.pi * np.minimum(edge_s / _SEEPING_S, 1))
    return np.asarray(
        present * (conditions.apnea_level_mmhg + conditions.apnea_ripple_mmhg * beats)
    )


def heartbeats(
    time_s: FloatArray, heart_bpm: float, variability: float, rng: np.random.Generator
) -> FloatArray:
    """A rounded hump of about 1 for each beat, the first starting at time 0."""
    count = int(1.3 * time_s[-1] * heart_bpm / 60) + 3
    lengths, heights = 1 + variability * np.clip(rng.standard_normal((2, count)), -1.9, 2.5)
    # Beats differ far less in length than in strength.
    ends_s = np.cumsum(0.75 + 0.25 * lengths) * 60 / heart_bpm
    phase = np.interp(time_s, [0, *ends_s], np.arange(count + 1))
    return np.asarray(heights[phase.astype(int)] * (0.5 - 0.5 * np.cos(2 * np.pi * phase)))


def _rippled(
    time_s: FloatArray, progress: FloatArray, conditions: Conditions, rng: np.random.Generator
) -> FloatArray:
    """Once the flow has stopped, the level sags and each beat or compression pumps fresh gas by."""
    still = np.clip((progress - conditions.ripple_from) / (1 - conditions.ripple_from), 0, 1)
    grown = np.minimum(1, 4 * still) if conditions.ripple_from else 1
    depth = grown * conditions.ripple_mmhg / (conditions.etco2_mmhg - conditions.fico2_mmhg)
    since_s = time_s - time_s[0] + rng.uniform(0, 60 / conditions.heart_bpm)
    beats = heartbeats(since_s, conditions.heart_bpm, conditions.heart_variability, rng)
    level = 1 - conditions.sag_share * still
    return np.asarray(level - np.minimum(np.minimum(depth, level) * beats, _DEEPEST_DIP * level))


def _syllables(time_s: FloatArray, deepest: float, rng: np.random.Generator) -> FloatArray:
    """Each closure of the mouth or nose dilutes the flow for some tenths of a second."""
    count = int((time_s[-1] - time_s[0]) / _SYLLABLE_S) + 2
    corners_s = time_s[0] + np.cumsum(rng.uniform(1, 3, count)) * _SYLLABLE_S
    closed = np.clip(rng.normal(0.2, 0.7, count) + np.sin(corners_s * rng.uniform(1, 6)) / 2, 0, 1)
    return np.asarray(1 - deepest * rng.uniform(0.4, 1) * np.interp(time_s, corners_s, closed))


def _edge(progress: FloatArray, time_constants: float) -> FloatArray:
    """A critically damped step over so many time constants, scaled to end at exactly 1."""
    elapsed = progress * time_constants
    reached = 1 - (1 + time_constants) * math.exp(-time_constants)
    return (1 - (1 + elapsed) * np.exp(-elapsed)) / reached

"""When the simulated patient breathes, and how deeply."""

from dataclasses import dataclass, field

import numpy as np

from capnokit.recording import LabelledRange
from capnokit.simulator.conditions import EPISODES, Conditions


@dataclass(frozen=True)
class Exhalation:
    """One rise and fall of CO2, back at the baseline by `t_end_s`."""

    kind: str
    """One of "breath", "shallow", "speech" and "cough"."""
    t_exp_s: float
    t_insp_s: float
    t_end_s: float
    depth: float
    """Height above the baseline, as a share of the usual height."""


@dataclass
class Schedule:
    exhalations: list[Exhalation] = field(default_factory=list)
    episodes: list[LabelledRange] = field(default_factory=list)
    """Apneas, coughs and speech as they happened, in order and never overlapping."""


def plan(conditions: Conditions, duration_s: float, rng: np.random.Generator) -> Schedule:
    """Lay out quiet breathing, broken by the episodes. An episode never cuts a breath short."""
    schedule = Schedule()
    wanted = sorted((span, kind) for kind in EPISODES for span in getattr(conditions, kind))
    now_s = min(1.0, 60 / conditions.rr_bpm * (1 - conditions.expiratory_share))
    for (t0_s, t1_s), kind in wanted:
        t1_s = min(t1_s, duration_s)
        if t0_s >= duration_s or t1_s <= now_s:
            continue
        while (breath := _quiet_breath(conditions, now_s, rng)).t_insp_s <= t0_s:
            schedule.exhalations.append(breath)
            now_s = breath.t_end_s
        if kind == "apnea":
            # The pause is all the time without CO2, so it opens with the last downstroke.
            began_s = schedule.exhalations[-1].t_insp_s if schedule.exhalations else 0.0
            now_s = max(now_s, t1_s)
        else:
            began_s = now_s
            while now_s < t1_s:
                schedule.exhalations.append(_disturbed_breath(kind, conditions, now_s, rng))
                now_s = schedule.exhalations[-1].t_end_s
        _note_episode(schedule.episodes, kind, began_s, min(now_s, duration_s))
    while now_s < duration_s:
        schedule.exhalations.append(_quiet_breath(conditions, now_s, rng))
        now_s = schedule.exhalations[-1].t_end_s
    return schedule


def _note_episode(episodes: list[LabelledRange], kind: str, t0_s: float, t1_s: float) -> None:
    if episodes and t0_s <= episodes[-1].t1_s:
        t0_s = episodes.pop().t0_s if episodes[-1].label == kind else episodes[-1].t1_s
    if t0_s < t1_s:
        episodes.append(LabelledRange("event", kind, t0_s, t1_s))


def _quiet_breath(conditions: Conditions, t_exp_s: float, rng: np.random.Generator) -> Exhalation:
    length, share, height = (
        1 + conditions.variability * min(2.5, max(-2.5, draw)) * weight
        for draw, weight in zip(rng.standard_normal(3).tolist(), (1, 0.4, 0.2), strict=True)
    )
    period_s = 60 / conditions.rr_bpm * length
    expiration_s = period_s * min(0.88, conditions.expiratory_share * share)
    kind = "breath"
    if rng.random() < conditions.shallow_share:
        # Too small to clear the dead space: both lower and shorter.
        kind, height, expiration_s = "shallow", rng.uniform(0.25, 0.6), expiration_s * 0.6
    return Exhalation(kind, t_exp_s, t_exp_s + expiration_s, t_exp_s + period_s, height)


def _disturbed_breath(
    kind: str, conditions: Conditions, t_exp_s: float, rng: np.random.Generator
) -> Exhalation:
    if kind == "cough":
        period_s, share, height = rng.uniform((0.4, 0.35, 0.2), (1.4, 0.7, 0.9)).tolist()
    else:  # Phrases of any length, with a snatched breath between them.
        length, share, height = rng.uniform((0.4, 0.7, 0.55), (1.8, 0.88, 1.0)).tolist()
        period_s = 60 / conditions.rr_bpm * length
    return Exhalation(kind, t_exp_s, t_exp_s + period_s * share, t_exp_s + period_s, height)

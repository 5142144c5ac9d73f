"""When the simulated patient breathes, and how deeply."""

from dataclasses import dataclass, field, replace

import numpy as np

from capnokit.recording import LabelledRange
from capnokit.simulator.conditions import EPISODES, Conditions

_FADES_TO = 0.2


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
    conditions: Conditions


@dataclass
class Schedule:
    exhalations: list[Exhalation] = field(default_factory=list)
    episodes: list[LabelledRange] = field(default_factory=list)
    """Apneas, coughs and speech as they happened, in order and never overlapping."""


def plan(conditions: Conditions, duration_s: float, rng: np.random.Generator) -> Schedule:
    """Lay out quiet breathing, broken by the episodes. An episode never cuts a breath short."""
    schedule = Schedule()
    wanted = sorted((span, kind) for kind in EPISODES for span in getattr(conditions, kind))
    first = conditions.at(0)
    now_s = min(1.0, 60 / first.rr_bpm * (1 - first.expiratory_share))

    def quiet_breath() -> Exhalation:
        return _quiet_breath(conditions.at(now_s), now_s, len(schedule.exhalations), rng)

    for (t0_s, t1_s), kind in wanted:
        t1_s = min(t1_s, duration_s)
        if t0_s >= duration_s or t1_s <= now_s:
            continue
        while (breath := quiet_breath()).t_insp_s <= t0_s:
            if kind == "apnea" and t0_s - now_s < conditions.fade_s:
                left = _FADES_TO + (1 - _FADES_TO) * (t0_s - now_s) / conditions.fade_s
                breath = replace(breath, depth=breath.depth * left)
            schedule.exhalations.append(breath)
            now_s = breath.t_end_s
        if kind == "apnea":
            # The pause is all the time without CO2, so it opens with the last downstroke.
            began_s = schedule.exhalations[-1].t_insp_s if schedule.exhalations else 0.0
            now_s = max(now_s, t1_s)
        else:
            began_s = now_s
            if kind == "cough" and conditions.puff_s:
                t1_s += (
                    began_s - t0_s
                )  # Such a fit is brief, and starting early must not stretch it.
            while now_s < t1_s:
                schedule.exhalations.append(
                    _disturbed_breath(kind, conditions.at(now_s), now_s, rng)
                )
                now_s = schedule.exhalations[-1].t_end_s
        _note_episode(schedule.episodes, kind, began_s, min(now_s, duration_s))
    while now_s < duration_s:
        schedule.exhalations.append(quiet_breath())
        now_s = schedule.exhalations[-1].t_end_s
    return schedule


def _note_episode(episodes: list[LabelledRange], kind: str, t0_s: float, t1_s: float) -> None:
    if episodes and t0_s <= episodes[-1].t1_s:
        t0_s = episodes.pop().t0_s if episodes[-1].label == kind else episodes[-1].t1_s
    if t0_s < t1_s:
        episodes.append(LabelledRange("event", kind, t0_s, t1_s))


def _quiet_breath(
    conditions: Conditions, t_exp_s: float, index: int, rng: np.random.Generator
) -> Exhalation:
    length, share, height = (
        1 + conditions.variability * min(2.5, max(-2.5, draw)) * weight
        for draw, weight in zip(rng.standard_normal(3).tolist(), (1, 0.4, 0.2), strict=True)
    )
    period_s = own_s = 60 / conditions.rr_bpm * length
    if conditions.cluster > 1:
        # The last breath of a cluster is followed by all the time that the others saved.
        own_s = min(period_s, 60 / conditions.cluster_bpm * length)
        pause_s = 0 if (index + 1) % conditions.cluster else conditions.cluster * (period_s - own_s)
        period_s = own_s + pause_s
    expiration_s = own_s * min(0.88, conditions.expiratory_share * share)
    expiration_s = min(expiration_s, conditions.longest_expiration_s)
    kind = "breath"
    # A breath too small to clear the dead space is both lower and shorter.
    if rng.random() < conditions.shallow_share:
        kind, height, expiration_s = "shallow", rng.uniform(0.25, 0.6), expiration_s * 0.6
    elif index % (conditions.deep_breaths + conditions.diluted_breaths) >= conditions.deep_breaths:
        height = conditions.diluted_share * rng.uniform(0.92, 1.08)
        kind, expiration_s = "shallow", expiration_s * min(1, height + 0.15)
    return Exhalation(kind, t_exp_s, t_exp_s + expiration_s, t_exp_s + period_s, height, conditions)


def _disturbed_breath(
    kind: str, conditions: Conditions, t_exp_s: float, rng: np.random.Generator
) -> Exhalation:
    if kind == "cough" and conditions.puff_s:
        length, share, height = rng.uniform((0.92, 0.4, 0.5), (1.08, 0.6, 0.9)).tolist()
        period_s = conditions.puff_s * length
    elif kind == "cough":
        period_s, share, height = rng.uniform((0.4, 0.35, 0.2), (1.4, 0.7, 0.9)).tolist()
    else:  # Phrases of any length, with a snatched breath between them.
        length, share, height = rng.uniform((0.4, 0.7, 0.55), (1.8, 0.88, 1.0)).tolist()
        period_s = 60 / conditions.rr_bpm * length
        height = 1.0 if conditions.syllable_depth else height
    t_insp_s = t_exp_s + period_s * share
    return Exhalation(kind, t_exp_s, t_insp_s, t_exp_s + period_s, height, conditions)

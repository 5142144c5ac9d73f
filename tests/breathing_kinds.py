"""What the screen must say for each simulated kind of breathing, whatever its seed draws."""

from dataclasses import dataclass, field

import numpy as np

from capnokit.analysis import analyze
from capnokit.evaluation import evaluate
from capnokit.simulator import simulate

DURATION_S = 240
CLUSTERS = {"no_breath_s": 30, "rr_low_bpm": 8}


@dataclass
class Right:
    alarms: set = field(default_factory=set)
    """These start, and no others do."""
    maybe: set = field(default_factory=set)
    """These may start too, as some seeds draw a patient who truly breaks their limits."""
    held: bool = True
    """Each of `alarms` starts once, and lasts to the end."""
    limits: dict = field(default_factory=dict)
    miscounted: int = 0
    """Breaths missed or extra, as where a first puff cannot be told from a first fast breath."""
    steady: bool = True
    """The summary gives the rate and the deep breaths' EtCO2 of the last two minutes."""


KINDS = {
    "rippled-downstroke": Right(miscounted=1),
    "compressions": Right(maybe={"etco2_low"}, miscounted=1),
    "compressions-only": Right({"no_breath"}, {"etco2_low"}, steady=False, miscounted=1),
    "apnea-with-heartbeat": Right({"no_breath"}, {"etco2_low"}, steady=False, miscounted=1),
    "apnea-with-uneven-heartbeat": Right({"no_breath"}, steady=False, miscounted=1),
    # Gas that seeps back to 15 mmHg begins just as a shallow breath does.
    "apnea-on-raised-baseline": Right({"no_breath"}, {"etco2_low"}, steady=False, miscounted=1),
    "apnea-with-gas-left": Right({"no_breath"}, held=False, steady=False, miscounted=2),
    "coughing": Right(miscounted=5),
    "cough": Right(miscounted=10),
    "talking": Right(miscounted=5),
    "gas-challenge": Right({"fico2_high"}, {"etco2_high"}, held=False, steady=False, miscounted=2),
    "pairs": Right({"rr_low"}, limits=CLUSTERS),
    "triples": Right({"rr_low"}, {"no_breath"}, limits=CLUSTERS),
    "very-slow": Right({"rr_low"}, limits={"no_breath_s": 30}),
    "very-slow-and-high": Right({"rr_low", "etco2_high"}, {"no_breath"}),
    "high-three-in-five": Right({"etco2_high"}),
    "diluted-with-deep-breaths": Right({"etco2_high"}),
    "bifid-plateau": Right(),
    "leaking-line": Right(),
    "healthy-at-30": Right(maybe={"rr_high"}),
    "healthy-then-fin": Right(),
    "newborn": Right({"rr_high"}, miscounted=1),
    "rate-rise": Right({"rr_high"}, miscounted=8),
    "etco2-drop": Right({"etco2_low"}),
}


def faults(kind, seed, run=analyze, **settings):
    """Everything that the screen got wrong for one patient, in words."""
    right = KINDS[kind]
    recording, truth = simulate(kind, duration_s=DURATION_S, seed=seed, **settings)
    analysis = run(recording, limits=right.limits)
    score, summary = evaluate(analysis, truth), analysis.summary
    names = [alarm.name for alarm in analysis.alarms]
    found = [f"no {name}" for name in right.alarms - set(names)]
    found += [f"false {name}" for name in set(names) - right.alarms - right.maybe]
    for alarm in analysis.alarms:
        if alarm.name in right.alarms and right.held and alarm.t1_s is not None:
            found.append(f"{alarm.name} ends at {alarm.t1_s} s")
        if alarm.name == "no_breath" and "no_breath" in right.alarms:
            quiet_s = alarm.t0_s - truth.t_insp_s[truth.t_insp_s < alarm.t0_s].max()
            if not 12 <= quiet_s <= 23:
                found.append(f"no_breath after {quiet_s:.1f} s")
    if score.missed + score.extra > right.miscounted:
        found.append(f"{score.missed} missed, {score.extra} extra")
    for number in ("rate", "etco2"):
        if (wrong_s := getattr(score, f"{number}_wrong_s")) > 0.03 * DURATION_S:
            found.append(f"{number} wrong for {wrong_s} s")
    if right.steady:
        late_s = truth.t_exp_s[truth.t_exp_s > DURATION_S - 120]
        # Pauses count, but the time spent coughing does not.
        rr_bpm = 60 / (np.median if "cough" in kind else np.mean)(np.diff(late_s))
        etco2_mmhg = np.percentile(truth.etco2_mmhg[truth.t_etco2_s > DURATION_S - 120], 85)
        if not abs(summary.rr_bpm - rr_bpm) <= 0.2 * rr_bpm + 0.5:
            found.append(f"summary rate {summary.rr_bpm}, not {rr_bpm:.1f}")
        if not abs(summary.etco2_mmhg - etco2_mmhg) <= 3:
            found.append(f"summary EtCO2 {summary.etco2_mmhg}, not {etco2_mmhg:.1f}")
    return found

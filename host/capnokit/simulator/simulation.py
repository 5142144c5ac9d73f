"""Put schedule, airway and sensor together, and write down what really happened."""

import math
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from capnokit.recording import FloatArray, LabelledRange, Labels, Recording
from capnokit.simulator import airway
from capnokit.simulator.conditions import Conditions, check_range
from capnokit.simulator.scenarios import conditions_of
from capnokit.simulator.schedule import Schedule, plan
from capnokit.simulator.sensor import sense

_MOST_SAMPLES = 100_000_000
# Where a rater would begin to see each condition.
_REBREATHING_MMHG = 3
_NORMAL_ETCO2_MMHG = (30, 50)
_CLEAN_NOISE_MMHG = 0.5
_INSPIRATION_S = 1.0


def simulate(
    scenario: str = "healthy",
    *,
    duration_s: float = 120,
    rate_hz: float = 100,
    seed: int = 0,
    **overrides: Any,
) -> tuple[Recording, Labels]:
    """Make a capnogram and its ground truth. The same arguments give the same samples.

    `scenario` is a name in SCENARIOS, or several joined by "+". `overrides` are the settings of
    docs/simulator.md, such as `rr_bpm=30`, `severity=8` or `apnea=[(60, 90)]`.

    The truth is that at the airway, before the sensor's lag, drift and noise. Expiration starts at
    the foot of the upstroke, inspiration at the top of the downstroke, and EtCO2 is the highest
    value between them. A cough is not a breath.
    """
    check_range("rate_hz", rate_hz, 1, 10_000)
    check_range("duration_s", duration_s, 1, _MOST_SAMPLES / max(rate_hz, 100))
    check_range("seed", seed, 0, math.inf)
    # Separate streams: a noisier sensor sees the very same breaths.
    timing_rng, shape_rng, sensor_rng, scenario_rng = np.random.default_rng(seed).spawn(4)
    conditions = conditions_of(scenario, duration_s, overrides, scenario_rng)
    schedule = plan(conditions, duration_s, timing_rng)

    co2_mmhg = np.full(round(duration_s * rate_hz), float(conditions.at(0).fico2_mmhg))
    t_exp_s, t_insp_s, t_etco2_s, etco2_mmhg = [], [], [], []
    for breath, following in zip_longest(schedule.exhalations, schedule.exhalations[1:]):
        next_s = following.t_exp_s if following else max(breath.t_end_s, duration_s)
        start, turn, stop, resume = (
            math.ceil(t_s * rate_hz)
            for t_s in (breath.t_exp_s, breath.t_insp_s, breath.t_end_s, next_s)
        )
        # The plateau ends between two samples; the downstroke and the truth need that very point.
        time_s = np.append(np.arange(start, turn) / rate_hz, breath.t_insp_s)
        before_mmhg = breath.conditions.fico2_mmhg
        after_mmhg = (following or breath).conditions.fico2_mmhg
        height_mmhg = breath.depth * (breath.conditions.etco2_mmhg - before_mmhg)
        expired = before_mmhg + height_mmhg * airway.expiration(time_s, breath, shape_rng)
        left = airway.inspiration(np.arange(turn, stop) / rate_hz, breath)
        cycle = np.concatenate([expired[:-1], after_mmhg + (expired[-1] - after_mmhg) * left])
        co2_mmhg[start:stop] = cycle[: len(co2_mmhg[start:stop])]
        co2_mmhg[stop:resume] = after_mmhg
        if breath.kind == "cough" or breath.t_exp_s >= duration_s:
            continue
        t_exp_s.append(breath.t_exp_s)
        if breath.t_insp_s < duration_s:
            t_insp_s.append(breath.t_insp_s)
            t_etco2_s.append(time_s[expired.argmax()])
            etco2_mmhg.append(expired.max())
    _fill_apneas(co2_mmhg, rate_hz, conditions, schedule, shape_rng)

    recording = Recording(co2_mmhg, float(rate_hz), source=f"simulated {scenario}, seed {seed}")
    labels = Labels(
        subject=f"simulated-{seed}",
        t_exp_s=np.array(t_exp_s),
        t_insp_s=np.array(t_insp_s),
        t_etco2_s=np.array(t_etco2_s),
        etco2_mmhg=np.array(etco2_mmhg),
        ranges=tuple(_ranges(conditions, schedule.episodes, float(duration_s))),
        simulated=True,
    )
    return sense(recording, conditions, sensor_rng), labels


def _fill_apneas(
    co2_mmhg: FloatArray,
    rate_hz: float,
    conditions: Conditions,
    schedule: Schedule,
    rng: np.random.Generator,
) -> None:
    """Add what the sensor sees between the inspirations that open and close each apnea."""
    if not (conditions.apnea_level_mmhg or conditions.apnea_ripple_mmhg):
        return
    for episode in schedule.episodes:
        start = math.ceil((episode.t0_s + _INSPIRATION_S) * rate_hz)
        endless = round(episode.t1_s * rate_hz) >= len(co2_mmhg)
        stop = math.ceil((episode.t1_s + (1 if endless else -1) * _INSPIRATION_S) * rate_hz)
        if episode.label == "apnea" and start < stop:
            seen = co2_mmhg[start:stop]
            seen += airway.apnea(np.arange(start, stop) / rate_hz, conditions, rng)[: len(seen)]


def _ranges(
    conditions: Conditions, episodes: list[LabelledRange], duration_s: float
) -> Iterator[LabelledRange]:
    """Episodes are of poor quality; the breathing between them carries the lasting conditions."""
    starts_s = [0.0, *(episode.t1_s for episode in episodes)]
    ends_s = [*(episode.t0_s for episode in episodes), duration_s]
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        changes_s = [t for t in (conditions.onset_s, conditions.offset_s) if start_s < t < end_s]
        for t0_s, t1_s in pairwise([start_s, *sorted(changes_s), end_s]):
            if t0_s < t1_s:
                yield from _lasting(conditions.at(t0_s), float(t0_s), float(t1_s))
    for episode in episodes:
        yield episode
        yield LabelledRange("quality", "poor", episode.t0_s, episode.t1_s)


def _lasting(conditions: Conditions, t0_s: float, t1_s: float) -> Iterator[LabelledRange]:
    events = {
        "obstructive": conditions.severity > 1,
        "rebreathing": conditions.fico2_mmhg >= _REBREATHING_MMHG,
        "hyperventilation": conditions.etco2_mmhg < _NORMAL_ETCO2_MMHG[0],
        "hypoventilation": conditions.etco2_mmhg > _NORMAL_ETCO2_MMHG[1],
    }
    blemishes = {
        "cardiac_oscillations": conditions.cardiac_mmhg > 0 or conditions.ripple_mmhg > 0,
        "cleft": conditions.cleft_depth > 0,
        "swallows": conditions.swallow_share > 0,
        "shallow": conditions.shallow_share > 0 or conditions.diluted_breaths > 0,
        "step": conditions.step_share > 0,
        "clusters": conditions.cluster > 1,
    }
    clean = not any(blemishes.values()) and conditions.noise_mmhg <= _CLEAN_NOISE_MMHG
    yield LabelledRange("quality", "excellent" if clean else "intermediate", t0_s, t1_s)
    for name in [name for name, present in (events | blemishes).items() if present] or ["regular"]:
        yield LabelledRange("event", name, t0_s, t1_s)

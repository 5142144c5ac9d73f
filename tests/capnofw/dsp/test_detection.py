import numpy as np
import pytest

from capnokit.analysis import analyze
from capnokit.evaluation import evaluate
from capnokit.models import ModelSet
from capnokit.simulator import simulate
from tests.waves import column, flat, run, trapezoids

RATES = pytest.mark.parametrize("rate_hz", [20, 50, 100])


@RATES
def test_times_are_corrected_for_filter_delay(rate_hz):
    breaths = run(trapezoids(6, rate_hz=rate_hz), flat(1, 0, rate_hz), rate_hz=rate_hz).breaths
    starts = 4.0 * np.arange(6)
    assert column(breaths, "t_exp_s") == pytest.approx(starts + 1.4, abs=0.05)
    assert column(breaths, "t_insp_s") == pytest.approx(starts + 3.8, abs=0.05)


@RATES
@pytest.mark.parametrize("rr_bpm", [3, 6, 30, 60, 110, 150])
@pytest.mark.parametrize("top", [15, 150])
def test_the_whole_range_of_rate_and_height(rate_hz, rr_bpm, top):
    wave = trapezoids(12, 60 / rr_bpm, top=top, share=0.5, rate_hz=rate_hz)
    summary = run(flat(1, 0, rate_hz), wave, flat(1, 0, rate_hz), rate_hz=rate_hz).summary
    assert summary.breaths == 12
    assert summary.rr_bpm == pytest.approx(rr_bpm, abs=max(0.1, 0.02 * rr_bpm))
    assert summary.etco2_mmhg == pytest.approx(top, rel=0.02)


@pytest.mark.parametrize("rr_bpm", [3, 12, 150])
def test_a_wave_with_no_plateau(rr_bpm):
    t = np.arange(round(10 * 6000 / rr_bpm)) / 100
    assert run(20 - 20 * np.cos(2 * np.pi * t * rr_bpm / 60)).summary.breaths == 10


@pytest.mark.parametrize("level", [-5, 0, 3, 38, 150])
def test_a_flat_line_has_no_breaths(level):
    assert run(flat(60, level)).breaths == []


@RATES
@pytest.mark.parametrize("sd", [0.1, 0.5, 1, 2, 5, 15])
def test_noise_has_no_breaths(rate_hz, sd):
    noise = np.random.default_rng(rate_hz).normal(60, sd, 300 * rate_hz)
    assert run(noise, rate_hz=rate_hz).breaths == []


@RATES
def test_noise_does_not_raise_etco2(rate_hz):
    wave = trapezoids(20, rate_hz=rate_hz)
    noisy = wave + np.random.default_rng(1).normal(0, 1, len(wave))
    analysis = run(noisy, flat(1, 0, rate_hz), rate_hz=rate_hz)
    assert len(analysis.breaths) == 20
    assert np.median(column(analysis.breaths, "etco2_mmhg")) == pytest.approx(38, abs=0.6)
    assert np.median(column(analysis.breaths, "fico2_mmhg")) < 0.6
    assert analysis.summary.etco2_mmhg == pytest.approx(38, abs=1)  # the highest of a few


@RATES
def test_a_lone_spike_changes_nothing(rate_hz):
    wave = trapezoids(8, rate_hz=rate_hz)
    spiked = wave.copy()
    spiked[np.array([9, 15, 19]) * rate_hz] = [150, 150, 0]
    clean, found = (run(w, rate_hz=rate_hz).breaths for w in (wave, spiked))
    assert column(found, "t_exp_s") == pytest.approx(column(clean, "t_exp_s"))
    assert column(found, "etco2_mmhg") == pytest.approx(38, abs=0.6)


@pytest.mark.parametrize(
    ("before", "after", "lost"),
    [
        ({}, {"top": 8}, 0),
        ({"top": 100}, {"top": 6}, 1),
        ({"top": 8}, {"top": 90}, 0),
        # For their first seconds, these could be a fit of coughing.
        ({}, {"period_s": 0.6}, 8),
        ({}, {"period_s": 1.0, "top": 15}, 6),
        ({"period_s": 0.6}, {"period_s": 12}, 0),
        ({"period_s": 1.0}, {"period_s": 1.0, "top": 16}, 1),
        ({}, {"base": 15}, 1),
        ({}, {"base": 37, "top": 45}, 3),
        ({"base": 37, "top": 45}, {}, 0),
    ],
)
def test_sudden_changes(before, after, lost):
    first, second = trapezoids(8, **before), trapezoids(12, **after)
    starts = column(run(first, second, flat(2, second[0])).breaths, "t_exp_s")
    assert 12 - lost <= np.count_nonzero(starts > len(first) / 100 + 0.02) <= 12


@pytest.mark.parametrize("depth", [0.3, 0.5, 0.7])
def test_a_cleft_in_every_plateau_does_not_double_the_rate(depth):
    wave = trapezoids(15)
    wave *= 1 - depth * np.exp(-(((np.arange(len(wave)) / 100 % 4 - 2.7) / 0.15) ** 2))
    assert run(wave, flat(1)).summary.breaths == 15


@pytest.mark.parametrize("level", [3, 15, 35])
@pytest.mark.parametrize("heart_bpm", [45, 70, 130])
def test_a_beating_heart_is_not_breathing(level, heart_bpm):
    t = np.arange(6000) / 100
    analysis = run(trapezoids(6), level + 3 * np.sin(2 * np.pi * t * heart_bpm / 60))
    assert max(column(analysis.breaths, "t_exp_s")) < 25
    assert [(a.name, a.t1_s) for a in analysis.alarms] == [("no_breath", None)]


@pytest.mark.parametrize("seed", range(12))
def test_the_guard_holds_even_if_the_trees_call_everything_a_breath(seed):
    random = np.random.default_rng(seed)
    period_s, level = 60 / random.uniform(41, 150), random.choice([0, 0, 20])
    heights = random.uniform(0.3, 1, round(70 / period_s)) * random.uniform(4, 9.7)
    humps = [trapezoids(1, period_s, base=level, top=level + height) for height in heights]
    analysis = run(trapezoids(6), *humps, models=ModelSet(hump_score=lambda inputs: 1))
    onsets = [(a.t0_s, a.t1_s) for a in analysis.alarms if a.name == "no_breath"]
    assert onsets == [(pytest.approx(44.5, abs=1.5), None)]


def test_ripples_belong_to_their_breath():
    t = np.arange(600) / 100
    rippled = np.minimum(t / 0.2, 1) * (25 + t + 10 * np.cos(2 * np.pi * 1.8 * t))
    breaths = run(*[flat(1.5), rippled] * 6, flat(2)).breaths
    assert column(breaths, "t_exp_s") == pytest.approx(1.5 + 7.5 * np.arange(6), abs=0.1)
    assert column(breaths, "t_insp_s") == pytest.approx(7.5 + 7.5 * np.arange(6), abs=0.5)
    assert column(breaths, "etco2_mmhg") == pytest.approx(40, abs=1)


@pytest.mark.parametrize(("period_s", "base"), [(7, 40), (4, 40), (2.4, 32)])
def test_small_breaths_on_high_inspired_co2(period_s, base):
    inhaling = trapezoids(20, period_s, base=base, top=base + 4.2)
    analysis = run(trapezoids(6, top=42)[:-20], inhaling, flat(1, base))
    assert 24 <= len(analysis.breaths) <= 26
    assert [alarm.name for alarm in analysis.alarms] == ["fico2_high"]


def test_a_low_shelf_is_not_the_start_of_the_breath_after_it():
    wave = [trapezoids(4), flat(1), flat(4, 5), trapezoids(1, base=5), flat(2)]
    assert run(*wave).breaths[-1]["t_exp_s"] == pytest.approx(22.4, abs=0.1)


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("healthy", {}),
        ("obstruction", {"severity": 10}),
        ("rebreathing", {}),
        ("hypoventilation+cardiac", {}),
        ("hyperventilation", {}),
        ("cardiac", {"cardiac_mmhg": 5}),
        ("cleft", {}),
        ("cleft", {"cleft_depth": 0.6}),
        ("shallow", {}),
        ("apnea+noise+drift", {}),
        ("lag", {}),
    ],
)
def test_simulated_patients(scenario, settings):
    recording, truth = simulate(scenario, seed=3, **settings)
    score = evaluate(analyze(recording), truth)
    assert score.paired >= 8
    assert (score.missed, score.extra) == (0, 0)


@pytest.mark.parametrize("start_s", np.arange(8, 12, 0.25))
@pytest.mark.parametrize("length_s", [0.3, 2.0, 4.0])
def test_a_gap_never_joins_two_breaths(start_s, length_s):
    wave = trapezoids(7)
    wave[round(start_s * 100) : round((start_s + length_s) * 100)] = np.nan
    breaths = run(wave, flat(1)).breaths
    assert len(breaths) >= 5
    for breath in breaths:
        assert breath["t_insp_s"] <= start_s or breath["t_exp_s"] >= start_s + length_s - 0.05
        assert breath["t_exp_s"] % 4 == pytest.approx(1.4, abs=0.11)
        assert breath["rr_bpm"] in (None, pytest.approx(15, abs=0.5))


def test_a_brief_gap_keeps_the_breath_but_not_a_damaged_shape():
    wave = trapezoids(4)
    wave[545:553] = np.nan  # on the second upstroke
    wave[1100:1108] = np.nan  # on the third plateau
    breaths = run(wave, flat(1)).breaths
    assert [breath["rise_time_s"] is not None for breath in breaths] == [True, False, True, True]


def test_a_breath_that_began_before_the_recording_is_not_reported():
    assert column(run(trapezoids(3)[150:], flat(1)).breaths, "t_exp_s") == pytest.approx(
        [3.9, 7.9], abs=0.05
    )


@RATES
def test_any_wave_gives_ordered_and_possible_breaths(rate_hz):
    random = np.random.default_rng(rate_hz)
    corners_s = np.cumsum(random.exponential(0.7, 1500))
    levels = random.choice([0, 0, 3, 10, 38, 40, 150], 1500) * random.uniform(0.8, 1, 1500)
    wave = np.interp(np.arange(900 * rate_hz) / rate_hz, corners_s, levels)
    for start in random.integers(0, len(wave), 60):
        wave[start : start + int(random.exponential(0.3 * rate_hz))] = np.nan
    found = run(wave, rate_hz=rate_hz).breath_arrays()
    assert len(found["t_exp_s"]) > 150
    assert np.all(found["t_exp_s"] < found["t_insp_s"])
    assert np.all(found["t_insp_s"][:-1] <= found["t_exp_s"][1:])
    assert np.all(found["fico2_mmhg"] < found["etco2_mmhg"])
    for name in ("rise_time_s", "fall_time_s", "ar1_mmhg_s", "ar2_mmhg_s", "ar4_mmhg_s", "rr_bpm"):
        assert np.nanmin(found[name]) >= 0, name

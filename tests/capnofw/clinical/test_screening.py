from dataclasses import replace

import numpy as np
import pytest

from capnofw.clinical.judging import typical
from capnokit.analysis import analyze, typical_features, usable_breaths
from capnokit.models import ModelSet, load_models
from capnokit.readers import read
from capnokit.simulator import simulate
from tests.shapes import excerpts, uneven_breathing
from tests.waves import flat, run, trapezoids


def screen(scenario="healthy", **settings):
    return analyze(simulate(scenario, **settings)[0]).screening


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
@pytest.mark.parametrize(
    ("scenario", "result"), [("healthy", "not_obstructive"), ("obstruction", "obstructive")]
)
def test_a_result_from_every_sixteen_breaths(scenario, result, rate_hz):
    analysis = analyze(simulate(scenario, rate_hz=rate_hz, duration_s=170)[0])
    found = [(s.result, s.breaths, s.reason) for s in analysis.screenings]
    assert found[:2] == [(result, 16, None)] * 2 and len(found) == 3
    assert (analysis.screening.result, analysis.screening.breaths) == (result, 32 + found[2][1])


def test_a_sensor_faster_than_the_training_data_s_is_screened():
    assert run(trapezoids(25, edge_s=0.1)).screening.result == "not_obstructive"


@pytest.mark.parametrize("fin", [False, True])
@pytest.mark.parametrize("rr_bpm", [5, 8, 12, 18, 24, 30])
def test_square_and_fin_are_told_apart_in_uneven_breathing_with_swallows(rr_bpm, fin):
    waves = [uneven_breathing(rr_bpm, fin, seed)[0] for seed in range(3)]
    waves.append(simulate("swallowing", rr_bpm=rr_bpm, severity=6 if fin else 1)[0])
    results = {analyze(wave).screening.result for wave in waves}
    assert results == {"obstructive" if fin else "not_obstructive"}


def test_the_interval_grows_with_the_scatter_and_borderline_keeps_its_score():
    def mixed(*severities):
        breaths = [simulate(severity=s, duration_s=4, variability=0)[0] for s in severities * 6]
        return run(*(np.append(b.co2_mmhg, flat(1, 0.3)) for b in breaths)).screenings[0]

    steady, scattered = mixed(3.4, 3.4, 3.4), mixed(2.4, 3.4, 4.4)
    assert steady.score == pytest.approx(scattered.score, abs=0.1)
    assert steady.result == "obstructive" and 0 < steady.score_low < steady.score
    assert (scattered.result, scattered.code) == ("withheld", "borderline")
    assert scattered.score_low < 0 < scattered.score < scattered.score_high


def test_breaths_before_a_long_break_are_judged_and_not_mixed_with_later_ones():
    before, after = simulate(duration_s=52)[0], simulate("obstruction", duration_s=70)[0]
    first, second = run(before.co2_mmhg, flat(25, 0.3), after.co2_mmhg).screenings
    assert (first.result, first.breaths, second.result) == ("not_obstructive", 13, "obstructive")
    first, second = run(before.co2_mmhg[:2400], flat(70, 0.3), after.co2_mmhg).screenings
    assert first.reason == "only 6 usable breaths" and second.t0_s > 90


def test_quiet_awake_breathing_gets_verdicts_that_agree(real_data):
    def results(name, *span_s):
        recording = read(real_data / "awake" / f"{name}.csv.gz", column="co2_mmhg")
        return [analyze(piece).screening.result for piece in excerpts(recording, *span_s)]

    assert results("quiet-and-holds", 360, 1920) + results("rest") == ["not_obstructive"] * 14
    assert "obstructive" not in results("quiet-and-holds", 1920) + results("breath-holds")


@pytest.mark.parametrize(
    ("scenario", "settings", "code"),
    [
        ("obstruction", {"duration_s": 35}, "too_few"),
        ("speech", {"speech": [(0, 120)]}, "too_few"),
        ("rebreathing", {}, "rebreathing"),
        ("bifid-plateau", {}, "stepped_plateau"),
        ("leaking-line", {}, "stepped_plateau"),
        ("leaking-line", {"step_share": 0.1, "rate_hz": 20}, "stepped_plateau"),
        ("healthy-then-fin", {"duration_s": 160}, "changing"),
        ("healthy", {"rr_bpm": 42, "expiratory_share": 0.55}, "out_of_range"),
        ("healthy", {"lag_s": 0.3}, "slow_sensor"),
        ("healthy", {"lag_s": 0.8}, "slow_sensor"),
        ("healthy", {"lag_s": 1.5, "rr_bpm": 10}, "slow_sensor"),
    ],
)
def test_withheld_with_the_reason(scenario, settings, code):
    screening = screen(scenario, **settings)
    assert (screening.result, screening.score, screening.code) == ("withheld", None, code)


def test_withheld_outside_the_trained_range(monkeypatch):
    models = load_models()
    monkeypatch.setattr(models.by_task["obstruction"].module, "HIGH", (0.01,))
    screening = analyze(simulate()[0], models=models).screening
    assert screening.reason == "late_rise is outside the trained range"


def test_without_a_model_there_is_a_late_rise_and_no_verdict():
    screening = analyze(simulate()[0], models=ModelSet()).screening
    assert screening.code == "no_model" and 0.02 < screening.late_rise < 0.06


def test_a_sensor_that_needs_its_rise_time_is_not_screened_without():
    recording = replace(simulate()[0], needs_rise_time=True)
    assert analyze(recording).screening.code == "slow_sensor"
    assert analyze(recording, rise_time_ms=150).screening.result == "not_obstructive"


def test_training_sees_the_features_that_the_device_scores():
    analysis = analyze(simulate("obstruction", duration_s=180, swallow_share=0.2)[0])
    assert False in [breath["usable"] for breath in analysis.breaths[:16]]
    model = load_models().by_task["obstruction"]
    features = typical_features(usable_breaths(analysis))
    score = model.score([features[name] for name in model.features])
    assert analysis.screenings[0].score == pytest.approx(score, abs=1e-4)


def test_outliers_are_dropped_and_unknowns_are_not_averaged_away():
    assert typical([100, 102, 98, 101, 99, 900, None]) == 100
    assert typical([100, 100, None, None]) is None


@pytest.mark.parametrize("wave", [flat(60, 38), trapezoids(15, top=5), 0.01 * trapezoids(15)])
def test_a_flat_or_tiny_signal_is_never_regular(wave):
    assert [window["regular"] for window in run(wave).windows] == [False] * 4


def test_a_clean_square_wave_is_regular_and_the_same_in_loud_noise_is_not():
    wave = trapezoids(24, 2.5, base=20, top=58, edge_s=0.05, rate_hz=20)
    noisy = wave + np.random.default_rng(0).normal(0, 10, len(wave))
    assert [w["regular"] for w in run(wave, rate_hz=20).windows] == [True] * 4
    assert [w["regular"] for w in run(noisy, rate_hz=20).windows] == [False] * 4

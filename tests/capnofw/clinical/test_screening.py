import numpy as np
import pytest

from capnofw.clinical.screening import typical
from capnokit.analysis import analyze, regular_breaths, typical_features
from capnokit.models import ModelSet, load_models
from capnokit.readers import find_recordings, read, read_labels
from capnokit.resample import resample
from capnokit.simulator import add_lag, simulate
from tests.waves import flat, run, trapezoids


def screen(scenario, **settings):
    return analyze(simulate(scenario, **settings)[0]).screening


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
@pytest.mark.parametrize(
    ("scenario", "result"), [("healthy", "not_obstructive"), ("obstruction", "obstructive")]
)
def test_a_result_from_sixteen_breaths(scenario, result, rate_hz):
    screening = screen(scenario, rate_hz=rate_hz)
    assert (screening.result, screening.breaths, screening.reason) == (result, 16, None)


def test_a_sensor_faster_than_the_training_data_s_is_screened():
    assert run(trapezoids(25, edge_s=0.1)).screening.result == "not_obstructive"


@pytest.mark.parametrize(
    ("scenario", "settings", "code"),
    [
        ("obstruction", {"duration_s": 35}, "too_few"),
        ("speech", {"speech": [(0, 120)]}, "too_few"),
        ("rebreathing", {}, "rebreathing"),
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
    monkeypatch.setattr(models.by_task["obstruction"].module, "HIGH", (0.9,))
    screening = analyze(simulate()[0], models=models).screening
    assert screening.reason == "knee_level is outside the trained range"


def test_withheld_without_a_model():
    assert analyze(simulate()[0], models=ModelSet()).screening.code == "no_model"


def test_training_sees_the_features_that_the_device_scores():
    analysis = analyze(simulate("obstruction", duration_s=180, cough=[(32, 41)])[0])
    assert False in [window["regular"] for window in analysis.windows[:4]]
    model = load_models().by_task["obstruction"]
    features = typical_features(regular_breaths(analysis))
    score = model.score([features[name] for name in model.features])
    assert analysis.screening.score == pytest.approx(score, abs=1e-4)


def test_outliers_are_dropped_and_unknowns_are_not_averaged_away():
    assert typical([100, 102, 98, 101, 99, 900, None]) == 100
    assert typical([100, 100, None, None]) is None


@pytest.mark.parametrize("wave", [flat(60, 38), trapezoids(15, top=5), 0.01 * trapezoids(15)])
def test_a_flat_or_tiny_signal_is_never_regular(wave):
    assert [window["regular"] for window in run(wave).windows] == [False] * 4


def test_no_regular_record_turns_obstructive_behind_a_slow_sensor(real_data):
    results = []
    for path in find_recordings(real_data / "capnobase" / "invivo"):
        if any(rated.label == "regular" for rated in read_labels(path).ranges):
            recording = resample(read(path), 50)
            for lag_s in (0.3, 0.4, 0.7, 1.5):
                results.append(analyze(add_lag(recording, lag_s)).screening.result)
    assert len(results) > 100
    assert "obstructive" not in np.unique(results)


@pytest.mark.parametrize("rr_bpm", [8, 12, 20, 24])
def test_the_result_does_not_depend_on_the_rate(rr_bpm):
    common = {"rr_bpm": rr_bpm, "rate_hz": 50}
    assert screen("healthy", **common).result == "not_obstructive"
    assert screen("obstruction", severity=6, **common).result == "obstructive"


def test_a_clean_square_wave_is_regular_and_the_same_in_loud_noise_is_not():
    wave = trapezoids(24, 2.5, base=20, top=58, edge_s=0.05, rate_hz=20)
    noisy = wave + np.random.default_rng(0).normal(0, 10, len(wave))
    assert [w["regular"] for w in run(wave, rate_hz=20).windows] == [True] * 4
    assert [w["regular"] for w in run(noisy, rate_hz=20).windows] == [False] * 4

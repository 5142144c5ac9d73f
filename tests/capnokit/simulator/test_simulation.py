import numpy as np
import pytest

from capnokit import CapnoError, Recording
from capnokit.simulator import SCENARIOS, add_lag, simulate

IDEAL = {"noise_mmhg": 0, "resolution_mmhg": 0}


def spans(labels, name):
    return [(span.t0_s, span.t1_s) for span in labels.ranges if span.label == name]


def at(recording, times_s):
    return np.interp(times_s, recording.time_s, recording.co2_mmhg)


@pytest.mark.parametrize("scenario", [*SCENARIOS, "+".join(SCENARIOS)])
def test_every_scenario_repeats_with_its_seed_and_rates_all_of_its_time(scenario):
    recording, labels = simulate(scenario, seed=3)
    assert np.array_equal(recording.co2_mmhg, simulate(scenario, seed=3)[0].co2_mmhg)
    assert not np.array_equal(recording.co2_mmhg, simulate(scenario, seed=4)[0].co2_mmhg)
    assert scenario == "healthy" or not np.array_equal(
        recording.co2_mmhg, simulate(seed=3)[0].co2_mmhg
    )
    assert labels.simulated and np.isfinite(recording.co2_mmhg).all()
    rated = sorted((span.t0_s, span.t1_s) for span in labels.ranges if span.kind == "quality")
    assert [0, *(end for _, end in rated)] == [*(start for start, _ in rated), 120]


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize(("duration_s", "rate_hz"), [(1, 100), (31, 20), (33.3, 1), (70, 3)])
def test_every_scenario_fits_any_length_and_rate(scenario, duration_s, rate_hz):
    recording, _ = simulate(scenario, duration_s=duration_s, rate_hz=rate_hz)
    assert np.count_nonzero(np.isfinite(recording.co2_mmhg)) == round(duration_s * rate_hz)


@pytest.mark.parametrize("severity", [1, 10])
@pytest.mark.parametrize(("rr_bpm", "etco2_mmhg"), [(3, 60), (15, 38), (60, 8), (150, 150)])
def test_the_truth_is_that_of_the_wave(rr_bpm, etco2_mmhg, severity):
    recording, labels = simulate(
        duration_s=1200 / rr_bpm,
        rate_hz=500,
        rr_bpm=rr_bpm,
        etco2_mmhg=etco2_mmhg,
        fico2_mmhg=2,
        severity=severity,
        **IDEAL,
    )
    assert 60 / np.diff(labels.t_exp_s).mean() == pytest.approx(rr_bpm, rel=0.03)
    assert labels.etco2_mmhg.mean() == pytest.approx(etco2_mmhg, rel=0.01)
    assert at(recording, labels.t_etco2_s) == pytest.approx(labels.etco2_mmhg, rel=0.005)
    feet_s = labels.t_exp_s[:-1]
    assert at(recording, feet_s) == pytest.approx(2, abs=0.002 * etco2_mmhg)
    assert (at(recording, feet_s + 0.1) > 2 + 0.005 * etco2_mmhg).all()


def test_each_grade_of_severity_lowers_the_middle_of_the_plateau():
    middles = []
    for severity in range(1, 11):
        recording, labels = simulate(duration_s=8, severity=severity, **IDEAL)
        middles.append(at(recording, (labels.t_exp_s[0] + labels.t_insp_s[0]) / 2))
    assert (np.diff(middles) < -0.5).all()


def test_an_apnea_is_flat_and_ends_on_time():
    recording, labels = simulate(apnea=[(30, 50), (45, 70)], **IDEAL)
    [(t0_s, t1_s)] = spans(labels, "apnea")
    assert t0_s in labels.t_insp_s and 25 < t0_s <= 30
    assert t1_s == 70 == labels.t_exp_s[labels.t_exp_s > t0_s][0]
    assert np.ptp(recording.co2_mmhg[3200:7000]) == 0


def test_an_apnea_may_fill_the_recording():
    recording, labels = simulate(apnea=[(0, 999)], **IDEAL)
    assert len(labels.t_exp_s) == 0 and np.ptp(recording.co2_mmhg) == 0


def test_episodes_recur_and_a_cough_is_no_breath():
    _, labels = simulate("cough", duration_s=360)
    coughs = spans(labels, "cough")
    assert len(coughs) == 6 and coughs == spans(labels, "poor")
    assert not any(t0_s <= t_s < t1_s for t_s in labels.t_exp_s for t0_s, t1_s in coughs)


def test_the_seed_draws_a_scenario_s_sizes_and_an_option_fixes_them():
    def sizes(seed, **settings):
        _, labels = simulate("very-slow-and-high", duration_s=300, seed=seed, **settings)
        assert labels.etco2_mmhg[:6] == pytest.approx(38, abs=2), "it begins as ordinary breathing"
        return 60 / np.diff(labels.t_exp_s)[-5:].mean(), labels.etco2_mmhg[-5:].mean()

    rates, levels = np.transpose([sizes(seed) for seed in range(12)])
    assert 2 < rates.min() < rates.max() - 0.7 < 3
    assert 57 < levels.min() < levels.max() - 10 < 71
    assert sizes(0, rr_bpm=4, etco2_mmhg=90) == pytest.approx((4, 90), rel=0.05)


def test_clusters_keep_the_mean_rate():
    _, labels = simulate(duration_s=200, rr_bpm=5, cluster=3, cluster_bpm=20, variability=0)
    assert np.diff(labels.t_exp_s)[:6] == pytest.approx([3, 3, 30] * 2)


def test_inspired_co2_steps_up_and_down():
    recording, labels = simulate("gas-challenge", fico2_mmhg=40, **IDEAL)
    troughs = at(recording, labels.t_exp_s)
    inhaling = (labels.t_exp_s >= 30) & (labels.t_exp_s < 96)
    assert troughs == pytest.approx(np.where(inhaling, 40, 0.3), abs=0.1)
    assert 44 <= labels.etco2_mmhg[inhaling[: len(labels.etco2_mmhg)]].mean() <= 49
    assert spans(labels, "rebreathing") == [(30, 96)]


def test_an_apnea_may_hold_gas_and_a_heartbeat():
    settings = {"apnea_level_mmhg": 5, "apnea_ripple_mmhg": 7, "heart_bpm": 90}
    recording, _ = simulate(apnea=[(30, 80)], **settings, **IDEAL)
    held = recording.co2_mmhg[4000:7000]
    assert (held.min(), held.max()) == pytest.approx((5.3, 12.3), abs=0.05)
    assert np.count_nonzero(np.diff((held > 8.8).astype(int)) == 1) == 45


def test_the_sensor_changes_the_wave_and_not_the_truth():
    ideal, truth = simulate(**IDEAL)
    sensed, labels = simulate(noise_mmhg=2, drift_mmhg=6, resolution_mmhg=0.5)
    assert np.array_equal(truth.etco2_mmhg, labels.etco2_mmhg)
    error = sensed.co2_mmhg - ideal.co2_mmhg - np.linspace(0, 6, 12000)
    assert (error.mean(), error.std()) == pytest.approx((0, 2), abs=0.06)
    assert not (sensed.co2_mmhg % 0.5).any()


def test_lag_follows_a_ramp_as_a_first_order_system_does():
    time_s = np.arange(200) / 20
    lagged = add_lag(Recording(5 + time_s, 20), 0.8).co2_mmhg
    assert lagged == pytest.approx(5 + time_s - 0.8 * (1 - np.exp(-time_s / 0.8)))


def test_lag_keeps_gaps_and_its_input():
    wave = np.array([np.nan, 1, 1, np.nan, 7, 9])
    lagged = add_lag(Recording(wave, 20), 1).co2_mmhg
    assert lagged[:5] == pytest.approx(wave[:5], nan_ok=True)
    assert lagged[5] < 7.1 and wave[5] == 9


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": "wheeze"}, "not a scenario"),
        ({"rr": 12}, "rr_bpm"),
        ({"rr_bpm": float("nan")}, "0.5 to 150"),
        ({"severity": "high"}, "1 to 10"),
        ({"fico2_mmhg": 40}, "not below"),
        ({"duration_s": 1e12}, "duration_s"),
        ({"apnea": (60, 90)}, "list of spans"),
        ({"apnea": [(200, 230)]}, "not within"),
    ],
)
def test_impossible_settings_are_refused(arguments, words):
    with pytest.raises(CapnoError, match=words):
        simulate(**arguments)

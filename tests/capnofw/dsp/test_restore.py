import numpy as np
import pytest

from capnofw.dsp.records import MISSING
from capnofw.ui.washout import RiseTimer
from capnokit.analysis import analyze
from capnokit.errors import CapnoError
from capnokit.recording import Recording
from capnokit.resample import to_samples
from capnokit.rise_time import restored
from capnokit.simulator import add_lag, simulate
from tests.shapes import RISE_MS_PER_S
from tests.waves import trapezoids


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
@pytest.mark.parametrize("lag_s", [0.2, 0.8, 2.2])
def test_the_restored_wave_is_the_true_one_with_no_delay(rate_hz, lag_s):
    true = simulate("obstruction", duration_s=30, rate_hz=rate_hz, noise_mmhg=0)[0]
    error = restored(add_lag(true, lag_s), round(RISE_MS_PER_S * lag_s)).co2_mmhg - true.co2_mmhg
    assert np.isnan(error).sum() <= 0.4 * rate_hz
    assert np.nanmedian(abs(error)) < 0.15 and np.nanmax(abs(error)) < 4.5


def test_nothing_is_restored_across_a_gap():
    lagging = add_lag(simulate(duration_s=20, rate_hz=20)[0], 0.5)
    lagging.co2_mmhg[200:210] = np.nan
    assert np.isnan(restored(lagging, 1100).co2_mmhg[197:213]).all()


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
def test_levels_and_shape_are_those_of_a_quick_sensor(rate_hz):
    true = simulate(severity=4, rr_bpm=22, rate_hz=rate_hz)[0]
    quick = analyze(true)
    lagging = analyze(add_lag(true, 0.8))
    undone = analyze(add_lag(true, 0.8), rise_time_ms=1758)
    assert "fico2_high" in [alarm.name for alarm in lagging.alarms] and not undone.alarms
    assert undone.summary.etco2_mmhg == pytest.approx(quick.summary.etco2_mmhg, abs=1.5)
    assert undone.summary.fico2_mmhg < 1
    assert not any(w["regular"] for w in lagging.windows) and undone.windows[3]["regular"]
    assert undone.screening.late_rise == pytest.approx(quick.screening.late_rise, abs=0.02)


@pytest.mark.parametrize("noise_mmhg", [0.1, 0.3])
@pytest.mark.parametrize("rr_bpm", [9, 18])
def test_neither_magnified_noise_nor_a_brief_inspiration_spoils_breaths(rr_bpm, noise_mmhg):
    settings = {"rr_bpm": rr_bpm, "expiratory_share": 0.8, "variability": 0.12, "rate_hz": 20}
    seen = simulate(lag_s=0.8, noise_mmhg=noise_mmhg, **settings)[0]
    assert analyze(seen, rise_time_ms=1758).breath_arrays()["usable"].mean() > 0.85


@pytest.mark.parametrize("scenario", ["healthy", "obstruction", "apnea-with-heartbeat"])
def test_an_absurd_rise_time_changes_no_alarm_and_gives_no_verdict(scenario):
    recording = simulate(scenario, rate_hz=20, noise_mmhg=0.3)[0]
    right, wrong = analyze(recording), analyze(recording, rise_time_ms=5000)
    assert [alarm.name for alarm in wrong.alarms] == [alarm.name for alarm in right.alarms]
    assert len(wrong.breaths) == len(right.breaths)
    assert wrong.summary.etco2_mmhg == pytest.approx(right.summary.etco2_mmhg, abs=1)
    assert wrong.screening.result == "withheld"


@pytest.mark.parametrize("rise_time_ms", [-1, 0.8, 5001, float("nan"), "800"])
def test_an_impossible_rise_time_is_refused(rise_time_ms):
    with pytest.raises(CapnoError, match="in milliseconds"):
        analyze(simulate(duration_s=5)[0], rise_time_ms=rise_time_ms)


def timed(wave, lag_s, rate_hz=20, lost=()):
    noise = np.random.default_rng(0).normal(0, 0.1, len(wave))
    seen = add_lag(Recording(wave, rate_hz), lag_s).co2_mmhg + noise
    samples = to_samples(Recording(seen, rate_hz), rate_hz)
    samples[list(lost)] = MISSING
    timer = RiseTimer(rate_hz)
    for sample in samples.tolist():
        timer.sample(sample)
    return timer


def blows(count, period_s=14, rate_hz=20, **shape):
    return np.roll(trapezoids(count, period_s, share=0.25, rate_hz=rate_hz, **shape), -8 * rate_hz)


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
@pytest.mark.parametrize("zero_error_mmhg", [-1, 0, 1.5])
@pytest.mark.parametrize("lag_s", [0.3, 0.8, 1.6])
def test_the_guided_measurement_finds_the_rise_time(lag_s, zero_error_mmhg, rate_hz):
    timer = timed(blows(3, rate_hz=rate_hz, base=zero_error_mmhg), lag_s, rate_hz)
    assert timer.result_ms() == pytest.approx(RISE_MS_PER_S * lag_s, rel=0.06)


def test_it_gives_no_figure_from_too_few_hurried_broken_or_differing_tries():
    assert timed(blows(2), 0.8).result_ms() is None
    hurried = timed(trapezoids(20, 3, rate_hz=20), 0.8)
    assert hurried.spoiled and not hurried.times_ms
    assert len(timed(blows(3), 0.8, lost=[140]).times_ms) == 2
    sluggish = np.concatenate([blows(2), blows(1, edge_s=3)])
    assert len(timed(sluggish, 0.3).times_ms) == 3 and timed(sluggish, 0.3).result_ms() is None

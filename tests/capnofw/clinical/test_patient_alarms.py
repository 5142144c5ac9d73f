import numpy as np
import pytest

from capnofw.clinical.monitor import Monitor
from capnofw.clinical.vitals import Vitals
from capnofw.dsp.records import MISSING
from tests.waves import flat, run, trapezoids


def spans(analysis):
    return [(alarm.name, alarm.t0_s, alarm.t1_s) for alarm in analysis.alarms]


def near(t_s, within_s=0.6):
    return pytest.approx(t_s, abs=within_s)


def test_normal_breathing_raises_nothing():
    assert run(trapezoids(30)).alarms == []


def test_no_breath_is_held_until_a_whole_breath():
    analysis = run(trapezoids(5), flat(40), trapezoids(5))
    assert spans(analysis) == [("no_breath", near(40), near(64))]


def test_no_breath_when_co2_is_stuck_high():
    assert spans(run(trapezoids(5), flat(2), flat(60, 38))) == [("no_breath", near(42), None)]


def test_no_breath_when_there_never_was_one_and_with_another_timeout():
    assert spans(run(flat(40), limits={"no_breath_s": 30})) == [("no_breath", near(30), None)]


def test_an_irregular_signal_does_not_suppress_no_breath():
    analysis = run(trapezoids(4), np.random.default_rng(0).normal(20, 4, 6000))
    assert not any(window["regular"] for window in analysis.windows[1:])
    assert spans(analysis) == [("no_breath", near(36, 1.5), None)]


def test_a_silent_sensor_is_not_apnea_and_does_not_end_it():
    assert run(trapezoids(5), flat(60, np.nan), trapezoids(5)).alarms == []
    assert spans(run(flat(25), flat(30, np.nan), flat(5))) == [("no_breath", near(20), None)]


@pytest.mark.parametrize(
    ("name", "wave"),
    [
        ("etco2_high", {"top": 60}),
        ("etco2_low", {"top": 18}),
        ("rr_high", {"period_s": 1.5}),
        ("rr_low", {"period_s": 20}),
        ("fico2_high", {"base": 12}),
    ],
)
def test_a_limit_alarm_starts_and_ends(name, wave):
    abnormal = trapezoids(8, **wave)
    end_s = 24 + len(abnormal) / 100
    ((found, t0_s, t1_s),) = spans(run(trapezoids(6), abnormal, trapezoids(8)))
    assert found == name
    assert 29 < t0_s <= 30 + 4 * wave.get("period_s", 4)
    assert end_s < t1_s <= end_s + 20.5


def test_no_chatter_at_a_limit():
    tops = 50.5 + np.random.default_rng(0).uniform(-0.8, 0.8, 60)
    analysis = run(*(trapezoids(1, top=top) for top in tops))
    assert [(a.name, a.t1_s) for a in analysis.alarms] == [("etco2_high", None)]


def test_one_odd_breath_raises_nothing():
    assert run(trapezoids(5), trapezoids(1, top=70), trapezoids(5)).alarms == []


def shown(monitor, *pieces):
    for value in np.concatenate(pieces):
        monitor.step(MISSING if np.isnan(value) else round(100 * value))
    return monitor.vitals.etco2_mmhg_e2, monitor.vitals.rr_bpm_e2


def test_etco2_shows_after_one_breath_and_rate_after_three():
    monitor = Monitor(100)
    assert shown(monitor, flat(1)) == (None, None)
    assert shown(monitor, trapezoids(1), flat(1)) == (3800, None)
    assert shown(monitor, trapezoids(1), flat(1)) == (3800, None)
    assert shown(monitor, trapezoids(1), flat(1)) == (3800, 1200)


@pytest.mark.parametrize("after", [flat(21), flat(26, 38), flat(2.5, np.nan)])
def test_stale_values_are_blanked(after):
    monitor = Monitor(100)
    assert shown(monitor, trapezoids(5), flat(1)) == (3800, 1500)
    assert shown(monitor, after) == (None, None)


def test_upstrokes_that_never_become_breaths_do_not_hide_apnea():
    vitals = Vitals()
    for quarter in range(100):
        if quarter % 20 == 0:
            vitals.on_upstroke()
        vitals.on_quarter_second(False, 80)
    assert vitals.quiet == 100
    assert vitals.breathing  # so zeroing is still refused

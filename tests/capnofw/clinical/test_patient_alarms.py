import numpy as np
import pytest

from capnofw.clinical.limits import LIMITS
from capnokit.models import ModelSet
from tests.waves import flat, run, trapezoids


def spans(analysis):
    return [(alarm.name, alarm.t0_s, alarm.t1_s) for alarm in analysis.alarms]


def near(t_s, within_s=0.6):
    return pytest.approx(t_s, abs=within_s)


def test_normal_breathing_raises_nothing():
    assert run(trapezoids(30)).alarms == []


def test_no_breath_is_held_until_the_second_breath():
    analysis = run(trapezoids(5), flat(40), trapezoids(5))
    assert spans(analysis) == [("no_breath", near(40), near(68))]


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
    period_s = wave.get("period_s", 4)
    abnormal = trapezoids(max(8, round(30 / period_s)), **wave)
    end_s = 24 + len(abnormal) / 100
    ((found, t0_s, t1_s),) = spans(run(trapezoids(6), abnormal, trapezoids(8)))
    assert found == name
    assert 29 < t0_s <= 24 + max(25, 3.5 * period_s)
    assert end_s < t1_s <= end_s + 30


def test_no_chatter_at_a_limit():
    tops = 50.5 + np.random.default_rng(0).uniform(-0.8, 0.8, 60)
    analysis = run(*(trapezoids(1, top=top) for top in tops))
    assert [(a.name, a.t1_s) for a in analysis.alarms] == [("etco2_high", None)]


def test_one_odd_breath_raises_nothing():
    assert run(trapezoids(5), trapezoids(1, top=70), trapezoids(5)).alarms == []


def test_a_burst_of_quick_breaths_raises_nothing():
    assert run(trapezoids(8), trapezoids(6, 1.2), trapezoids(8)).alarms == []


@pytest.mark.parametrize("height", [12, 38])
def test_one_stray_hump_does_not_end_no_breath(height):
    stray = trapezoids(1, top=height)
    analysis = run(trapezoids(5), flat(30), stray, flat(30), stray, flat(30))
    assert [span for span in spans(analysis) if span[0] == "no_breath"] == [
        ("no_breath", near(40), None)
    ]


def test_tall_humps_that_are_no_breaths_do_not_hide_apnea():
    humps = trapezoids(20, 3)
    analysis = run(humps, models=ModelSet(hump_score=lambda inputs: -1))
    assert spans(analysis) == [("no_breath", near(21, 1.1), None)]


def test_a_slow_expiration_that_began_in_time_is_waited_for():
    analysis = run(trapezoids(5), flat(15), trapezoids(1, 10, share=0.8), trapezoids(3))
    assert "no_breath" not in [alarm.name for alarm in analysis.alarms]


def test_slow_and_high_alarms_hold_through_apnea_and_the_others_end():
    analysis = run(trapezoids(8, 14, top=65, base=12), flat(200, 12))
    ends = {alarm.name: alarm.t1_s for alarm in analysis.alarms}
    assert ends == {"etco2_high": None, "rr_low": None, "no_breath": None, "fico2_high": near(132)}


def test_a_pause_that_is_over_does_not_start_rr_low():
    analysis = run(trapezoids(8), flat(70), trapezoids(15))
    assert [alarm.name for alarm in analysis.alarms] == ["no_breath"]


def test_a_limit_that_is_broken_most_of_the_time_alarms_without_a_break():
    spells = [trapezoids(14, 1.6), trapezoids(4, 2.6)] * 6
    analysis = run(*spells)
    assert min(row["rr_bpm"] or 99 for row in analysis.vitals) < 29
    assert [(alarm.name, alarm.t1_s) for alarm in analysis.alarms] == [("rr_high", None)]


@pytest.mark.parametrize("period_s", [1.2, 2, 4, 7, 10, 13])
@pytest.mark.parametrize("top", [0, 4, 12, 22])
@pytest.mark.parametrize("last_top", [38, 48])
def test_a_sudden_loss_of_co2_alarms_within_20_s(period_s, top, last_top):
    before = np.concatenate([trapezoids(7), trapezoids(1, top=last_top)])
    analysis = run(before, trapezoids(round(40 / period_s), period_s, top=top), rate_hz=100)
    onset_s = min(a.t0_s for a in analysis.alarms if a.name in ("etco2_low", "no_breath"))
    assert 32 < onset_s <= 32 + 20


@pytest.mark.parametrize("seed", range(150))
def test_no_setting_lets_slow_breathing_pass_in_silence(seed):
    random = np.random.default_rng(seed)
    limits = {name: int(random.integers(low, high + 1)) for name, (_, low, high) in LIMITS.items()}
    # Half the draws are the corner where a gap would be: a low rate limit, and a long wait.
    lowest = int(random.integers(1, 5) if seed % 2 else np.exp(random.uniform(0, np.log(101))))
    limits |= {"rr_low_bpm": lowest, "rr_high_bpm": max(limits["rr_high_bpm"], lowest + 1)}
    limits |= {"no_breath_s": 60} if seed % 4 == 1 else {}
    # Nothing else may come to the rescue.
    limits |= {"etco2_high_mmhg": 150, "etco2_low_mmhg": 0, "fico2_high_mmhg": 60}
    # The alarm allows 4 % for measuring, and an average over uneven breaths wavers by some more.
    cluster = int(random.choice([1, 1, 2, 3, 4, 5, 8]))
    nearest = 0.95 if cluster == 1 else 0.9
    rr_bpm = lowest * random.choice([nearest, random.uniform(0.2, nearest)])
    cycle_s = 60 * cluster / rr_bpm
    period_s = min(60 / rr_bpm, random.uniform(2, 12))
    breaths = trapezoids(cluster, period_s, rate_hz=20)
    cycle = np.concatenate([breaths, flat(max(0, cycle_s - len(breaths) / 20), rate_hz=20)])
    settled_s = 3 * cycle_s + 60
    cycles = int(np.ceil((settled_s + 2 * cycle_s) / cycle_s))
    alarms = run(*[cycle] * cycles, rate_hz=20, limits=limits).alarms

    last_s = np.linspace(cycles - 1, cycles, 100, endpoint=False) * len(cycle) / 20
    sounding = [any(a.t0_s <= t < (a.t1_s or np.inf) for a in alarms) for t in last_s]
    assert {alarm.name for alarm in alarms} & {"rr_low", "no_breath"}
    assert all(sounding) if cluster == 1 else any(sounding)

import numpy as np
import pytest

from capnofw.clinical.levels import Levels
from capnokit.results import Analysis, Screening
from capnokit.shown import shown_at
from tests.waves import flat, run, trapezoids


def at(analysis, number, *times_s):
    return [
        None if value != value else value for value in shown_at(analysis.vitals, number, times_s)
    ]


def test_etco2_shows_after_one_breath_and_rate_after_three():
    analysis = run(flat(1), *[trapezoids(1), flat(1)] * 3)
    assert at(analysis, "etco2_mmhg", 4, 6) == [None, 38]
    assert at(analysis, "rr_bpm", 6, 11, 16) == [None, None, 12]


@pytest.mark.parametrize(
    "after", [flat(21), flat(26, 38), flat(2.5, np.nan), np.resize([0] * 30 + [np.nan] * 150, 2300)]
)
def test_stale_values_are_blanked(after):
    analysis = run(trapezoids(5), flat(1), after)
    assert [[row["etco2_mmhg"], row["fico2_mmhg"]] for row in analysis.vitals][-2:] == [
        [38, 0],
        [None, None],
    ]
    assert analysis.vitals[-1]["rr_bpm"] is None


def test_there_is_a_row_for_each_change_and_no_other():
    rows = [(row["etco2_mmhg"], row["rr_bpm"]) for row in run(trapezoids(40)).vitals]
    assert rows == [(38, None), (38, 15)]


def test_the_rate_falls_during_a_pause():
    analysis = run(trapezoids(10), flat(59), limits={"no_breath_s": 60})
    # Five intervals of 4 s, and the pause.
    assert at(analysis, "rr_bpm", 44, 50.5, 80.5) == pytest.approx([15, 12, 6], abs=0.2)


@pytest.mark.parametrize("rr_bpm", [1, 1.5, 2.3, 4])
def test_very_slow_breathing_shows_its_rate_after_two_pauses(rr_bpm):
    cycle = [trapezoids(1), flat(60 / rr_bpm - 4)]
    analysis = run(trapezoids(10), *cycle * 5, limits={"no_breath_s": 60})
    times_s = np.arange(45 + 120 / rr_bpm, analysis.duration_s)
    assert at(analysis, "rr_bpm", *times_s) == pytest.approx([rr_bpm] * len(times_s), abs=0.05)


@pytest.mark.parametrize("cluster", [2, 3])
def test_clusters_show_their_mean_rate_throughout(cluster):
    cycle = [trapezoids(cluster, 2.5), flat(cluster * 7.5)]
    analysis = run(*cycle * 8, limits={"no_breath_s": 30})
    rates = at(analysis, "rr_bpm", *np.arange(90, analysis.duration_s))
    assert rates == pytest.approx([6] * len(rates), abs=0.1)


def test_coughing_is_no_pause_but_a_heartbeat_is_no_cough():
    puffs = np.sin(np.pi * np.arange(250) / 50) ** 2
    breaths = trapezoids(3)
    coughing = run(trapezoids(6), *[flat(1), 28 * puffs, breaths[100:]] * 6)
    assert (coughing.summary.breaths, coughing.summary.rr_bpm) == pytest.approx((24, 15), abs=0.3)
    beating = run(*[trapezoids(1), 15 * puffs[:200]] * 12)
    assert (beating.summary.breaths, beating.summary.rr_bpm) == pytest.approx((12, 10), abs=0.3)


def test_a_puff_after_every_breath_does_not_freeze_the_rate():
    def cycle(period_s):
        return [
            trapezoids(1, period_s - 1.3),
            flat(0.8),
            25 * np.sin(np.pi * np.arange(50) / 50) ** 2,
        ]

    analysis = run(trapezoids(6, 8), *cycle(4) * 20)
    assert len(analysis.breaths) == 26
    assert at(analysis, "rr_bpm", 120) == pytest.approx([15], abs=0.5)


def test_a_sudden_rise_of_rate_is_followed():
    assert at(run(trapezoids(10), trapezoids(30, 1.2)), "rr_bpm", 57) == pytest.approx([50], abs=1)


def test_after_a_long_break_the_rate_starts_afresh():
    analysis = run(trapezoids(5), flat(200), trapezoids(4), flat(1))
    assert at(analysis, "rr_bpm", 225, 229, 233) == [None, None, 15]


def test_a_rate_that_gaps_keep_from_being_measured_is_blanked():
    broken = trapezoids(15, 3)
    broken[np.add.outer(300 * np.arange(15), np.arange(30, 55))] = np.nan
    analysis = run(trapezoids(6), broken)
    assert at(analysis, "rr_bpm", 24, 65) == [15, None]
    assert at(analysis, "etco2_mmhg", 65) == [38]


def test_etco2_stays_with_the_deep_breaths_and_follows_a_true_drop():
    diluted = [trapezoids(3, 7, top=30, share=0.3), trapezoids(1, 7, top=62)] * 4
    analysis = run(*diluted, trapezoids(8, top=62), trapezoids(8, top=40))
    assert set(at(analysis, "etco2_mmhg", *range(29, 157))) == {62}
    assert at(analysis, "etco2_mmhg", 159.5) == [40]


def test_inspired_co2_is_the_lowest_recent_trough():
    analysis = run(*[trapezoids(1), trapezoids(1, base=10)] * 6)
    assert {row["fico2_mmhg"] for row in analysis.vitals} == {0}


def test_levels_outlast_the_range_of_their_clock():
    levels = Levels()
    for now_ms, etco2 in ((2**31 - 3000, 4000), (2**31 + 1000, 3900)):
        levels.add(now_ms, etco2, 0)
        levels.update(now_ms, 0)
    assert levels.etco2_mmhg_e2 == 4000
    levels.update(2**31 + 12_000, 0)
    assert levels.etco2_mmhg_e2 == 3900


def test_a_summary_weighs_time_and_says_what_it_left_out():
    analysis = run(trapezoids(20, 6), trapezoids(45, 1, top=28), flat(50))
    summary = analysis.summary
    assert (summary.breaths, summary.rr_bpm, summary.etco2_mmhg) == pytest.approx(
        (65, 10, 38), rel=0.1
    )
    assert (summary.left_out_s, summary.rr_left_out_s) == pytest.approx((36, 48), abs=0.5)


def test_an_analysis_made_of_breaths_alone_still_has_a_summary():
    breaths = [{"etco2_mmhg": level, "rr_bpm": None, "fico2_mmhg": 0} for level in (30, 40, 41)]
    summary = Analysis("a", 10, 100, breaths, [], [], Screening("withheld", None, "")).summary
    assert (summary.etco2_mmhg, summary.rr_bpm, summary.left_out_s) == (40, None, 0)

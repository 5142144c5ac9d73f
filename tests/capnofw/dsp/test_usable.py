import numpy as np
import pytest

from capnokit.analysis import analyze
from capnokit.simulator import simulate
from tests.shapes import uneven_breathing
from tests.waves import flat, run, trapezoids


def flaws(analysis):
    return [breath["flaw"] for breath in analysis.breaths]


@pytest.mark.parametrize("severity", [1, 5, 10])
@pytest.mark.parametrize(("rr_bpm", "rate_hz"), [(4, 20), (8, 100), (20, 50), (40, 100), (40, 20)])
def test_clean_breaths_are_usable_at_any_rate_and_shape(rr_bpm, rate_hz, severity):
    analysis = analyze(simulate(rr_bpm=rr_bpm, rate_hz=rate_hz, severity=severity)[0])
    usable = analysis.breath_arrays()["usable"][:-1]  # The last may be cut off.
    assert len(usable) >= 7 and usable.mean() >= 0.95


@pytest.mark.parametrize("fin", [False, True])
def test_a_swallow_costs_its_own_breath_and_no_other(fin):
    recording, swallows_s = uneven_breathing(12, fin, seed=3, swallow_share=0.25)
    breaths = analyze(recording).breaths
    starts_s = np.array([breath["t_exp_s"] for breath in breaths])
    swallowed = {
        np.searchsorted(starts_s, t) - 1 for t in swallows_s if t < breaths[-1]["t_insp_s"]
    }
    assert len(swallowed) >= 2
    assert {i for i, breath in enumerate(breaths) if not breath["usable"]} == swallowed


@pytest.mark.parametrize(
    ("scenario", "flaw"),
    [
        ("cleft", "notched"),
        ("cardiac", "notched"),
        ("bifid-plateau", "stepped"),
        ("leaking-line", "stepped"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_dented_plateau_is_named(scenario, flaw, seed):
    assert set(flaws(analyze(simulate(scenario, seed=seed)[0]))[:-1]) == {flaw}


def test_other_flaws_are_named():
    assert set(flaws(run(trapezoids(30, 1.0)))) == {"short"}
    assert set(flaws(run(trapezoids(8, top=6)))) == {"small"}
    assert set(flaws(run(trapezoids(3, 22, share=0.8)))) == {"long"}
    sagging = np.interp(np.arange(2400) % 600, [0, 100, 120, 200, 500, 510], [0, 0, 40, 40, 25, 0])
    assert set(flaws(run(sagging))) == {"sagging"}
    wave = trapezoids(4)
    wave[950:958] = np.nan  # in the third upstroke
    assert flaws(run(wave, flat(1))) == [None, None, "gap", None]


@pytest.mark.parametrize("odd", [trapezoids(1, top=24), trapezoids(1, top=55), trapezoids(1, 11)])
def test_a_clean_breath_unlike_its_neighbours_is_left_out(odd):
    found = flaws(run(trapezoids(4), odd, trapezoids(4), flat(1)))
    assert found == [*[None] * 4, "unlike", *[None] * 4]


def test_a_lasting_change_of_shape_costs_one_breath():
    found = flaws(analyze(simulate("healthy-then-fin", duration_s=160)[0]))
    assert found[:-1].count("unlike") == 1 and set(found[:-1]) == {None, "unlike"}


def test_diluted_breaths_do_not_vouch_for_each_other():
    analysis = analyze(simulate(deep_breaths=3, diluted_breaths=2, diluted_share=0.6)[0])
    assert all(breath["usable"] == (breath["etco2_mmhg"] > 30) for breath in analysis.breaths[:-1])


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
def test_late_rise_is_the_share_of_the_height_after_the_knee(rate_hz):
    # Up to 30 mmHg in 0.2 s, and on to 40 in 3 s more.
    time_s = np.arange(30 * rate_hz) / rate_hz
    wave = np.interp(time_s % 6, [0, 1, 1.2, 4.2, 4.4, 6], [0, 0, 30, 40, 0, 0])
    knee_mmhg, top_mmhg = np.interp([1.03 + 0.85, 4.05], [1.2, 4.2], [30, 40])
    found = run(wave, rate_hz=rate_hz).breath_arrays()["late_rise"]
    assert found == pytest.approx([1 - knee_mmhg / top_mmhg] * 5, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "regular"),
    [({"rr_bpm": 5}, True), ({"cleft_depth": 0.35}, False), ({"step_share": 0.3}, False)],
)
def test_windows_follow_their_breaths(settings, regular):
    verdicts = [window["regular"] for window in analyze(simulate(**settings)[0]).windows]
    assert verdicts.count(regular) >= 7

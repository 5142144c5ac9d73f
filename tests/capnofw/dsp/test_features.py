import math

import numpy as np
import pytest
from scipy.integrate import simpson

from capnofw.dsp.fixed import atan_deg_e1, root_x128, scaled_ratio
from capnokit.simulator import simulate
from tests.waves import flat, run, trapezoids

CORNERS_S = [0, 1.0, 1.6, 4.6, 5.1, 6]
CORNERS_MMHG = [0, 0, 30, 39, 0, 0]


def area(t0_s, t1_s):
    t = np.linspace(t0_s, t1_s, 2001)
    return simpson(np.interp(t, CORNERS_S, CORNERS_MMHG), x=t)


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
def test_breath_features_match_the_geometry(rate_hz):
    one = np.interp(np.arange(6 * rate_hz) / rate_hz, CORNERS_S, CORNERS_MMHG)
    breath = run(one, one, one, rate_hz=rate_hz).breaths[1]
    up4, up10, down10, down4 = 1.08, 1.2, 5.1 - 10 / 78, 5.1 - 4 / 78
    tilt, up, down = (math.degrees(math.atan(slope / 25)) for slope in (3, 50, 78))
    expected = {
        "etco2_mmhg": (39, 0.01),
        "rr_bpm": (10, 0.001),
        "ar1_mmhg_s": (area(up4, up10), 0.02),
        "ar2_mmhg_s": (area(down10, down4), 0.03),
        "ar1_ar2_mmhg_s": (area(up4, up10) + area(down10, down4), 0.02),
        "ar3_mmhg_s": (area(up4, 4.6), 0.025),
        "ar4_mmhg_s": (area(up4, down4), 0.005),
        "dco2_dt_mmhg_per_s": (35 / (4.6 - up4), 0.02),
        "s1_mmhg_per_s": (50, 0.02),
        "s2_mmhg_per_s": (3, 0.04),
        "s3_mmhg_per_s": (3, 0.04),
        "sr_percent": (6, 0.05),
        "alpha_deg": (180 - up + tilt, 0.005),
        "beta_deg": (180 - tilt - down, 0.005),
        "rise_time_s": (3.3 - 1.078, 0.03),
        "fall_time_s": (0.4, 0.02),
        "plateau_slope_per_s": (3 / 39, 0.02),
        "fullness": (area(1.078, 4.6) / 39 / 3.522, 0.01),
        "knee_level": ((30 + 3 * 0.59) / 39, 0.01),
    }
    for name, (value, tolerance) in expected.items():
        assert breath[name] == pytest.approx(value, rel=tolerance), name


def test_areas_are_undefined_when_the_wave_stays_above_4_mmhg():
    breath = run(trapezoids(3, base=6)).breaths[1]
    assert breath["fico2_mmhg"] == pytest.approx(6)
    assert [breath[f"ar{n}_mmhg_s"] for n in range(1, 5)] == [None] * 4


def test_a_fast_upstroke_stays_fast():
    assert run(trapezoids(3, edge_s=0.1)).breaths[1]["rise_time_s"] < 0.12


def oracle(samples):
    c = (samples - np.nanmin(samples)) / (np.nanmax(samples) - np.nanmin(samples))
    sd0, sd1, sd2 = (np.nanstd(np.diff(c, order)) * 20**order for order in range(3))
    return {
        "activity": sd0**2,
        "mad": np.nanmean(np.abs(c - np.nanmean(c))),
        "mobility": sd1 / sd0,
        "complexity": sd2 * sd0 / sd1**2,
    }


def hard_windows():
    random = np.random.default_rng(0)
    t = np.arange(300)
    gapped = trapezoids(5, 3.0, rate_hz=20)
    gapped[[20, 21, 22, 100, 299]] = np.nan
    yield from (gapped, 153.8 * (t % 2) - 9.9 * (1 - t % 2), 150.0 * (t > 170), 150.0 * (t == 9))
    yield from (t * 0.5 + random.normal(0, 0.1, 300), 0.03 * (t == 9), 70 + 70 * np.sin(t / 20))
    yield from (random.normal(60, sd, 300) for sd in (0.01, 0.3, 20))
    for scenario in ("healthy", "obstruction", "speech", "noise", "hyperventilation"):
        yield simulate(scenario, duration_s=15, rate_hz=20)[0].co2_mmhg


@pytest.mark.parametrize("samples", list(hard_windows()))
def test_window_features_are_within_one_percent_of_floats(samples):
    samples = samples.round(2)
    (window,) = run(samples, rate_hz=20).windows
    for name, value in oracle(samples).items():
        assert window[name] == pytest.approx(value, rel=0.01), name


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_faster_input_is_averaged_down_to_20_hz(rate_hz):
    samples = simulate(duration_s=30, rate_hz=rate_hz)[0].co2_mmhg
    ticks = np.repeat(samples, 100 // rate_hz).reshape(-1, 5).mean(axis=1)
    window = run(samples, rate_hz=rate_hz).windows[1]
    for name, value in oracle(ticks[300:]).items():
        assert window[name] == pytest.approx(value, rel=0.01), name


def test_windows_are_consecutive_and_say_what_they_cannot_measure():
    windows = run(flat(15, 20), flat(14, np.nan), trapezoids(5)).windows
    assert [(w["t0_s"], w["t1_s"]) for w in windows] == [(0, 15), (15, 30), (30, 45)]
    assert [w["activity"] is None for w in windows] == [True, True, False]
    assert [w["regular"] for w in windows[:2]] == [False, None]


def test_fixed_point_helpers():
    random = np.random.default_rng(0)
    for a, b in (2 ** random.uniform(0, 29, (500, 2))).astype(int).tolist():
        assert scaled_ratio(-min(a, b), b, 10000) == pytest.approx(-1e4 * min(a, b) / b, abs=1)
        assert root_x128(a, 0) == pytest.approx(128 * math.sqrt(a), rel=2e-4, abs=1)
        assert atan_deg_e1(a, b) == pytest.approx(10 * math.degrees(math.atan2(a, b)), abs=2)

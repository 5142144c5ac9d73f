import numpy as np
import pytest

from capnokit import CapnoError, analyze, emulate, read, simulate
from capnokit.report import write_report
from tests.capnokit.readers.helpers import assert_wave, notes, refusal, table, wave

T, CO2 = wave()


@pytest.mark.parametrize(
    "heading",
    ["Time / min", "Time/min", "t/min", "Time [min]", "Time in min", "Zeit in Minuten", "time_min"],
)
def test_minutes_however_they_are_written(saved, heading):
    recording = read(saved(table(f"{heading},CO2 / mmHg", np.round(T / 60, 7), CO2)))
    assert_wave(recording, CO2, 50)
    assert not recording.notes


@pytest.mark.parametrize(
    ("heading", "unit_s"), [("Time / s", 1), ("Time (hr)", 3600), ("t/h", 3600)]
)
def test_other_units_of_time(saved, heading, unit_s):
    recording = read(saved(table(f"{heading},CO2 in mmHg", T / unit_s, CO2)))
    assert_wave(recording, CO2, 50)
    assert not recording.notes


def test_a_ratio_is_not_a_time(saved):
    path = saved(table("Volume (L/min),time_s,co2_mmhg", 7 * T, T, CO2))
    assert_wave(read(path), CO2, 50)


@pytest.mark.parametrize("heading", ["Time (ticks)", "Time / d", "Time [10 ms]", "t (1/100 s)"])
def test_a_strange_unit_of_time_is_asked_about(saved, heading):
    path = saved(table(f"{heading},co2_mmhg", 100 * T, CO2))
    assert "not understood" in refusal(path) and "--rate" in refusal(path)
    assert_wave(read(path, rate=50), CO2, 50)


@pytest.mark.parametrize(
    "heading",
    ["CO2 (psi)", "CO2 / Pa", "CO2 [a.u.]", "CO2 (0.1 mmHg)", "CO2 (% x10)", "CO2 in g/m3"],
)
def test_a_strange_unit_of_co2_is_asked_about(saved, heading):
    path = saved(table(f"time_s,{heading}", T, CO2))
    assert "not understood" in refusal(path)
    assert_wave(read(path, unit="mmHg"), CO2, 50)


@pytest.mark.parametrize(
    "headings",
    [
        "Time (elapsed),CO2 (nasal)",
        "Time (s),CO2 (Ch 2)",
        "Time (s),CO2 (0-100 mmHg)",
        "Time (s),CO2 100C (mmHg)",
    ],
)
def test_a_remark_in_brackets_is_no_unit(saved, headings):
    assert_wave(read(saved(table(headings, T, CO2))), CO2, 50)


@pytest.mark.parametrize("unit", [None, "mmHg", "kPa", "percent", "ppm"])
@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("CO2 (V)", CO2 / 7.6),
        ("CO2 [mV]", CO2),
        ("co2_adc", np.rint(25 * CO2)),
        # Mostly a wait, so that most values are possible ones.
        ("CO2", np.where(T > 12, np.rint(35 * CO2), 0)),
    ],
)
def test_volts_and_counts_are_refused_whatever_the_unit(saved, heading, values, unit):
    assert "--calibrate" in refusal(saved(table(f"time_s,{heading}", T, values)), unit=unit)


def test_unnamed_volts_are_not_mmhg(saved):
    assert "--calibrate" in refusal(saved(table("", CO2 / 10)), rate=50, unit="mmHg")


@pytest.mark.parametrize(
    ("readings", "points", "unit"),
    [
        (0.4 + CO2 / 19, ((0.4, 0), (2.4, 38)), None),
        (0.4 + CO2 / 19, ((2.4, 5), (0.4, 0)), "percent"),
        (3000 - 50 * CO2, ((3000, 0), (1000, 40)), "mmHg"),
    ],
)
def test_two_points_calibrate(saved, readings, points, unit):
    recording = read(saved(table("time_s,CO2 (V)", T, readings)), calibration=points, unit=unit)
    assert_wave(recording, CO2, 50)
    assert "calibrated" in notes(recording)


@pytest.mark.parametrize(
    "points", [((1, 0), (1, 38)), ((0, 5), (1, 5)), ((0, 0),), ((0, 0), (1, 1e4))]
)
def test_a_bad_calibration(saved, points):
    assert "--calibrate" in refusal(saved(table("time_s,CO2 (V)", T, CO2 / 19)), calibration=points)


def test_pressure_scales_concentrations_only(saved):
    percent = read(saved(table("time_s,CO2 (%)", T, CO2 / 6.3)), pressure_mmhg=630)
    assert_wave(percent, CO2, 50)
    assert "630 mmHg ambient" in notes(percent)
    mmhg = read(saved(table("time_s,co2_mmhg", T, CO2)), pressure_mmhg=630)
    assert_wave(mmhg, CO2, 50)
    assert "not used" in notes(mmhg)
    with pytest.raises(CapnoError, match="ambient pressure"):
        read(percent.source, pressure_mmhg=84)


@pytest.mark.parametrize("command", ["analyze", "emulate"])
def test_the_flags(capno, saved, command):
    path = saved(table("time_s,CO2 (V)", T, CO2 / 6.3 / 2))
    flags = ("--calibrate", "0=0,2.5=5", "--unit", "percent", "--json")
    (result,) = capno(command, path, *flags, "--pressure", "840hPa").json
    assert result["summary"]["etco2_mmhg"] == pytest.approx(38, abs=0.5)
    assert capno(command, path, *flags, "--pressure", "1013").status == 2
    assert capno(command, path, "--calibrate", "0.4,2.9").status == 2


@pytest.mark.parametrize(
    ("values", "note"),
    [(CO2 - 7, "below zero"), (CO2 + 25, "never falls under"), (3.2 * CO2, "plateau reaches")],
)
def test_levels_that_no_patient_has(saved, values, note):
    assert note in notes(read(saved(table("time_s,co2_mmhg", T, values))))


def saved_wave(saved, values, rate_hz=100):
    return saved(table("time_s,co2_mmhg", np.arange(len(values)) / rate_hz, np.round(values, 2)))


@pytest.mark.parametrize(
    ("scenario", "ceiling"), [("healthy", 22), ("healthy", 35), ("obstruction", 30)]
)
def test_a_clipped_wave_gives_no_level_and_no_shape(saved, tmp_path, scenario, ceiling):
    whole = simulate(scenario, duration_s=90)[0].co2_mmhg
    recording = read(saved_wave(saved, np.minimum(whole, ceiling)))
    assert f"clipped at {ceiling}.0 mmHg" in notes(recording)
    analysis = analyze(recording)
    assert (analysis.screening.result, analysis.screening.code) == ("withheld", "clipped")
    assert analysis.summary.etco2_mmhg is None and analysis.summary.rr_bpm and not analysis.alarms
    assert {(b["flaw"], b["etco2_mmhg"], b["late_rise"]) for b in analysis.breaths} == {
        ("clipped", None, None)
    }
    write_report(analysis, recording, tmp_path / "a.html")
    assert "the wave is clipped" in (tmp_path / "a.html").read_text()


def test_the_emulator_gives_no_verdict_on_a_clipped_wave_either(saved):
    whole = simulate("healthy", duration_s=60)[0].co2_mmhg
    assert emulate(saved_wave(saved, np.minimum(whole, 25))).analysis.screening.code == "clipped"


def test_only_the_breaths_that_reach_the_ceiling_are_clipped(saved):
    whole = simulate("healthy", duration_s=150)[0].co2_mmhg.copy()
    whole[:3000] *= 1.6
    analysis = analyze(saved_wave(saved, np.minimum(whole, 50)))
    clipped = [breath["t_exp_s"] for breath in analysis.breaths if breath["flaw"] == "clipped"]
    assert len(clipped) >= 6 and max(clipped) < 30
    assert analysis.screening.result == "not_obstructive"
    assert analysis.summary.etco2_mmhg == pytest.approx(38, abs=2)


def test_a_smooth_wave_that_is_cut_is_clipped(saved):
    smooth = 19 + 19 * np.tanh(3 * np.sin(np.arange(3000) * np.pi / 200))
    assert read(saved_wave(saved, np.minimum(smooth, 28))).clipped_s
    assert not read(saved_wave(saved, np.round(smooth))).clipped_s


@pytest.mark.parametrize("rate_hz", [20, 100])
def test_a_flat_plateau_is_not_clipped(saved, rate_hz):
    phase_s = np.arange(40 * rate_hz) / rate_hz % 4
    trapezoid = np.interp(phase_s, [1, 1.4, 3, 3.3], [0, 38, 38, 0])
    rounded = 19 - 19 * np.cos(np.pi * trapezoid / 38)
    whole_mmhg = np.round(simulate("healthy", duration_s=60)[0].co2_mmhg[:: 100 // rate_hz])
    for values in (trapezoid, rounded, whole_mmhg):
        assert not read(saved_wave(saved, values, rate_hz)).clipped_s

"""The CO2 wave and its unit are found or asked for, never guessed silently."""

import numpy as np
import pytest

from capnokit import read
from tests.capnokit.readers.helpers import KPA, assert_wave, notes, refusal, table, wave

T, CO2 = wave()
TREND = np.repeat([38, 39, 37, 38], len(T) // 4)


@pytest.mark.parametrize(
    ("heading", "mmhg_per_unit"),
    [("co2_kpa", KPA), ("CO2 [kPa]", KPA), ("CO2 (%)", 7.6), ("%CO2", 7.6), ("CO2 Vol.-%", 7.6),
     ("co2_pct", 7.6), ("CO2ppm", 760e-6), ("pCO2/hPa", KPA / 10)],
)  # fmt: skip
def test_stated_units_are_converted(saved, heading, mmhg_per_unit):
    recording = read(saved(table(f"time_s,{heading}", T, CO2 / mmhg_per_unit)))
    assert_wave(recording, CO2, 50)
    assert ("760 mmHg ambient" in notes(recording)) == (mmhg_per_unit in (7.6, 760e-6))


def test_kpa_and_percent_cannot_be_told_apart(saved):
    path = saved(table("time_s,co2", T, CO2 / KPA))
    assert "--unit kPa or --unit percent" in refusal(path)
    assert_wave(read(path, unit="kPa"), CO2, 50)
    assert_wave(read(path, unit="%"), CO2 / KPA * 7.6, 50)


@pytest.mark.parametrize(("unit", "mmhg_per_unit"), [("mmHg", 1), ("ppm", 760e-6)])
def test_the_only_unit_that_fits_is_taken_with_a_note(saved, unit, mmhg_per_unit):
    recording = read(saved(table("time_s,co2", T, CO2 / mmhg_per_unit)))
    assert_wave(recording, CO2, 50)
    assert f"taken as {unit}" in notes(recording)


def test_numbers_that_nothing_calls_co2_need_every_flag(saved):
    path = saved(table("", CO2))
    assert "--rate" in refusal(path) and "--unit" in refusal(path)
    assert "--unit mmHg" in refusal(path, rate=50)


def test_a_unit_flag_must_agree_with_the_file(saved):
    path = saved(table("time_s,co2_kpa", T, CO2 / KPA))
    assert_wave(read(path, unit="kpa"), CO2, 50)
    assert "in kPa, but --unit says percent" in refusal(path, unit="percent")
    assert "mmHg, kPa, percent or ppm" in refusal(path, unit="psi")


def test_a_unit_that_makes_the_values_impossible_is_refused_and_can_be_overridden(saved):
    path = saved(table("time_s,co2_kpa", T, CO2))
    assert "not plausible for CO2 in kPa" in refusal(path) and "--unit mmHg" in refusal(path)
    recording = read(path, unit="mmHg")
    assert_wave(recording, CO2, 50)
    assert "as --unit says" in notes(recording)


def test_low_values_are_read_with_a_warning(saved):
    assert "peaks at only 5.1 mmHg" in notes(read(saved(table("time_s,co2_mmhg", T, CO2 / KPA))))


def test_an_impossible_spike_is_a_gap(saved):
    recording = read(saved(table("time_s,co2_mmhg", T, np.where(T == 3, 1e300, CO2))))
    assert_wave(recording, np.where(T == 3, np.nan, CO2), 50)


@pytest.mark.parametrize("level", [0, 5, 38, 150])
def test_a_flat_line_is_a_recording(saved, level):
    assert_wave(read(saved(table("time_s,co2_mmhg", T, T * 0 + level))), T * 0 + level, 50)


@pytest.mark.parametrize("pattern", [[0.0], [0.0, 0.1], [38.0, 38.1, 37.9], [0.0, 150.0]])
def test_a_flicker_is_a_recording(saved, pattern):
    values = np.tile(pattern, 400)
    assert_wave(read(saved(table("", values)), rate=20, unit="mmHg"), values, 20)


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("unit", ["mmHg", "kPa"])
def test_three_decimals_are_not_thousands(saved, mark, unit):
    values = np.round(2 + CO2 / 10, 3)
    path = saved(table("", values, row="{:.3f}").replace(".", mark))
    assert_wave(read(path, rate=50, unit=unit), values * (KPA if unit == "kPa" else 1), 50)


def test_thousands_of_ppm_are_not_decimals(saved):
    path = saved(table("co2_ppm", np.rint(CO2 / 760e-6).astype(int), row="{:,}"))
    assert_wave(read(path, rate=50), CO2, 50)


def test_loud_noise_is_a_recording(saved):
    noise = np.random.default_rng(0).normal(0, 15, len(T))
    recording = read(saved(table("time_s,co2_mmhg", T, noise)))
    assert_wave(recording, np.where(noise < -20, np.nan, noise), 50)


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("lost", ["first", "last", "scattered"])
def test_nearly_all_may_be_missing(saved, lost, columns):
    time_s, co2 = wave(100, 40)
    scattered = np.random.default_rng(0).random(len(co2)) < 0.9
    co2[{"first": time_s < 38, "last": time_s > 0.02, "scattered": scattered}[lost]] = np.nan
    path = saved(table("", *(time_s, co2)[-columns:]))
    assert_wave(read(path, unit="mmHg", rate=100 if columns == 1 else None), co2, 100)


@pytest.mark.parametrize("seed", range(8))
def test_rows_marked_missing_keep_their_places_under_jitter(saved, seed):
    chance = np.random.default_rng(seed)
    co2 = np.where(((T > 5) & (T < 8)) | (chance.random(len(T)) < 0.01), np.nan, CO2)
    stamps = np.round(T + chance.uniform(0, 0.012, len(T)), 3)
    assert_wave(read(saved(table("time_s,co2_mmhg", stamps, co2))), co2, 50)


@pytest.mark.parametrize("table_hz", [100, 125, 500])
def test_a_slower_channel_is_not_one_with_gaps(saved, table_hz):
    cells = np.full(20 * table_hz, "", object)
    cells[np.rint(T * table_hz).astype(int)] = CO2
    recording = read(saved(table("time_s,co2_mmhg", np.arange(len(cells)) / table_hz, cells)))
    assert recording.rate_hz == 50
    np.testing.assert_array_equal(recording.co2_mmhg[: len(CO2)], CO2)


def test_two_waves_are_a_choice(saved):
    path = saved(table("time_s,CO2 nasal (mmHg),CO2 oral (mmHg)", T, CO2, CO2 / 2))
    assert "--column, by number or name: 2 (CO2 nasal (mmHg)), 3 (CO2 oral (mmHg))" in refusal(path)
    for column in ("CO2 oral (mmHg)", "co₂_oral", "3", 3):
        assert_wave(read(path, column=column), CO2 / 2, 50)
    assert "'mask'" in refusal(path, column="mask")


def test_another_signal_is_not_taken_for_co2(saved):
    assert "2 (ABP (mmHg))" in refusal(saved(table("time_s,ABP (mmHg)", T, CO2 + 60)))


def test_channels_in_turn_are_not_mixed(saved):
    path = saved(table("time_s,channel,value", T, CO2, row="{0},gas,{1}\n{0},flow,0.3"))
    assert "several signals in turn" in refusal(path, unit="mmHg")
    assert_wave(read(path, unit="mmHg", column="gas"), CO2, 50)


@pytest.mark.parametrize(
    ("heading", "remark"), [("Event", "CO2 for Roe"), ("x", "CO2 mask put on Jane Roe")]
)
def test_a_remark_about_co2_is_not_a_channel(saved, heading, remark):
    remarks = np.where(T < 10, f"{remark} 1", f"{remark} 2")
    assert_wave(
        read(saved(table(f"time_s,value,{heading}", T, CO2, remarks)), unit="mmHg"), CO2, 50
    )


def test_a_file_without_headings_leads_to_its_flags(saved):
    path = saved(table("", T, CO2 / 7.6, 21 - CO2 / 7.6, separator="\t"))
    message = refusal(path)
    assert all(hint in message for hint in ("--column", "--unit", "Column 1 is time"))
    assert_wave(read(path, column="2", unit="percent"), CO2, 50)


@pytest.mark.parametrize(
    "content",
    [
        table("time_s,EtCO2 (mmHg),FiCO2 (mmHg),RR", range(len(T)), TREND, row="{},{},0,15"),
        table("time_s,EtCO2 (mmHg)", T, TREND),
        table("time_s,PETCO2 (mmHg)", T, np.where(T < 5, 0, TREND)),
        table("time,EtCO2", range(len(T)), TREND),
        table("EtCO2,RR", TREND, row="{},15"),
        table("time_s,FiCO2 (mmHg),RR", T, TREND / 30, row="{},{},15"),
        table("time,CO2", range(0, 5 * len(T), 5), TREND),
    ],
    ids=range(7),
)
def test_a_trend_is_told_so(saved, content):
    assert "trend" in refusal(saved(content))


def test_a_wave_named_etco2_is_read(saved):
    recording = read(saved(table("time_s,EtCO2 (mmHg)", T, CO2)))
    assert_wave(recording, CO2, 50)
    assert "read as the wave" in notes(recording)


@pytest.mark.parametrize("heading", ["time_s", "time"])
def test_too_slow(saved, heading):
    assert "too slowly" in refusal(saved(table(f"{heading},co2_mmhg", *wave(2, 100))))


@pytest.mark.parametrize(
    "above",
    ["Roe,Jane,F", "Patient:,Jane Roe,", "Jane Roe CO2 study", "Name,Roe,Time", "Roe,7654321,1"],
)
@pytest.mark.parametrize("flags", [{}, {"column": "9"}, {"column": "2"}])
def test_what_stands_above_a_table_never_reaches_a_message(saved, above, flags):
    message = refusal(saved(table(above, T, CO2 / KPA, row="{},{},7654321")), **flags)
    assert "Roe" not in message and "765" not in message

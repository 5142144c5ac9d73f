"""Waves and tables come back as they were written."""

import csv
from pathlib import Path

import edfio
import numpy as np
import pytest

from capnokit import CapnoError, read
from capnokit.recording import Recording
from capnokit.writers import write_table, write_wave
from tests.capnokit.readers.helpers import assert_wave, refusal, wave

SAMPLE = Path(__file__).parents[2] / "samples" / "edf" / "v1.edf"


@pytest.mark.parametrize("suffix", [".csv", ".EDF"])
@pytest.mark.parametrize("rate_hz", [20, 62.5, 99.87, 100, 300])
def test_a_wave_keeps_its_values_gaps_and_length(tmp_path, suffix, rate_hz):
    time_s, co2 = wave(rate_hz, 10.37)
    co2[(time_s < 0.2) | ((time_s > 4) & (time_s < 5.5)) | (time_s > 10.2)] = np.nan
    write_wave(Recording(co2, rate_hz), tmp_path / f"a{suffix}")
    assert_wave(read(tmp_path / f"a{suffix}"), co2, rate_hz, tolerance=1e-6)


@pytest.mark.parametrize("rate_hz", [100 / 3, 20.0137, 47.619048, 99.9873, 128.00001, 12.3])
def test_edf_at_an_awkward_rate(tmp_path, rate_hz):
    _, co2 = wave(rate_hz, 9)
    write_wave(Recording(co2, rate_hz), tmp_path / "a.edf")
    assert_wave(read(tmp_path / "a.edf"), co2, pytest.approx(rate_hz, rel=1e-4))


def test_edf_tells_other_programs_of_its_gaps_and_names_nobody(tmp_path):
    time_s, co2 = wave(50, 10)
    co2[(time_s >= 4) & (time_s < 5.5)] = np.nan
    write_wave(Recording(co2, 50, source="jane-roe.csv"), tmp_path / "a.edf")
    annotations = edfio.read_edf(tmp_path / "a.edf").annotations
    assert annotations == (edfio.EdfAnnotation(4, 1.5, "BAD CO2 missing"),)
    assert b"roe" not in (tmp_path / "a.edf").read_bytes()


def test_version_1_edf_opens_and_a_newer_one_is_refused(tmp_path):
    assert_wave(read(SAMPLE), [*range(20), np.nan, np.nan, 38.5], 20)
    (tmp_path / "a.edf").write_bytes(SAMPLE.read_bytes().replace(b"capnokit 1", b"capnokit 2"))
    assert "Upgrade" in refusal(tmp_path / "a.edf")


@pytest.mark.parametrize(("name", "samples"), [("a.wav", 10), ("a.csv", 0)])
def test_a_wave_that_cannot_be_written_leaves_nothing(tmp_path, name, samples):
    with pytest.raises(CapnoError):
        write_wave(Recording(np.zeros(samples), 20), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_table_keeps_numbers_as_numbers_and_text_as_text(tmp_path):
    rows = [
        {"x": -1.5, "ok": np.True_, "note": '=HYPERLINK("a")'},
        {"x": float("nan"), "ok": None, "note": " -é, b", "@n": np.int64(-3)},
    ]
    write_table(rows, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["x", "ok", "note", "'@n"],
            ["-1.5", "true", '\'=HYPERLINK("a")', ""],
            ["", "", "' -é, b", "-3"],
        ]


def test_a_table_without_rows_still_has_its_heading(tmp_path):
    write_table([], tmp_path / "a.csv", columns=["t0_s", "t1_s"])
    assert (tmp_path / "a.csv").read_text() == "t0_s,t1_s\n"

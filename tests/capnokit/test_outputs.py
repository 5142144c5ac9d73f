"""An output replaces only an earlier output of its kind."""

import openpyxl
import pytest

from capnokit import read, simulate
from capnokit.writers import write_wave

WRITERS = [
    ("analyze in.csv --breaths", ".csv"),
    ("analyze in.csv --breaths", ".xlsx"),
    ("analyze in.csv --windows", ".csv"),
    ("analyze in.csv --wave", ".csv"),
    ("analyze in.csv --wave", ".edf"),
    ("analyze in.csv --wave", ".xlsx"),
    ("analyze in.csv --report", ".html"),
    ("spectrum in.csv --plot", ".png"),
    ("spectrum in.csv --plot", ".svg"),
    ("spectrum in.csv --plot", ".pdf"),
    ("simulate --duration 20 --out", ".csv"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wave(simulate(duration_s=45, rate_hz=20)[0], "in.csv")


@pytest.mark.parametrize(("words", "suffix"), WRITERS)
def test_a_recording_needs_force_and_a_rerun_does_not(capno, tmp_path, words, suffix):
    precious = tmp_path / f"P01{suffix}"
    precious.write_bytes(before := (tmp_path / "in.csv").read_bytes())
    refused = capno(*words.split(), precious)
    assert refused.status == 1 and "--force" in refused.err and precious.name in refused.err
    assert precious.read_bytes() == before
    assert capno(*words.split(), precious, "--force").status == 0
    assert precious.read_bytes() != before
    assert capno(*words.split(), precious).status == 0


def test_not_even_force_replaces_an_input(capno, tmp_path):
    before = (tmp_path / "in.csv").read_bytes()
    assert capno("analyze", "in.csv", "--breaths", "./in.csv", "--force").status == 1
    assert (tmp_path / "in.csv").read_bytes() == before


def test_one_kind_of_table_does_not_replace_another(capno):
    assert capno("analyze", "in.csv", "--breaths", "t.csv").status == 0
    assert capno("analyze", "in.csv", "--windows", "t.csv").status == 1


def test_a_cohort_can_be_made_again(capno):
    for _ in range(2):
        assert capno("simulate", "--cohort", 2, "--duration", 20, "--out", "c").status == 0


def test_a_folder_gives_one_real_workbook(capno, tmp_path):
    write_wave(read("in.csv"), "other.csv")
    for _ in range(2):
        assert len(capno("analyze", tmp_path, "--breaths", "all.xlsx", "--json").json) == 2
    headings, *rows = openpyxl.load_workbook("all.xlsx").active.values
    assert headings[:3] == ("file", "subject", "t_exp_s")
    assert {row[1] for row in rows} == {"in", "other"}

import csv

import numpy as np
import pytest

from capnokit.readers import read, read_labels
from capnokit.simulator import SCENARIOS, simulate


def test_the_files_hold_what_the_library_makes(capno, tmp_path):
    out = tmp_path / "a.csv"
    words = ["obstruction", "cough", "--rr", 20, "--apnea", "40-70", "--seed", 5]
    assert capno("simulate", *words, "--out", out).status == 0
    recording, labels = simulate("obstruction+cough", rr_bpm=20, apnea=[(40, 70)], seed=5)
    assert read(out).co2_mmhg == pytest.approx(recording.co2_mmhg)
    assert read_labels(out).t_exp_s == pytest.approx(labels.t_exp_s, abs=1e-3)
    assert read_labels(out).simulated


def test_help_names_every_scenario(capno):
    text = capno("simulate", "--help").out
    assert all(name in text for name in SCENARIOS)


@pytest.mark.parametrize(("words", "status"), [(["--apnea", "soon"], 2), (["--rr", 200], 1)])
def test_a_refusal_writes_nothing(capno, tmp_path, words, status):
    assert capno("simulate", *words, "--out", tmp_path / "a.csv").status == status
    assert not list(tmp_path.iterdir())


def test_a_cohort_has_every_grade_and_nuisances_that_do_not_tell_it(capno, tmp_path):
    words = ["--cohort", 120, "--duration", 1, "--etco2", 40, "--out", tmp_path, "--json"]
    with open(capno("simulate", *words).json[0]["manifest"], encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    severity = [int(row["severity"]) for row in rows]
    assert list(np.bincount(severity)) == [0, 30, *[10] * 9]
    assert len({row["subject"] for row in rows}) == 120 and "etco2_mmhg" not in rows[0]
    for name in ("rr_bpm", "noise_mmhg", "lag_s", "expiratory_share"):
        assert abs(np.corrcoef(severity, [float(row[name]) for row in rows])[0, 1]) < 0.25

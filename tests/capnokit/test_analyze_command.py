import csv

import pytest

from capnokit.analysis import analyze
from capnokit.models import load_models


@pytest.fixture
def healthy(capno, tmp_path):
    capno("simulate", "--out", tmp_path / "a.csv")
    return tmp_path / "a.csv"


def test_the_json_contract(capno, healthy):
    (found,) = capno("analyze", healthy, "--json").json
    assert (found["file"], found["duration_s"], found["alarms"]) == (str(healthy), 120.0, [])
    assert found["summary"]["breaths"] == len(found["breaths"]) >= 28
    assert found["summary"]["etco2_mmhg"] == pytest.approx(38, abs=1)
    assert found["summary"]["rr_bpm"] == pytest.approx(15, abs=1)
    assert {"t_exp_s", "t_insp_s", "etco2_mmhg", "fico2_mmhg"} <= found["breaths"][0].keys()
    assert {"activity", "mad", "mobility", "complexity", "regular"} <= found["windows"][0].keys()
    assert [window["t1_s"] for window in found["windows"]] == list(range(15, 121, 15))
    assert found["screening"]["result"] == "not_obstructive"


def test_unknown_values_are_null_and_dashes(capno, tmp_path):
    path = tmp_path / "[bold]flat.txt"
    path.write_text("0.0\n" * 600)
    arguments = ("analyze", path, "--rate", 20, "--unit", "mmHg")
    summary = capno(*arguments, "--json").json[0]["summary"]
    assert (summary["breaths"], summary["etco2_mmhg"], summary["rr_bpm"]) == (0, None, None)
    text = capno(*arguments, "--detail").out
    assert "[bold]flat.txt" in text
    assert "EtCO2         --" in text


def test_a_bad_file_does_not_stop_the_batch(capno, healthy, tmp_path):
    outcome = capno("analyze", tmp_path / "absent.csv", healthy, "--json")
    assert outcome.status == 1
    assert ["error" in line for line in outcome.json] == [True, False]
    assert "absent.csv" in outcome.err


def test_tables_as_csv_and_arrays_agree(capno, healthy, tmp_path):
    assert capno("analyze", healthy, "--breaths", tmp_path / "{name}-b.csv").status == 0
    with (tmp_path / "a-b.csv").open(encoding="utf-8-sig") as file:
        written = [float(row["etco2_mmhg"]) for row in csv.DictReader(file)]
    assert written == analyze(healthy).breath_arrays()["etco2_mmhg"].tolist()


def test_window_verdicts_as_an_array(healthy):
    assert analyze(healthy).window_arrays()["regular"].tolist() == [1.0] * 8


def test_outputs_replace_neither_an_input_nor_each_other(capno, healthy, tmp_path):
    before = healthy.read_bytes()
    assert capno("analyze", healthy, "--breaths", healthy).status == 1
    assert healthy.read_bytes() == before
    assert capno("analyze", healthy, "b.csv", "--wave", tmp_path / "one.csv").status == 2


def test_limits(capno, healthy):
    (found,) = capno("analyze", healthy, "--json", "--limit", "etco2_high_mmhg=30").json
    assert [alarm["name"] for alarm in found["alarms"]] == ["etco2_high"]
    for bad in ("no_breath_s=5", "speed=1", "no_breath_s"):
        assert capno("analyze", healthy, "--limit", bad).status == 2


def test_both_spells_of_inhaled_co2_raise_the_alarm(real_data):
    analysis = analyze(real_data / "co2-inhalation/phys_data.txt", column="2", unit="percent")
    first, second = (alarm for alarm in analysis.alarms if alarm.name == "fico2_high")
    assert 510 < first.t0_s < 560 < 625 < first.t1_s < 750 < second.t0_s < 800
    assert analysis.summary.breaths > 140


def test_the_demo(capno, tmp_path):
    outcome = capno("demo", "--report", tmp_path / "demo.html")
    assert outcome.status == 0
    assert "no_breath from 2:" in outcome.out
    assert "Screening     obstructive pattern" in outcome.out
    assert str(tmp_path / "demo.html") in outcome.out
    assert (tmp_path / "demo.html").stat().st_size > 10_000


def test_a_failing_quality_model_is_named_and_the_breaths_are_kept(healthy, monkeypatch):
    models = load_models()
    monkeypatch.setattr(models.by_task["quality"], "score", lambda values: 1 / 0)
    analysis = analyze(healthy, models=models)
    assert analysis.summary.breaths >= 28
    assert {window["regular"] for window in analysis.windows} == {None}
    assert "quality model failed" in analysis.notes[-1]

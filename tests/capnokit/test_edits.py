import json
from pathlib import Path

import pytest

from capnokit import analyze, read, simulate
from capnokit.analysis import Analyser
from capnokit.edits import Edits, read_edits, write_edits
from capnokit.writers import write_wave


@pytest.fixture
def path(tmp_path):
    write_wave(simulate(duration_s=120, rate_hz=50)[0], tmp_path / "a.csv")
    return tmp_path / "a.csv"


def edit(path, **edits):
    document = {"format": "capnokit-edits", "version": 1} | edits
    path.with_suffix(".edits.json").write_text(json.dumps(document))


def test_version_1_opens_whole():
    sample = Path(__file__).parents[1] / "samples/edits/v1.edits.json"
    assert json.loads(json.dumps(read_edits(sample).to_json())) == json.loads(sample.read_text())


@pytest.mark.parametrize("patient", [{}, {"severity": 7}, {"apnea": [(40, 75)]}])
def test_no_edits_change_nothing(patient):
    analyser = Analyser(simulate(duration_s=120, rate_hz=50, **patient)[0])
    assert analyser.edited(Edits()).to_json() == analyser.unedited().to_json()


def test_an_excluded_span_counts_nowhere(capno, path):
    recording = read(path)
    recording.co2_mmhg[: 80 * 50] *= 1.3
    write_wave(recording, path)
    edit(path, exclude_s=[[0, 80]])
    edited = analyze(path)
    assert edited.summary.etco2_mmhg == pytest.approx(38, abs=1)
    assert all(b["t_exp_s"] >= 80 for b in edited.breaths if b["usable"])
    assert "a.edits.json is applied" in capno("analyze", path).out
    assert capno("spectrum", path, "--json").json[0]["stretch"]["t0_s"] >= 80
    ignored = capno("analyze", path, "--no-edits", "--json").json[0]
    assert ignored["summary"]["etco2_mmhg"] > 47 and ignored["edits"] is None
    assert capno("emulate", path, "--json").json[0]["summary"]["etco2_mmhg"] > 47


def test_a_breath_that_is_added_again_is_measured_as_before(path):
    before = analyze(path).breaths
    t_s = before[10]["t_exp_s"]
    edit(path, remove_t_exp_s=[t_s + 0.2])
    without = analyze(path).breaths
    assert len(without) == len(before) - 1
    assert without[10]["rr_bpm"] == pytest.approx(before[11]["rr_bpm"] / 2, rel=0.1)
    edit(path, remove_t_exp_s=[t_s], add_t_exp_s=[t_s + 1])
    again = analyze(path).breaths[10]
    for name in ("t_exp_s", "etco2_mmhg", "late_rise", "ar3_mmhg_s"):
        assert again[name] == pytest.approx(before[10][name], rel=0.01, abs=0.005)


def test_a_ripple_on_a_plateau_is_no_breath_to_add(path):
    write_wave(simulate(duration_s=120, rate_hz=50, rr_bpm=8, cardiac_mmhg=3)[0], path)
    before = analyze(path).breaths
    edit(path, add_t_exp_s=[breath["t_insp_s"] - 1 for breath in before])
    assert analyze(path).edits.added_t_exp_s == ()


def test_edits_that_do_not_fit_are_reported(path):
    edit(path, remove_t_exp_s=[500], exclude_s=[[300, 400]])
    assert len(analyze(path).edits.misfits) == 2
    write_edits(Edits(exclude_s=((0, 50),)).made_on(read(path)), path.with_suffix(".edits.json"))
    assert analyze(path).edits.excluded_s == 50
    write_wave(simulate(duration_s=120, rate_hz=50, rr_bpm=21)[0], path)
    assert analyze(path).edits is None and "no longer fits" in analyze(path).notes[-1]


@pytest.mark.parametrize(
    "wrong", [{"version": 2}, {"exclude": []}, {"exclude_s": [[5, 1]]}, {"add_t_exp_s": ["x"]}]
)
def test_a_bad_edits_file_is_named(capno, path, wrong):
    edit(path, **wrong)
    outcome = capno("analyze", path)
    assert outcome.status == 1 and "a.edits.json" in outcome.err
    assert capno("analyze", path, "--no-edits").status == 0


def test_an_analysis_gives_data_frames(path):
    analysis = analyze(path)
    assert analysis.breath_table()["etco2_mmhg"].median() == pytest.approx(38, abs=1)
    assert len(analysis.window_table()) == 8 and analysis.alarm_table().empty

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from capnokit import CapnoError, Recording
from capnokit.learning.modelfile import save_model
from capnokit.learning.splits import Protocol
from capnokit.models import SHIPPED
from capnokit.severity import grade, load_severity_model, to_micropython, train_severity
from capnokit.severity.scores import agreement
from capnokit.severity.training import read_graded
from capnokit.simulator import simulate
from capnokit.simulator.cohort import write_cohort
from capnokit.writers import write_wave

QUICK = Protocol(folds=3, inner_folds=2)


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), 36, duration_s=46, rate_hz=20)


@pytest.fixture(scope="module")
def graded(manifest):
    return read_graded(manifest, jobs=1)


@pytest.fixture(scope="module")
def training(graded):
    return train_severity(graded, protocol=QUICK, jobs=1)


@pytest.fixture(scope="module")
def model_file(training, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "severity.skops"
    save_model(training.model, path)
    return path


def patient(severity, **settings):
    return simulate(duration_s=46, rate_hz=20, severity=severity, lag_s=0.1, **settings)[0]


def test_agreement_of_a_worked_case():
    figures = agreement(np.array([1, 1, 2, 5, 10]), np.array([1, 2, 1, 5, 7]))
    assert figures == pytest.approx(
        {
            "exact": 2 / 5,
            "within_one": 4 / 5,
            "sensitivity": 2 / 3,
            "specificity": 1 / 2,
            "rms_error": (11 / 5) ** 0.5,
        }
    )


def test_the_index_is_learnt_and_stands_beside_its_baselines(training):
    assert training.card.scores["within_one"].value > 0.85
    levels, comparison = training.card.tables
    assert sum(row[1] for row in levels.rows) == len(training.dataset) >= 24
    names = [row[0] for row in comparison.rows]
    assert {"paper", "s-parameters", "hjorth"} < set(names)
    assert comparison.rows[0][2] == training.card.scores["exact"].value


def test_shuffled_grades_cannot_be_learnt(graded):
    shuffled = replace(graded, labels=np.random.default_rng(0).permutation(graded.labels))
    assert train_severity(shuffled, protocol=QUICK, jobs=1).card.scores["rms_error"].value > 2.5


def test_the_trained_network_exports_with_its_mark(training):
    module, source = {}, to_micropython(training.model)
    exec(source, module)
    assert module["TRAINED_ON_SIMULATION"] and source.startswith("# Trained on simulation")
    rows = training.dataset.features
    assert [module["predict"](list(row)) for row in rows] == list(training.model.predict(rows))


def test_a_wave_unlike_the_training_data_is_withheld(training):
    result = grade(simulate(rate_hz=20, rr_bpm=6)[0], training.model)
    assert result.severity is None and "outside the trained range" in result.reason


def test_change_is_from_the_first_graded_recording_and_always_marked(capno, model_file, tmp_path):
    waves = [Recording(np.zeros(900), 20), patient(8), patient(8, seed=1), patient(3, seed=2)]
    files = [tmp_path / f"{visit}.csv" for visit in range(4)]
    for wave, file in zip(waves, files, strict=True):
        write_wave(wave, file)
    plot = tmp_path / "course.svg"
    outcome = capno("severity", *files, "--model", model_file, "--plot", plot, "--json")
    flat, before, again, after = outcome.json
    assert flat["severity"] is None and flat["reason"] and before["change"] is None
    assert (before["severity"], after["severity"]) == pytest.approx((8, 3), abs=1)
    assert after["change"] == after["severity"] - before["severity"]
    assert (again["change_is_clear"], after["change_is_clear"]) == (False, True)
    assert all(line["trained_on_simulation"] for line in outcome.json)
    assert "Trained on simulation" in plot.read_text(encoding="utf-8")
    assert capno("severity", *files, "--model", model_file).out.count("on simulation]") == 4


def test_each_command_heeds_the_quality_model(capno, manifest, model_file):
    wave = manifest.with_name("subject-0001.csv")
    for words in (
        ["spectrum", wave],
        ["severity", wave, "--model", model_file],
        ["train", "severity", manifest, "--out", model_file.with_name("new.skops")],
    ):
        outcome = capno(*words, "--quality-model", SHIPPED / "obstruction.py")
        assert outcome.status == 1 and "not a quality model" in outcome.err


def test_no_model_is_applied_by_default(capno):
    outcome = capno("severity", "a.csv")
    assert outcome.status == 2 and "capno train severity" in outcome.err


@pytest.mark.parametrize("change", [{"feature_set": 0}, {"task": "quality"}])
def test_a_model_for_something_else_is_refused(training, tmp_path, change):
    save_model(replace(training.model, **change), tmp_path / "other.skops")
    with pytest.raises(CapnoError, match=r"other\.skops"):
        load_severity_model(tmp_path / "other.skops")


@pytest.mark.parametrize("level", ["0", "11", "2.5", "severe"])
def test_a_bad_grade_is_refused_by_its_line(manifest, tmp_path, level):
    listing = tmp_path / "manifest.csv"
    listing.write_text(f"file,subject,severity\n{manifest.parent}/subject-0001.csv,a,{level}\n")
    with pytest.raises(CapnoError, match=f'line 2: has the severity "{level}"'):
        read_graded(listing)


def test_the_command_knows_simulation_by_one_sidecar(capno, manifest, tmp_path):
    rows = [line.split(",")[:3] for line in manifest.read_text("utf-8-sig").splitlines()[:13]]
    for name in (*(row[0] for row in rows[1:]), "subject-0001.labels.json"):
        shutil.copy(manifest.parent / name, tmp_path)
    write_wave(Recording(np.zeros(900), 20), tmp_path / "flat.csv")
    listing = tmp_path / "graded.csv"
    listing.write_text("\n".join(map(",".join, [*rows, ["flat.csv", "x", "4"]])))
    words = ["--features", "paper", "--folds", 2, "--jobs", 1, "--out", tmp_path / "m.skops"]
    outcome = capno("train", "severity", listing, *words)
    assert outcome.status == 0 and "Trained on simulation" in outcome.out
    assert "flat.csv: left out" in outcome.err and "of level 4" in " ".join(outcome.out.split())
    card = json.loads((tmp_path / "m.card.json").read_text("utf-8"))
    assert card["simulated"] and card["features"][:2] == ["lpc_1", "lpc_4"]


def test_a_span_is_graded_alone(capno, model_file, tmp_path):
    halves = [patient(severity).co2_mmhg for severity in (9, 2)]
    write_wave(Recording(np.concatenate(halves), 20), tmp_path / "both.csv")
    words = ("severity", tmp_path / "both.csv", "--model", model_file, "--json")
    (before,), (after,) = (capno(*words, flag, 46).json for flag in ("--end", "--start"))
    assert before["severity"] >= 8 and after["severity"] <= 3

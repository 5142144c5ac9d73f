import numpy as np
import pytest

from capnokit import CapnoError
from capnokit.apnea import Beats, context, hrv, screen, screening, thesis
from capnokit.apnea.listing import read_nights
from capnokit.apnea.model import load_apnea_model
from capnokit.apnea.nights import LabelledNight
from capnokit.learning.dataset import Dataset
from capnokit.learning.modelfile import load_model
from capnokit.learning.splits import Protocol
from tests.capnokit.apnea.synthetic import night_rr_s

MINUTES = 122


def write_nights(folder, count):
    rows = ["file,subject,ahi,labels"]
    for index in range(count):
        apnea = range(5, 110) if index % 2 else ()
        np.savetxt(folder / f"{index}.txt", night_rr_s(MINUTES, apnea, seed=index), fmt="%.3f")
        marks = "".join("A\n" if minute in apnea else "N\n" for minute in range(MINUTES))
        (folder / f"{index}.labels.txt").write_text(marks)
        rows.append(f"{index}.txt,s{index},{60 if apnea else 0},{index}.labels.txt")
    (folder / "records.csv").write_text("\n".join(rows))


def test_a_trained_model_screens_a_new_night(capno, tmp_path):
    write_nights(tmp_path, 12)
    out = tmp_path / "own.skops"
    options = ("--folds", 2, "--thesis-runs", 0, "--jobs", 1, "--simulated", "--json")
    outcome = capno("train", "apnea", tmp_path, "--out", out, *options)
    assert outcome.status == 0, outcome.err
    scores = {name: score["value"] for name, score in outcome.json[0]["scores"].items()}
    assert scores["accuracy"] > 0.9 and scores["clip_accuracy"] > 0.9
    assert scores["clear_night_accuracy"] == 1 and scores["ahi_mean_absolute_error"] < 5

    beats = Beats.from_intervals(night_rr_s(MINUTES, range(60), seed=99))
    night = screen(beats, model=tmp_path / "own.weights.json")
    assert night.osa and "simulation" in night.notes[-1]
    assert load_apnea_model(out).dumps() == night.model.dumps()
    # The plain weights give scikit-learn's own answers.
    features = hrv.minute_features(screening.intervals_of(beats), MINUTES)
    trained = load_model(out)
    expected = trained.score(np.column_stack([features[name] for name in trained.feature_names]))
    expected = context.in_its_night(expected, night.model.night_weight)
    np.testing.assert_allclose(night.minute_probabilities, expected, atol=1e-3)


def test_a_site_that_is_left_out_is_not_learnt_from(capno, tmp_path):
    """Site B labels the quiet minutes as apnea, which a model of site A alone must get wrong."""
    write_nights(tmp_path, 14)
    rows = ["file,subject,site,labels"]
    for index in range(14):
        rows.append(f"{index}.txt,s{index},{'A' if index < 12 else 'B'},{index}.labels.txt")
    for labels in (tmp_path / "12.labels.txt", tmp_path / "13.labels.txt"):
        labels.write_text(labels.read_text().translate(str.maketrans("AN", "NA")))
    (tmp_path / "records.csv").write_text("\n".join(rows))
    options = ("--folds", 3, "--thesis-runs", 0, "--jobs", 1, "--json")
    outcome = capno("train", "apnea", tmp_path, "--out", tmp_path / "m.skops", *options)
    assert outcome.status == 0, outcome.err
    (card,) = outcome.json
    (too_few, left_out) = card["tables"][-1]["rows"]
    assert too_few[:2] == ["A", None] and left_out[0] == "B" and left_out[1] < 0.1
    assert card["scores"]["new_site_accuracy"]["value"] == left_out[1]
    assert card["scores"]["ahi_mean_absolute_error"]["value"] is None
    assert "Too few nights have an exact AHI" in " ".join(card["notes"])


@pytest.mark.parametrize(
    ("heading", "cell", "bounds", "has_osa"),
    [
        ("ahi", "12.5", (12.5, 12.5), True),
        ("AHI", "<5", (0, 5), False),
        ("ahi", ">= 25", (25, np.inf), True),
        ("ahi", "15-30", (15, 30), True),
        ("ahi", "2 to 10", (2, 10), False),
        ("ahi", "30+", (30, np.inf), True),
        ("ahi", "", (0, np.inf), False),
        ("group", "AHI over 25", (25, np.inf), True),
        ("ahi_min", "25", (25, np.inf), True),
        ("age", "50", (0, np.inf), False),
    ],
)
def test_an_ahi_may_be_a_range_or_absent(tmp_path, heading, cell, bounds, has_osa):
    write_nights(tmp_path, 1)
    (tmp_path / "m.csv").write_text(f"file,subject,{heading},labels\n0.txt,s,{cell},0.labels.txt")
    (night,), _ = read_nights([tmp_path / "m.csv"])
    assert night.ahi_bounds == pytest.approx(bounds) and night.has_osa is has_osa


@pytest.mark.parametrize("cell", ["severe", "30-15", "-3", "900", "15-May"])
def test_an_ahi_that_is_not_understood(tmp_path, cell):
    write_nights(tmp_path, 1)
    (tmp_path / "m.csv").write_text(f"file,subject,ahi,labels\n0.txt,s,{cell},0.labels.txt")
    with pytest.raises(CapnoError, match=r"m\.csv, line 2: has an AHI that cannot be"):
        read_nights([tmp_path / "m.csv"])


def test_each_manifest_is_a_site_and_no_night_is_listed_twice(tmp_path):
    for name in ("east", "west"):
        (tmp_path / name).mkdir()
        write_nights(tmp_path / name, 1)
    nights, sources = read_nights([tmp_path / "east", tmp_path / "west"])
    assert [night.site for night in nights] == [s.name for s in sources] == ["east", "west"]
    with pytest.raises(CapnoError, match="lists the same night"):
        read_nights([tmp_path / "east", tmp_path / "east" / "records.csv"])


def test_too_few_subjects(capno, tmp_path):
    write_nights(tmp_path, 2)
    outcome = capno("train", "apnea", tmp_path, "--out", tmp_path / "m.skops")
    assert outcome.status == 1 and "too few subjects" in outcome.err


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("A\nN\n?\nA\n", [1, 0, np.nan, 1]),
        ("1\n0\n0\n", [1, 0, 0]),
        ("minute,apnea\n0,0\n1,\n2,1\n", [0, np.nan, 1]),
        ("minute,apnea\n2,1\n3,0\n5,1\n", [np.nan, np.nan, 1, 0, np.nan, 1]),
        ("0\n1\n2\n", "line 3 is not a minute's label"),
        ("0\n" * 244, "not one an epoch"),
    ],
    ids=range(6),
)
def test_files_of_labels(tmp_path, labels, expected):
    write_nights(tmp_path, 1)
    (tmp_path / "0.labels.txt").write_text(labels)
    if isinstance(expected, str):
        with pytest.raises(CapnoError, match=expected):
            read_nights([tmp_path])
    else:
        np.testing.assert_array_equal(read_nights([tmp_path])[0][0].labels, expected)


def test_which_clips_the_thesis_uses():
    labels = np.r_[np.zeros(29), 1, np.zeros(14), np.nan]
    beats = Beats.from_intervals(night_rr_s(45))
    normal, apneic = (LabelledNight(beats, labels, "s", ahi) for ahi in (1, 30))
    np.testing.assert_array_equal(normal.clip_labels()[0], [0, 1, np.nan])
    assert normal.clip_labels()[1].tolist() == [True, False, False]
    assert apneic.clip_labels()[1].tolist() == [False, True, False]


def test_random_splits_flatter_features_that_only_identify_the_subject():
    random = np.random.default_rng(1)
    subjects = np.arange(24).repeat(6)
    rows = random.normal(size=(24, 90))[subjects] + random.normal(0, 0.2, (len(subjects), 90))
    dataset = Dataset(rows, thesis.textures.NAMES, subjects % 2 == 0, subjects)
    result = thesis.train_thesis(dataset, Protocol(2), runs=1)["thesis-30"]
    assert result.random_splits["accuracy"] > 0.95
    assert result.by_subject["accuracy"] < 0.75

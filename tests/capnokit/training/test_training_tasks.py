"""The two device tasks, from simulated recordings to a model that the firmware loads."""

import numpy as np
import pytest

from capnokit import CapnoError, Recording, analyze, simulate
from capnokit.analysis import typical_features, usable_breaths
from capnokit.learning.dataset import DataSource
from capnokit.learning.modelfile import load_model
from capnokit.learning.splits import Protocol
from capnokit.simulator import add_lag
from capnokit.training import papers
from capnokit.training.examples import Corpus, Example, Stretch
from capnokit.training.obstruction import OBSTRUCTION, obstruction_dataset, train_obstruction
from capnokit.training.quality import QUALITY, quality_dataset, spectral_area, train_quality
from capnokit.training.task import Run
from capnokit.writers import write_wave

QUICK = ("--classifier", "bayes", "--jobs", 1)
SERIAL = Run(jobs=1)


def wave(scenario, seed, duration_s=45, **overrides):
    overrides.setdefault("rr_bpm", 16 + seed % 4)
    return simulate(scenario, duration_s=duration_s, rate_hz=20, seed=seed, **overrides)[0]


def distorted(seed, duration_s=45):
    return wave("healthy", seed, duration_s, speech=[(0, duration_s)])


def corpus_of(*examples):
    return Corpus(examples, (DataSource("made up", simulated=True),))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Class folders for the quality task, and a manifest for the other."""
    folder = tmp_path_factory.mktemp("study")
    lines = ["file,subject,label"]
    for n in range(4):
        write_wave(wave("healthy", n), folder / "quality" / "regular" / f"p{n}.csv")
        write_wave(distorted(n), folder / "quality" / "irregular" / f"p{n}_talking.csv")
        write_wave(wave("obstruction", 10 + n, severity=4 + n), folder / f"q{n}.csv")
        lines += [f"quality/regular/p{n}.csv,p{n},healthy", f"q{n}.csv,q{n},asthma"]
    (folder / "list.csv").write_text("\n".join(lines))
    return folder


def segment_table(path, recordings, scale=1.0, subjects=True):
    lines = [["subject", "label", *(f"s{i}" for i in range(300))]]
    for subject, label, recording in recordings:
        lines += [[subject, label, *row] for row in recording.co2_mmhg.reshape(-1, 300) * scale]
    path.write_text("\n".join(",".join(map(str, line[not subjects :])) for line in lines))
    return path


def test_the_spectral_area_follows_its_definition():
    t_s = np.arange(300) / 20
    tones = sum(size * np.sin(2 * np.pi * hz * t_s) for hz, size in [(0.2, 4), (2, 2), (3, 1)])
    assert spectral_area(20 + tones) == pytest.approx((1 + 0.5) * 20 / 300)
    assert spectral_area(np.full(300, 5.0)) is None
    assert spectral_area(np.r_[np.nan, tones[1:]]) is None


def test_windows_hold_the_firmwares_own_features():
    recording = wave("healthy", 0)
    data = quality_dataset(corpus_of(Example(recording, "a", (Stretch(True),))), run=SERIAL)
    names = QUALITY.device_features
    expected = [[window[name] for name in names] for window in analyze(recording).windows]
    assert data.columns(names).tolist() == expected


def test_windows_start_where_a_range_does_and_stay_inside_it():
    co2_mmhg = wave("healthy", 0, 75).co2_mmhg.copy()
    co2_mmhg[: 22 * 20] *= 2
    co2_mmhg[52 * 20 :] *= 2
    stretches = Stretch(True, 22, 60), Stretch(False, 61, 70)
    remarks = []
    data = quality_dataset(
        corpus_of(Example(Recording(co2_mmhg, 20), "a", stretches)),
        run=Run(1, None, remarks.append),
    )
    assert data.labels.tolist() == [True, True]
    assert data.columns(["swing_mmhg"]).max() < 45
    assert remarks == ["recording: left out from 61 s, as less than 15 s is labelled there"]


def test_a_range_past_the_end_is_refused():
    example = Example(wave("healthy", 0), "a", (Stretch(True, 0, 4500, "list.csv, line 2"),))
    with pytest.raises(CapnoError, match=r"line 2: reaches past the end of .* 45 s"):
        quality_dataset(corpus_of(example), run=SERIAL)


def test_raters_labels_flat_windows_and_augmented_copies():
    recording, ratings = simulate("healthy", duration_s=45, rate_hz=20, speech=[(30, 45)])
    flat = Example(Recording(np.zeros(300), 20), "b", (Stretch(False),))
    data = quality_dataset(
        corpus_of(Example(recording, "a", ratings=ratings), flat),
        augment=lambda original, example: [add_lag(original, 0.3)] * (example.subject == "a"),
        run=SERIAL,
    )
    real, copies = data.take(~data.augmented), data.take(data.augmented)
    assert real.labels[[0, -2, -1]].tolist() == [True, False, False]
    assert real.ruled_out[-1] and not real.ruled_out[0]
    assert set(copies.subjects) == {"a"} and copies.labels.tolist() == real.labels[:-1].tolist()
    assert copies.columns(["mobility"])[0] < real.columns(["mobility"])[0]


def test_from_class_folders_to_verdicts_of_the_firmware(capno, study, tmp_path):
    model = tmp_path / "q.skops"
    result = capno("train", "quality", study / "quality", "-o", model, "--simulated", "--jobs", 1)
    assert result.status == 0, result.err
    for text in ("24 windows of 4 subjects", "balanced accuracy", "Trained on simulation"):
        assert text in result.out
    assert f"capno flash --board pico --model {model}" in result.out
    unseen = np.r_[wave("healthy", 50, 30).co2_mmhg, distorted(51, 30).co2_mmhg]
    windows = analyze(Recording(unseen, 20), models=[model]).windows
    assert [window["regular"] for window in windows] == [True, True, False, False]


def test_from_a_manifest_to_a_screening_result(capno, study, tmp_path):
    model = tmp_path / "o.skops"
    options = ("--features", "rise_time_s", "--specificity", 0.9, "--credit", "Our lab", "--json")
    result = capno("train", "asthma", study / "list.csv", "-o", model, *options, "--jobs", 1)
    (card,) = result.json
    assert (card["task"], card["data"][0]["credit"]) == ("obstruction", "Our lab")
    assert card["scores"]["auc"]["value"] == 1 > card["scores"]["auc"]["low"]
    assert "specificity of 0.9" in card["facts"]["Positive"]
    assert card["threshold"] == load_model(card["files"]["model"]).threshold
    assert str(study) not in (tmp_path / "o.card.json").read_text()
    unseen = wave("obstruction", 60, 75, severity=6)
    assert analyze(unseen, models=[model]).screening.result == "obstructive"


def test_a_stretch_holds_what_the_firmware_would_screen():
    recording, ratings = simulate("obstruction", duration_s=60, rate_hz=20)
    short = Example(recording, "b", (Stretch(True, 0, 6),))
    data = obstruction_dataset(
        corpus_of(Example(recording, "a", ratings=ratings), short), run=SERIAL
    )
    expected = typical_features(usable_breaths(analyze(recording)))
    row = np.array([expected[name] for name in data.feature_names], float)
    np.testing.assert_array_equal(data.features, [row])
    assert data.labels.tolist() == [True]
    assert "1 of 2 stretches (1 of them obstructive)" in data.notes[0]


def test_spectral_features_make_a_model_for_the_host_only(study):
    training = train_obstruction(study / "list.csv", features="lpc_1", learner="bayes", run=SERIAL)
    assert "The handheld cannot run this model: it lacks lpc_1." in training.card.notes


def test_scaled_segments_without_subjects(capno, tmp_path):
    recordings = [("", "1", wave("healthy", 0, 75)), ("", "0", distorted(0, 75))]
    table = segment_table(tmp_path / "s.csv", recordings, scale=1 / 50, subjects=False)
    command = ("train", "quality", table, "-o", tmp_path / "m.skops", *QUICK)
    assert "does not say who the subjects are" in capno(*command).err
    assert "no feature called swing_mmhg" in capno(*command, "--features", "swing_mmhg").err
    assert "scaled to 0..1" in capno("train", "asthma", *command[2:]).err
    training = train_quality(
        table, protocol=Protocol(by_subject=False), learner="bayes", run=SERIAL
    )
    assert training.card.facts["Size"] == "10 windows"
    assert any("optimistic" in note for note in training.card.notes)


def test_segments_of_one_subject_are_screened_together(tmp_path):
    recordings = [("a", "healthy", wave("healthy", 0)), ("b", "asthma", wave("obstruction", 1))]
    data = obstruction_dataset(segment_table(tmp_path / "s.csv", recordings), run=SERIAL)
    assert data.subjects.tolist() == ["a", "b"]
    healthy_s, obstructed_s = data.columns(["rise_time_s"]).ravel()
    assert obstructed_s > 1.5 * healthy_s


def test_the_quality_recipe_reports_both_protocols(study, monkeypatch):
    monkeypatch.setattr(papers, "_QUALITY_ACCURACY", {"svm-poly4": (0.1, 0.2, 0.3, 0.4)})
    monkeypatch.setattr(papers, "_ORDER_ACCURACY", {})
    card = papers.quality_recipe(study / "quality", run=SERIAL).card
    assert (card.features, card.classifier) == (("activity", "mad"), "svm-poly4")
    table = card.tables[-1]
    assert "10-fold, split at random" in table.title
    last = dict(zip(table.headings, table.rows[-1], strict=True))
    assert (last["set, classifier"], last["publ."]) == ("D, svm-poly4", 0.4)
    assert last["subj. bal."] == card.scores["balanced_accuracy"].value


@pytest.mark.parametrize(("rr_bpm", "note"), [(18, "Only breaths of 1.5-4 s"), (11, "was lifted")])
def test_the_area_recipe_lifts_its_breath_limit_only_when_it_must(monkeypatch, rr_bpm, note):
    monkeypatch.setattr(papers, "_AREA_ACCURACY", {"bayes": (0.1, 0.2, 0.3)})
    examples = [
        Example(wave(scenario, n, 30, rr_bpm=rr_bpm), f"{scenario}{n}", (Stretch(positive),))
        for scenario, positive in (("healthy", False), ("obstruction", True))
        for n in range(3)
    ]
    card = papers.area_recipe(corpus_of(*examples), run=SERIAL).card
    assert note in card.notes[-1]
    assert card.features == OBSTRUCTION.expand("areas3")
    assert card.protocol == "leave one subject out, tuned inside each fold"


def test_rebreathing_leaves_the_areas_undefined():
    stretch = {False: "rebreathing", True: "obstruction"}
    examples = [Example(wave(s, 0), s, (Stretch(positive),)) for positive, s in stretch.items()]
    data = obstruction_dataset(corpus_of(*examples), run=SERIAL)
    with pytest.raises(CapnoError, match=r"ar1_mmhg_s.* undefined in all not obstructive"):
        train_obstruction(data, features="areas3")


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--features", "mad,height"), 1, '"height": is not a feature for quality'),
        (("--classifier", "oracle"), 1, "is not a classifier. Choose from svm-linear"),
        (("--positive", "regular,irregular"), 1, "only one class"),
        (("--out", "model.pkl"), 1, "ends in .skops"),
        (("--sensitivity", 90), 2, "at most 1"),
        (("--sensitivity", 0.9, "--threshold", 0), 2, "only one of"),
        (("--recipe", "paper", "--folds", 5), 2, "--folds does not go with --recipe paper"),
    ],
)
def test_a_bad_request_writes_nothing(
    capno, study, tmp_path, monkeypatch, options, status, message
):
    monkeypatch.chdir(tmp_path)
    result = capno("train", "quality", study / "quality", *options)
    assert (result.status, result.out) == (status, "")
    assert message in result.err
    assert not list(tmp_path.iterdir())

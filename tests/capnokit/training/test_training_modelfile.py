import json
import pickle
import zipfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sklearn
import skops.io
from PIL import Image
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.neural_network import MLPClassifier

from capnokit import CapnoError
from capnokit.learning import archive
from capnokit.learning.card import ModelCard, Table
from capnokit.learning.classifiers import scaled
from capnokit.learning.dataset import DataSource
from capnokit.learning.learner import Learner
from capnokit.learning.modelfile import load_model, save_model
from capnokit.learning.workflow import output_files
from tests.capnogen.models import expected_scores, generated
from tests.capnokit.training.toy import toy_dataset, toy_training

SAMPLES = Path(__file__).parents[2] / "samples"
FOREST = Learner("forest", RandomForestClassifier(3))


@pytest.fixture(scope="module")
def training():
    return toy_training(FOREST)


@pytest.fixture
def saved(training, tmp_path):
    save_model(training.model, tmp_path / "toy.skops")
    return tmp_path / "toy.skops"


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as source:
        members = {name: source.read(name) for name in source.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile(path, "w") as target:
        for name, content in members.items():
            target.writestr(name, content)


def header_with(**changes):
    return lambda content: json.dumps({**json.loads(content), **changes})


@pytest.mark.parametrize(
    "learner",
    [
        "svm-poly2",
        "knn",
        scaled("mlp", MLPClassifier(3, max_iter=5)),
        Learner("boosted", HistGradientBoostingClassifier(max_iter=3, min_samples_leaf=2)),
    ],
)
def test_a_model_comes_back_as_it_was_saved(learner, training, tmp_path):
    model = replace(toy_training(learner).model, extras={"second": training.model.estimator})
    save_model(model, tmp_path / "m.skops")
    loaded = load_model(tmp_path / "m.skops", task="toy")
    rows = toy_dataset(seed=1).features
    assert loaded.score(rows).tolist() == model.score(rows).tolist()
    assert (loaded.card, loaded.threshold) == (model.card, model.threshold)
    assert loaded.feature_ranges == model.feature_ranges
    assert loaded.extras["second"].predict(rows).tolist() == training.model.predict(rows).tolist()


def test_the_same_seed_gives_the_same_bytes_and_another_gives_another_model(saved, tmp_path):
    save_model(toy_training(FOREST).model, tmp_path / "again.skops")
    assert (tmp_path / "again.skops").read_bytes() == saved.read_bytes()
    rows = toy_dataset(gap=1).features
    assert (toy_training(FOREST, seed=1).model.score(rows) != load_model(saved).score(rows)).any()


def test_the_first_formats_still_open():
    model = load_model(SAMPLES / "model" / "v1.skops")
    assert model.feature_names == ("strong", "weak", "noise")
    assert model.predict([[3, -1, 0], [0, 0, 0]]).tolist() == [True, False]
    card = json.loads((SAMPLES / "model-card" / "v1.json").read_text())
    assert ModelCard.from_json(card) == model.card
    with pytest.raises(CapnoError, match="too new"):
        ModelCard.from_json({**card, "version": 2})


def test_every_classifier_of_the_first_release_still_scores_and_transpiles():
    extras = load_model(SAMPLES / "model" / "v1-classifiers.skops").extras
    assert len(extras["estimators"]) == 10
    for name, estimator in extras["estimators"].items():
        expected = pytest.approx(extras["scores"][name], abs=1e-4)
        assert expected_scores(estimator, extras["rows"]) == expected, name
        assert list(map(generated(estimator).score, extras["rows"].tolist())) == expected, name


def test_an_option_that_scikit_learn_added_later_gets_its_default(saved):
    header, payload = archive.read_header(saved), archive.unpack(saved)
    del payload["estimator"].n_jobs
    saved.write_bytes(archive.pack(header, payload))
    assert load_model(saved).estimator.n_jobs is None


def test_a_file_that_another_scikit_learn_cannot_use_names_the_one_that_can(saved, monkeypatch):
    header, payload = archive.read_header(saved), archive.unpack(saved)
    del payload["estimator"].estimators_
    saved.write_bytes(archive.pack(header, payload))
    with pytest.raises(CapnoError, match="is damaged"):
        load_model(saved)
    saved_with = sklearn.__version__
    monkeypatch.setattr(sklearn, "__version__", "99.0")
    with pytest.raises(CapnoError, match=r"does not open with scikit-learn 99\.0") as caught:
        load_model(saved)
    assert f"use scikit-learn {saved_with}" in caught.value.remedy


def test_check_rows_are_in_range_but_are_not_training_rows(training):
    model = training.model
    assert not np.isin(model.check_rows, training.dataset.features).any()
    rows = [dict(zip(model.feature_names, row, strict=True)) for row in model.check_rows]
    assert {model.outside(row) for row in rows} == {None}
    assert model.outside({**rows[0], "weak": 50}) == "weak"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: path.write_bytes(b""), "not a capnokit model"),
        (lambda path: path.write_bytes(pickle.dumps({})), "not a capnokit model"),
        (lambda path: skops.io.dump([1], path), "not a capnokit model"),
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "is damaged"),
        (lambda path: rewrite(path, "schema.json", lambda text: text[:99]), "is damaged"),
        (lambda path: rewrite(path, archive.HEADER, header_with(version=2)), "Upgrade capnokit"),
        (lambda path: rewrite(path, archive.HEADER, header_with(card={})), "damaged model card"),
        (lambda path: rewrite(path, archive.HEADER, header_with(task="x")), "for x, not for toy"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused(saved, spoil, message):
    spoil(saved)
    with pytest.raises(CapnoError, match=message) as caught:
        load_model(saved, task="toy")
    assert caught.value.subject == str(saved)


def test_a_model_that_answers_otherwise_than_when_saved_is_refused(saved):
    header, payload = archive.read_header(saved), archive.unpack(saved)
    payload["estimator"].estimators_.pop()
    saved.write_bytes(archive.pack(header, payload))
    with pytest.raises(CapnoError, match="no longer gives"):
        load_model(saved)


@pytest.mark.parametrize(
    "edit",
    [
        lambda header: header.update(threshold=-50),
        lambda header: header.update(threshold=None),
        lambda header: header.update(task="asthma"),
        lambda header: header.update(version=0),
        lambda header: header.update(feature_set=0),
        lambda header: header["feature_names"].reverse(),
        lambda header: header["feature_ranges"].pop("weak"),
        lambda header: header["card"].update(seed=7),
    ],
)
def test_an_edited_header_is_noticed(saved, edit):
    header = archive.read_header(saved)
    edit(header)
    rewrite(saved, archive.HEADER, lambda _: json.dumps(header))
    with pytest.raises(CapnoError, match="was changed after it was saved"):
        load_model(saved)


def test_a_header_may_be_laid_out_anew(training, saved):
    rewrite(
        saved, archive.HEADER, lambda text: json.dumps(json.loads(text), indent=2, sort_keys=True)
    )
    assert load_model(saved).threshold == training.model.threshold


def test_a_stored_file_with_a_checksum_still_opens():
    sample = SAMPLES / "model" / "v1-checksum.skops"
    assert "header_sha256" in archive.unpack(sample)
    assert load_model(sample).card == load_model(SAMPLES / "model" / "v1.skops").card


def test_a_type_off_the_list_is_neither_saved_nor_loaded(training, saved):
    with pytest.raises(CapnoError, match=r"may not hold fractions\.Fraction"):
        save_model(replace(training.model, extras={"a": Fraction}), saved)
    rewrite(saved, "schema.json", lambda text: text.replace(b"sklearn.ensemble._forest", b"other"))
    with pytest.raises(CapnoError, match=r"not allowed \(other\.RandomForest"):
        load_model(saved)


@pytest.mark.parametrize("column", ["children_left", "feature"])
def test_a_tree_that_points_outside_itself_is_never_run(saved, column):
    header, payload = archive.read_header(saved), archive.unpack(saved)
    getattr(payload["estimator"].estimators_[1].tree_, column)[0] = 1000
    saved.write_bytes(archive.pack(header, payload))
    with pytest.raises(CapnoError, match="a tree points outside itself"):
        load_model(saved)


def test_saving_writes_the_card_and_plots_and_names_no_path(training, tmp_path):
    files = training.adding(tables=[Table("More", ["a"], [[0.5], [None]])]).save(
        tmp_path / "new" / "toy.v2.skops"
    )
    suffixes = ("skops", "card.json", "card.md", "roc.png", "confusion.png", "predictions.csv")
    assert {path.name for path in files.values()} == {f"toy.v2.{suffix}" for suffix in suffixes}
    text = files["card"].read_text()
    for wanted in ("Trained on simulation", "| toy | Nobody | Free |", "by subject", "| 0.500 |"):
        assert wanted in text
    assert str(tmp_path) not in text + files["card_json"].read_text()
    for plot in ("roc", "confusion"):
        with Image.open(files[plot]) as image:
            assert np.asarray(image).std() > 10


def test_a_users_words_stay_words_in_the_card(training):
    source = DataSource("a|b", "<b>Lab</b>\n# [x](y)", "*free*")
    text = replace(training.card, data=(source,)).to_markdown()
    assert r"| a\|b | \<b\>Lab\</b\> \# \[x\](y) | \*free\* |" in text


def test_a_bad_output_path_is_known_before_training(saved):
    with pytest.raises(CapnoError, match=r"ends in \.skops"):
        output_files(saved.with_suffix(".csv"))
    with pytest.raises(CapnoError, match="cannot be written"):
        output_files(saved / "inside" / "m.skops")
    with pytest.raises(CapnoError, match="is also an input"):
        output_files(saved, [saved])

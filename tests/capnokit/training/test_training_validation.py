import os
from dataclasses import replace

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from capnokit import CapnoError
from capnokit.learning.classifiers import CLASSIFIERS, classifier, scaled, svm
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner, OperatingPoint, fit
from capnokit.learning.ranking import Selection
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import cross_validate
from capnokit.parallel import run_all
from tests.capnokit.training.toy import toy_dataset, toy_training

NEAREST = Learner("nearest", KNeighborsClassifier(1, algorithm="brute"))


def accuracy(dataset, learner, **protocol):
    predictions = cross_validate(dataset, learner, Protocol(**protocol), jobs=1)
    return predictions.binary_figures()["accuracy"]


def fingerprints():
    """Features that tell who the subject is, and nothing of the label."""
    random = np.random.default_rng(0)
    subjects = np.arange(200).repeat(4)
    features = random.normal(size=(200, 3))[subjects] + random.normal(0, 0.001, (800, 3))
    return Dataset(features, ("a", "b", "c"), subjects % 2 == 0, subjects)


@pytest.mark.parametrize("seed", range(8))
def test_folds_keep_subjects_whole_and_spread_a_rare_class(seed):
    random = np.random.default_rng(seed)
    subjects = np.arange(20).repeat(random.integers(1, 9, 20))
    data = Dataset(np.zeros(len(subjects)), ("a",), subjects < 4, subjects)
    folds = Protocol(4, seed=seed).split(data)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(data)))
    for train, test in folds:
        assert not set(subjects[train]) & set(subjects[test])
        assert len(set(subjects[test][data.labels[test]])) == 1


def test_leaving_one_out_means_one_subject_unless_told_otherwise():
    data = toy_dataset(subjects=6, rows_each=2)
    assert len(Protocol(None).split(data)) == len(Protocol(50).split(data)) == 6
    assert Protocol(50).describe(data) == "leave one subject out"
    assert len(Protocol(None, by_subject=False).split(data)) == 12


def test_recognising_the_subject_scores_well_only_on_random_splits():
    assert accuracy(fingerprints(), NEAREST, by_subject=False) > 0.95
    assert accuracy(fingerprints(), NEAREST) < 0.65


@pytest.mark.parametrize("by_subject", [True, False])
def test_augmented_copies_are_neither_scored_nor_leaked(by_subject):
    data = fingerprints()
    data = replace(data, augmented=np.arange(len(data)) % 4 > 0)
    predictions = cross_validate(data, NEAREST, Protocol(by_subject=by_subject), jobs=1)
    assert predictions.rows.tolist() == list(range(0, len(data), 4))
    assert predictions.binary_figures()["accuracy"] < 0.65
    assert fit(data, NEAREST).estimator.n_samples_fit_ == len(data)


def test_selecting_among_noise_inside_the_fold_finds_nothing():
    features = np.random.default_rng(0).normal(size=(40, 400))
    data = Dataset(features, tuple(map(str, range(400))), np.arange(40) % 2 == 0, np.arange(40))
    best = Selection(best=25)
    assert accuracy(data.with_features(best.choose(data)), classifier("bayes")) > 0.85
    assert accuracy(data, replace(classifier("bayes"), selection=best)) < 0.7


def test_ruled_out_rows_count_as_negative_answers_and_teach_nothing():
    data = toy_dataset(gap=30)
    data.features[0] = np.nan
    data = replace(data, ruled_out=np.arange(len(data)) == 0).with_features(["strong"])
    predictions = cross_validate(data, NEAREST, jobs=1)
    assert np.flatnonzero(predictions.predicted != data.labels).tolist() == [0]


def test_tuning_finds_the_value_that_works():
    features = np.random.default_rng(0).normal(size=(120, 2))
    data = Dataset(features, ("a", "b"), features.prod(axis=1) > 0, np.arange(120))
    fitted = fit(data, scaled("poly", svm("poly", C=10), degree=(1, 2)))
    assert fitted.parameters == {"model__degree": 2}


@pytest.mark.parametrize("kind", ["sensitivity", "specificity"])
def test_an_aim_is_met_on_unseen_subjects(kind):
    learner = replace(classifier("bayes"), operating_point=OperatingPoint(kind, 0.95))
    predictions = cross_validate(toy_dataset(subjects=150, gap=1), learner, jobs=1)
    assert predictions.binary_figures()[kind] == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "aim", "threshold"),
    [("sensitivity", 1, 2.5), ("sensitivity", 0.6, 4.5), ("specificity", 1, 4.5),
     ("specificity", 0.3, 2.5)],
)  # fmt: skip
def test_a_threshold_gives_up_no_more_than_the_aim_needs(kind, aim, threshold):
    labels = np.array([0, 0, 1, 0, 1, 1], bool)
    assert OperatingPoint(kind, aim).threshold_for(labels, np.arange(1.0, 7)) == threshold


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_classifier_learns_from_the_fewest_subjects_allowed(name):
    data = toy_dataset(subjects=6, rows_each=3, gap=30).with_features(["strong"])
    assert accuracy(data, classifier(name), folds=3, inner_folds=2) == 1


def test_an_svm_that_runs_out_of_iterations_says_so():
    training = toy_training(scaled("short", svm("rbf", max_iter=1)))
    assert any("iteration limit" in note for note in training.card.notes)


def test_more_than_two_classes_are_predicted_as_they_are():
    levels = np.arange(30) % 3 + 1
    data = Dataset(levels + 0.0, ("a",), levels, np.arange(30))
    assert cross_validate(data, NEAREST, jobs=1).predicted.tolist() == levels.tolist()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda data: data.labels, "only one class: all usable rows are yes"),
        (lambda data: np.arange(20), 'too few subjects: 2 in the class "no"'),
        (lambda data: np.arange(0), "no usable rows"),
    ],
)
def test_data_that_cannot_be_validated_is_refused(rows, message):
    data = toy_dataset()
    with pytest.raises(CapnoError, match=message):
        cross_validate(data.take(rows(data)), NEAREST)


def test_undefined_features_are_counted_or_refused_by_name():
    data = toy_dataset()
    data.features[:2, 0] = np.nan
    data.features[data.labels, 2] = np.nan
    usable = data.with_features(["strong", "weak"])
    assert len(usable) == 46
    assert "2 of 48 rows (2 of them yes)" in usable.notes[0] and "(strong)" in usable.notes[0]
    with pytest.raises(CapnoError, match="noise: undefined in all yes rows"):
        data.with_features(["weak", "noise"])
    with pytest.raises(CapnoError, match=r"no feature called height\. Choose from strong"):
        data.with_features(["height"])


def test_workers_keep_the_order_and_report_progress():
    reports = []
    results = run_all(
        lambda n: (n, os.getpid()), range(4), jobs=2, progress=lambda *done: reports.append(done)
    )
    assert [n for n, _ in results] == [0, 1, 2, 3]
    assert os.getpid() not in {pid for _, pid in results}
    assert reports == [(1, 4), (2, 4), (3, 4), (4, 4)]

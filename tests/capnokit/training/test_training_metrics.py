import numpy as np
import pytest
from scipy import stats
from sklearn import metrics as reference

from capnokit.learning import metrics
from capnokit.learning.dataset import Dataset
from capnokit.learning.ranking import Selection, rank_features
from tests.capnokit.training.toy import toy_dataset


def width(estimate):
    return estimate.high - estimate.low


def noisy_test(count):
    random = np.random.default_rng(1)
    labels = random.random(count) < 0.4
    scores = np.round(labels + random.normal(size=count), 1)
    return labels, scores > 0.5, scores


def test_figures_agree_with_scikit_learn_when_scores_tie():
    labels, predicted, scores = noisy_test(200)
    found = metrics.binary_scores(labels, predicted, scores, np.arange(200))
    assert {name: estimate.value for name, estimate in found.items()} == pytest.approx(
        {
            "accuracy": reference.accuracy_score(labels, predicted),
            "balanced_accuracy": reference.balanced_accuracy_score(labels, predicted),
            "sensitivity": reference.recall_score(labels, predicted),
            "specificity": reference.recall_score(~labels, ~predicted),
            "precision": reference.precision_score(labels, predicted),
            "auc": reference.roc_auc_score(labels, scores),
        }
    )
    binomial = stats.binomtest(int((labels == predicted).sum()), 200).proportion_ci(method="wilson")
    assert (found["accuracy"].low, found["accuracy"].high) == pytest.approx(binomial, abs=0.015)


def test_repeating_each_subjects_rows_does_not_narrow_an_interval():
    columns = (*noisy_test(30), np.arange(30))
    once = metrics.binary_scores(*columns)
    repeated = metrics.binary_scores(*(column.repeat(10) for column in columns))
    for name, estimate in once.items():
        assert width(repeated[name]) == pytest.approx(width(estimate))


def test_a_perfect_score_on_few_subjects_is_not_certain():
    subjects = np.arange(8).repeat(20)
    labels = subjects < 3
    found = metrics.binary_scores(labels, labels, labels * 1.0, subjects)
    exact = stats.binomtest(3, 3).proportion_ci().low
    assert found["sensitivity"] == metrics.Estimate(1.0, pytest.approx(exact), 1.0)
    assert found["auc"].low < found["specificity"].low < found["accuracy"].low < 0.7


def test_precision_is_unknown_when_nothing_is_called_positive():
    labels = np.arange(10) < 5
    found = metrics.binary_scores(labels, np.zeros(10, bool), None, np.arange(10))
    assert found["precision"] == metrics.Estimate(None)
    assert found["sensitivity"].value == 0 < found["sensitivity"].high
    assert "auc" not in found


def test_ranking_gives_the_textbook_statistics_for_independent_rows():
    data = toy_dataset(subjects=60, rows_each=1)
    strong, weak, noise = rank_features(data)
    assert (strong.name, weak.name, noise.name) == data.feature_names
    values = data.features[:, 1]
    assert (weak.pearson_r, weak.p_value) == pytest.approx(stats.pearsonr(data.labels * 1, values))
    assert weak.auc == pytest.approx(reference.roc_auc_score(data.labels, values))
    draws = metrics.resample_subjects(
        lambda rows: metrics.auc(data.labels[rows], values[rows]), data.subjects, 0, 500
    )
    assert weak.auc_se == pytest.approx(draws.std(), rel=0.15)


def test_ranking_is_not_fooled_by_many_rows_of_one_subject():
    data = toy_dataset(subjects=30, rows_each=1, gap=1)
    once = rank_features(data)[0]
    repeated = rank_features(data.take(np.arange(30).repeat(25)))[0]
    assert repeated.auc_se == pytest.approx(once.auc_se, rel=0.25)
    assert repeated.p_value == pytest.approx(once.p_value, rel=0.5)


def test_ranking_copes_with_constant_and_undefined_features():
    rows = [{"flat": 1.0, "half": None if i % 2 else 1.0 * i} for i in range(8)]
    data = Dataset.from_rows(rows, labels=np.arange(8) % 2 == 0, subjects=np.arange(8))
    (flat,) = rank_features(data)
    assert (flat.name, flat.auc, flat.pearson_r, flat.p_value) == ("flat", 0.5, 0, None)


@pytest.mark.parametrize(
    ("selection", "kept"),
    [
        (Selection("pearson", 0.5), ("strong",)),
        (Selection("pearson", 0.3), ("strong", "weak")),
        (Selection("auc", 0.65), ("strong", "weak")),
        (Selection("auc", best=2), ("strong", "weak")),
        (Selection("pearson", 0.999), ("strong",)),
    ],
)
def test_selection_ignores_the_direction_and_never_comes_back_empty(selection, kept):
    assert selection.choose(toy_dataset(subjects=100)) == kept

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from capnokit.studies import estimates
from capnokit.studies.comparing import between_groups, within_subjects
from capnokit.studies.design import in_order, number_in
from capnokit.studies.relations import correlations


def frames(**groups):
    return {name: pd.DataFrame({"x": np.array(v, float)}) for name, v in groups.items()}


def test_two_groups_by_hand():
    (row,) = between_groups(frames(a=[1, 2, 3, np.nan], b=[4, 5, 6]), ["x"]).itertuples()
    assert (row.compared, row.n_a, row.mean_b, row.sd_a, row.q1_b) == ("b against a", 3, 5, 1, 4.5)
    assert row.effect_size == pytest.approx(3 * 0.8)
    assert (row.auc, row.auc_high, row.p) == (1, 1, pytest.approx(2 / 20))
    assert 0.3 < row.auc_low < 0.7


@pytest.mark.parametrize(("sides", "paired"), [(2, False), (4, False), (2, True), (3, True)])
def test_shuffled_groups_give_5_percent_of_false_findings(sides, paired):
    random, features = np.random.default_rng(sides), [f"f{n}" for n in range(500)]
    values = random.lognormal(size=16 * sides).round(1)
    shuffled = pd.DataFrame({name: random.permutation(values) for name in features})
    groups = {f"g{n}": shuffled[n::sides].reset_index(drop=True) for n in range(sides)}
    table = (within_subjects if paired else between_groups)(groups, features)
    assert 0.025 <= (table["p"] < 0.05).mean() <= 0.075
    assert not (table["p_adjusted"] < 0.05).any()


def test_holm_counts_only_what_was_tested():
    low = pd.DataFrame({"x": np.arange(6.0), "y": [0, 2, 4, 6, 8, 10.0], "flat": 1.0})
    table = between_groups({"a": low, "b": low.add([10, 1, 0])}, list(low)).set_index("feature")
    assert table.loc["x", "p_adjusted"] == pytest.approx(2 * table.loc["x", "p"])
    assert np.isnan(table.loc["flat", "p"]) and "same value" in table.loc["flat", "note"]


@pytest.mark.parametrize(
    ("estimate", "truth"),
    [
        (lambda x: estimates.hedges_g(x[0], x[1] + 1), 1),
        (lambda x: estimates.paired_g(x[0] + 0.7), 0.7),
        (lambda x: estimates.mean_change(x[0] + 2), 2),
        (lambda x: estimates.auc(x[0], x[1] + 1), stats.norm.cdf(0.5**0.5)),
        (lambda x: estimates.eta_squared([x[0] - 1, x[1], x[2] + 1]), 0.4),
        (lambda x: estimates.icc(list((x[1:] + x[0]).T))[0], 0.5),
    ],
)
def test_intervals_hold_the_truth_about_95_times_in_100(estimate, truth):
    found = map(estimate, np.random.default_rng(1).normal(size=(300, 3, 15)))
    assert 0.92 <= np.mean([low <= truth <= high for _, low, high in found]) <= 0.985


def test_shrout_and_fleiss_s_own_example():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    icc, _ = estimates.icc(list(np.array(ratings, float)))
    assert icc == pytest.approx((0.17, -0.13, 0.72), abs=0.006)


def test_tied_changes_get_the_exact_p():
    changes = [1, 1, 2, -1, 3, 2, 0, 4]
    table = within_subjects(frames(before=[0] * 8, after=changes), ["x"])
    assert table["p"][0] == pytest.approx(stats.wilcoxon(changes).pvalue)


def test_a_perfect_order_of_five_is_not_impossible_by_chance():
    subjects = pd.DataFrame({"age": ["1", "2", "3,5", "4", "5", "n/a"], "x": np.arange(6.0)})
    (row,) = correlations(subjects, "age", ["x"], None).itertuples()
    assert (row.n, row.rho, row.p) == (5, pytest.approx(1), pytest.approx(1 / 60))


def test_the_reference_comes_first():
    assert in_order(["asthma", "NA", "Control", "copd"]) == ["Control", "asthma", "copd"]
    assert in_order(["post", "pre"]) == ["pre", "post"]
    assert in_order(["10", "2"]) == ["2", "10"]
    assert number_in("1,200") is None and number_in("<5") is None

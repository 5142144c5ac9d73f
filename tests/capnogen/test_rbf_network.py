import numpy as np
import pytest
import skops.io
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.utils.estimator_checks import check_estimator

from capnogen.rbf_network import RBFNetwork

ROWS = np.random.default_rng(0).normal(size=(40, 3))
TARGET = 5 + 3 * np.sin(ROWS[:, 0]) + 2 * ROWS[:, 1]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_keeps_scikit_learns_conventions():
    results = check_estimator(RBFNetwork(), on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []


def test_grows_as_an_exhaustive_forward_search_does():
    network = RBFNetwork(4, width=2.0, alpha=0.01).fit(ROWS, TARGET)
    responses = rbf_kernel(ROWS, gamma=1 / 4)

    def refit(units):
        ridge = Ridge(alpha=0.01).fit(responses[:, units], TARGET)
        errors = TARGET - ridge.predict(responses[:, units])
        return errors @ errors + 0.01 * ridge.coef_ @ ridge.coef_, ridge

    units = []
    for _ in range(4):
        units.append(min(set(range(40)) - set(units), key=lambda new: refit([*units, new])[0]))
    assert np.array_equal(network.centres_, ROWS[units])
    assert network.predict(ROWS) == pytest.approx(refit(units)[1].predict(responses[:, units]))


def test_stops_at_thirty_units_or_at_the_goal():
    assert len(RBFNetwork().fit(ROWS, TARGET).centres_) == 30
    network = RBFNetwork(goal_mse=0.2).fit(ROWS, TARGET)
    assert network.mse_path_[-1] <= 0.2 < network.mse_path_[-2]
    assert np.mean((network.predict(ROWS) - TARGET) ** 2) == pytest.approx(network.mse_path_[-1])


def test_levels_are_whole_numbers_within_the_range():
    network = RBFNetwork(levels=(3, 7)).fit(ROWS, TARGET)
    assert set(network.predict(ROWS).tolist()) == {3, 4, 5, 6, 7}
    assert np.abs(network.predict(ROWS) - network.output(ROWS).clip(3, 7)).max() <= 0.5
    with pytest.raises(ValueError, match="levels"):
        RBFNetwork(levels=(7, 3)).fit(ROWS, TARGET)


def test_repeated_rows_and_a_constant_target_need_no_penalty():
    repeated = RBFNetwork(alpha=0).fit(np.tile(ROWS[:3], (5, 1)), np.tile(TARGET[:3], 5))
    assert repeated.predict(ROWS[:3]) == pytest.approx(TARGET[:3])
    assert RBFNetwork().fit(ROWS, np.full(40, 2.0)).predict(ROWS[:2]).tolist() == [2, 2]


def test_loads_through_skops_trusting_only_its_own_class():
    network = RBFNetwork(levels=(1, 10)).fit(ROWS, TARGET)
    loaded = skops.io.loads(skops.io.dumps(network), trusted=["capnogen.rbf_network.RBFNetwork"])
    assert np.array_equal(loaded.predict(ROWS), network.predict(ROWS))

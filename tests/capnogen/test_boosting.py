import ast

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier

from capnogen import UnsupportedModelError, to_integer_micropython

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.integers(-40, 40, (2000, 4))
LABELS = ROWS[:, 0] * ROWS[:, 1] + RANDOM.normal(0, 100, 2000) > 5 * ROWS[:, 2] + 150


def boosted(rows=ROWS, labels=LABELS, **options):
    return HistGradientBoostingClassifier(max_iter=20, max_leaf_nodes=8, **options).fit(
        rows, labels
    )


@pytest.mark.parametrize("scale", [16, 2**20])
def test_the_score_is_the_decision_function_to_within_rounding(scale):
    model, module = boosted(), {}
    source = to_integer_micropython(model, scale=scale, feature_names=["a\nimport b", *"bcd"])
    exec(source, module)
    rows = RANDOM.integers(-50, 50, (3000, 4))
    scores = [module["score"](row) for row in rows.tolist()]
    assert scores == pytest.approx(scale * model.decision_function(rows), abs=21 / 2)
    constants = [
        node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)
    ]
    assert {type(value) for value in constants} == {int}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda: RandomForestClassifier(2).fit(ROWS, LABELS), "only HistGradient"),
        (HistGradientBoostingClassifier, "not fitted"),
        (lambda: boosted(labels=ROWS[:, 0] % 3), "two classes"),
        (lambda: boosted(ROWS + 40, categorical_features=[0]), "categorical"),
        (lambda: boosted(ROWS * 2**26), "outgrows"),
    ],
)
def test_what_cannot_be_exact_in_small_integers_is_refused(model, words):
    with pytest.raises(UnsupportedModelError, match=words):
        to_integer_micropython(model())

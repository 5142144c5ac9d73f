import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import ensemble, linear_model, neighbors, preprocessing, svm, tree
from sklearn.base import clone, is_classifier
from sklearn.decomposition import PCA
from sklearn.feature_selection import RFE, SelectKBest, VarianceThreshold
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB, MultinomialNB
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline

from capnogen import UnsupportedModelError, to_micropython
from capnogen.rbf_network import RBFNetwork
from capnokit.runtimes.mpy import compile_mpy
from capnokit.runtimes.unix import run_unix
from tests.capnogen.models import data, expected_scores, fitted, generated

Scaler = preprocessing.StandardScaler
Logistic = linear_model.LogisticRegression
Neighbours = neighbors.KNeighborsClassifier

CLASSIFIERS = [
    Logistic(),
    linear_model.RidgeClassifier(fit_intercept=False),
    linear_model.SGDClassifier(penalty="l1", random_state=0),
    svm.LinearSVC(),
    svm.SVC(kernel="linear"),
    svm.SVC(),
    svm.SVC(break_ties=True, gamma=2),
    svm.NuSVC(decision_function_shape="ovo"),
    svm.SVC(kernel="poly", degree=1),
    svm.SVC(kernel="poly", degree=2, coef0=1),
    svm.SVC(kernel="poly", degree=5, coef0=1, C=0.01),
    svm.SVC(kernel="poly", degree=9, gamma=0.01, coef0=0.5),
    tree.DecisionTreeClassifier(random_state=0),
    tree.ExtraTreeClassifier(max_depth=4, class_weight="balanced", random_state=0),
    ensemble.RandomForestClassifier(4, random_state=0),
    ensemble.RandomForestClassifier(5, min_samples_leaf=9, random_state=0),
    ensemble.ExtraTreesClassifier(16, random_state=0),
    ensemble.ExtraTreesClassifier(40, min_samples_leaf=3, random_state=0),
    GaussianNB(),
    Neighbours(4),
    Neighbours(3, weights="distance", p=1),
    Neighbours(1, p=3),
    MLPClassifier((9, 3), max_iter=20, random_state=0),
    MLPClassifier((70,), "tanh", max_iter=20, random_state=0),
    MLPClassifier((1,), "logistic", max_iter=20, random_state=0),
]
REGRESSORS = [
    linear_model.Lasso(0.2),
    svm.SVR(),
    svm.NuSVR(kernel="poly"),
    tree.DecisionTreeRegressor(random_state=0),
    ensemble.RandomForestRegressor(2, random_state=0),
    ensemble.ExtraTreesRegressor(6, random_state=0),
    neighbors.KNeighborsRegressor(weights="distance"),
    MLPRegressor(hidden_layer_sizes=(5,), activation="identity", max_iter=20, random_state=0),
    RBFNetwork(),
]
FRONTS = [
    [preprocessing.MinMaxScaler((-1, 2))],
    [preprocessing.MinMaxScaler(clip=True), Scaler(with_std=False)],
    [preprocessing.MaxAbsScaler(clip=True)],
    [preprocessing.RobustScaler(), "passthrough", SelectKBest(k=1)],
    [make_pipeline(VarianceThreshold(0.2), Scaler(with_mean=False)), None],
    [Scaler(), preprocessing.PolynomialFeatures(3)],
    [preprocessing.PolynomialFeatures((2, 2), interaction_only=True), Scaler(), RFE(Logistic())],
]
CASES = [
    *[(model, classes) for model in CLASSIFIERS for classes in (2, 4)],
    *[(model, 0) for model in REGRESSORS],
]


def name(value):
    return type(value).__name__ if hasattr(value, "fit") else None


def assert_agrees(model, rows, **options):
    module = generated(model, **options)
    scores = np.array([module.score(row) for row in rows.tolist()])
    assert scores == pytest.approx(expected_scores(model, rows), rel=1e-4, abs=3e-4)
    if is_classifier(model):
        assert [module.predict(row) for row in rows.tolist()] == model.predict(rows).tolist()


@pytest.mark.parametrize(("model", "classes"), CASES, ids=name)
@pytest.mark.parametrize("front", ["passthrough", Scaler()], ids=name)
def test_agrees_with_scikit_learn(front, model, classes):
    model = fitted(clone(make_pipeline(front, model)), *data(classes=classes))
    assert_agrees(model, data(60, seed=1)[0])
    assert_agrees(model, data(20, seed=2)[0], code_bytes=0)


@pytest.mark.parametrize("front", FRONTS)
@pytest.mark.parametrize("model", [CLASSIFIERS[i] for i in (0, 5, 12, 18)], ids=name)
def test_follows_the_transformers(front, model):
    model = fitted(clone(make_pipeline(*front, model)), *data())
    assert_agrees(model, 1.5 * data(40, seed=1)[0])


def test_every_kind_runs_on_micropython_as_source_and_as_bytecode(micropython, tmp_path):
    rows = data(10, seed=1)[0]
    models = [fitted(clone(model), *data(classes=classes)) for model, classes in CASES]
    for i, model in enumerate(models):
        (tmp_path / f"m{i}.py").write_text(to_micropython(model))
        compile_mpy(tmp_path / f"m{i}.py", tmp_path / "compiled" / f"m{i}.mpy")
    (tmp_path / "run.py").write_text(
        "import json, sys\nsys.path.pop(0)\n"
        f"for i in range({len(models)}):\n"
        "    m = __import__('m%d' % i)\n"
        f"    print(json.dumps([(m.score(x), m.predict(x)) for x in {rows.tolist()}]))\n"
    )
    for folder in (tmp_path, tmp_path / "compiled"):
        run = run_unix(micropython, tmp_path / "run.py", import_path=[folder], heap_bytes=8 << 20)
        assert run.returncode == 0, run.stdout[-300:] + run.stderr
        for model, line in zip(models, run.stdout.splitlines(), strict=True):
            scores, labels = zip(*json.loads(line), strict=True)
            assert np.array(scores) == pytest.approx(expected_scores(model, rows), 1e-4, 3e-4)
            assert np.array(labels) == pytest.approx(model.predict(rows), abs=1e-4)


@pytest.mark.parametrize(
    ("model", "rows", "classes"),
    [
        (ensemble.RandomForestClassifier(100, random_state=0), 300, 2),
        (ensemble.ExtraTreesClassifier(100, random_state=0), 300, 2),
        (svm.SVC(), 2000, 2),
        # About the largest that stay code.
        (svm.SVC(gamma=9), 370, 2),
        (tree.DecisionTreeClassifier(random_state=0), 7000, 2),
        # As code, these would need a longer jump than MicroPython has.
        (tree.DecisionTreeClassifier(random_state=0), 1400, 10),
        (ensemble.RandomForestClassifier(2, min_samples_leaf=5, random_state=0), 2500, 20),
    ],
    ids=name,
)
def test_large_models_of_pure_noise_run_in_200_kb(micropython, tmp_path, model, rows, classes):
    rows = data(rows)[0]
    model.fit(rows, np.random.default_rng(1).integers(classes, size=len(rows)))
    (tmp_path / "source.py").write_text(to_micropython(model))
    compile_mpy(tmp_path / "source.py", tmp_path / "large.mpy")
    script = tmp_path / "run.py"
    script.write_text(f"import large\nprint([large.predict(x) for x in {rows[:20].tolist()}])")
    run = run_unix(micropython, script, import_path=[tmp_path], heap_bytes=200_000)
    assert (run.stdout + run.stderr).strip() == str(model.predict(rows[:20]).tolist())


@pytest.mark.parametrize(("model", "classes"), CASES, ids=name)
def test_bad_rows_never_get_a_made_up_answer(model, classes):
    model = fitted(clone(model), *data(classes=classes))
    module = generated(model)
    for row in ([1.0] * 3, [1.0] * 5):
        with pytest.raises(ValueError, match="unpack"):
            module.predict(row)
    row = [math.nan, 1.0, -4.0, 2.0]
    if model.__sklearn_tags__().input_tags.allow_nan:
        assert module.score(row) == pytest.approx(expected_scores(model, [row])[0], abs=1e-6)
        return
    assert np.isnan(module.score(row)).all()
    if classes:
        with pytest.raises(ValueError):
            module.predict(row)


@pytest.mark.parametrize("model", [CLASSIFIERS[i] for i in (5, 18, 22, 23, 24)], ids=name)
@pytest.mark.parametrize("classes", [2, 3])
def test_far_inputs_do_not_overflow(model, classes):
    assert_agrees(fitted(clone(model), *data(classes=classes)), 1e6 * data(9, seed=1)[0])


@pytest.mark.parametrize("trees", [1, 3, 60])
@pytest.mark.parametrize("front", ["passthrough", Scaler(), preprocessing.MinMaxScaler()], ids=name)
def test_trees_branch_as_scikit_learn_does_on_thresholds_and_gaps(front, trees):
    rows, target = data(classes=3)
    rows = rows.round(1)
    rows[::7, 1] = np.nan
    forest = ensemble.RandomForestClassifier(trees, random_state=0)
    model = make_pipeline(clone(front, safe=False), forest).fit(rows, target)
    # Halves of the data's step fall on the thresholds, where float32 rounding decides.
    probes = (data(150, seed=1)[0] * 20).round() / 20
    probes[::5, :2] = np.nan
    nudged = [probes, probes.astype(np.float32), probes * (1 + 4e-8), probes * (1 - 4e-8)]
    assert_agrees(model, np.vstack(nudged))


@pytest.mark.parametrize(("depth", "packed"), [(100, False), (300, True)])
def test_a_deep_tree_is_flattened_or_packed(depth, packed):
    rows = np.arange(depth + 1.0)[:, None]
    model = tree.DecisionTreeClassifier().fit(rows, np.arange(depth + 1) % 2)
    assert model.get_depth() == depth
    source = to_micropython(model)
    assert ("_turns" in source) == packed
    assert packed or "\n" + " " * 12 not in source
    assert_agrees(model, rows)


@pytest.mark.parametrize(
    "model", [Logistic(), svm.SVC(kernel="linear"), GaussianNB(), Neighbours(2)], ids=name
)
def test_an_exact_tie_goes_where_scikit_learn_sends_it(model):
    model.fit([[-1.0], [1.0]] * 2 + [[-9.0], [9.0]], ["a", "b"] * 3)
    if isinstance(model, Neighbours):
        model.fit([[-1.0], [1.0]], ["a", "b"])
    assert generated(model).predict([0.0]) == model.predict([[0.0]])[0]


@pytest.mark.parametrize("model", [CLASSIFIERS[i] for i in (12, 14, 18, 19)], ids=name)
def test_one_class_is_always_predicted(model):
    assert generated(clone(model).fit(data()[0], ["only"] * 120)).predict([0] * 4) == "only"


@pytest.mark.parametrize(
    "labels",
    [[False, True], [-3, 7], [0.0, 2.0], ["'\nraise SystemExit #", '"\\é😀'], ["{x}", "b", "%s"]],
)
def test_labels_and_names_stay_text(labels):
    rows, target = data(classes=len(labels))
    table = pd.DataFrame(rows, columns=["coding: rot13", "a\nraise SystemExit", "b\r1/0", "é"])
    model = Logistic().fit(table, np.array(labels)[target])
    module = generated(model)
    predicted = [module.predict(row) for row in rows.tolist()]
    assert predicted == model.predict(table).tolist()
    assert {type(label) for label in predicted} == {type(labels[0])}
    assert to_micropython(model).isascii()


def test_searches_sparse_data_and_wide_data():
    rows, target = data(classes=3)
    search = GridSearchCV(make_pipeline(Scaler(), svm.SVC()), {"svc__C": [1, 9]}, cv=2)
    assert_agrees(search.fit(rows, target), rows)
    for model in (svm.SVC(), Neighbours()):
        assert_agrees(model.fit(sparse.csr_matrix(rows), target), rows)
    assert_agrees(fitted(Logistic(), rows, target).sparsify(), rows)
    rows, target = data(20, features=1200)
    for model in (Logistic(), svm.SVC()):
        assert_agrees(fitted(model, rows, target), rows)


def test_a_radial_basis_network_gives_its_levels():
    rows, target = data(classes=10)
    model = make_pipeline(Scaler(), RBFNetwork(levels=(-2, 4))).fit(rows, target - 4)
    module = generated(model)
    assert [module.predict(row) for row in rows.tolist()] == model.predict(rows).tolist()
    assert generated(RBFNetwork().fit(rows, np.full(120, 3))).predict(rows[0]) == 3


def test_a_polynomial_svm_does_not_grow_with_its_support_vectors():
    sizes = [
        len(to_micropython(svm.SVC(kernel="poly", degree=4).fit(*data(rows, features=2))))
        for rows in (60, 600)
    ]
    assert sizes[1] < 1.1 * sizes[0] < 1000


@pytest.mark.parametrize(("degree", "classes"), [(5, 2), (4, 3)])
def test_a_long_expansion_reads_its_coefficients_from_a_table(degree, classes):
    rows, target = data(600, features=5, classes=classes)
    model = fitted(svm.SVC(kernel="poly", degree=degree, coef0=1, max_iter=2000), rows, target)
    assert "Horner" in to_micropython(model)
    assert_agrees(model, rows[:20])


def test_kernels_that_would_cancel_are_expanded_even_if_that_is_larger():
    rows, target = data(30)
    model = svm.SVC(kernel="poly", degree=4, gamma=1, coef0=1, max_iter=2000)
    assert_agrees(fitted(model, rows + 40, target), rows + 40)


def test_a_threshold_replaces_the_boundary_of_two_classes_only():
    rows, target = data()
    model = Logistic().fit(rows, target)
    predict = generated(model, threshold=1.5).predict
    assert [predict(row) for row in rows] == (model.decision_function(rows) >= 1.5).tolist()
    with pytest.raises(ValueError, match="two classes"):
        to_micropython(Logistic().fit(*data(classes=3)), threshold=1.5)


def test_the_same_model_gives_the_same_text():
    first, second = (to_micropython(clone(CLASSIFIERS[17]).fit(*data())) for _ in range(2))
    assert first == second


class Inverted(Logistic):
    def predict(self, rows):
        return 1 - super().predict(rows)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ensemble.GradientBoostingClassifier(n_estimators=2), "GradientBoostingClassifier is not"),
        (make_pipeline(preprocessing.MinMaxScaler(), MultinomialNB()), "MultinomialNB is not"),
        (make_pipeline(PCA(2), Logistic()), "PCA is not supported in a pipeline"),
        (make_pipeline(Scaler(), "passthrough"), "StandardScaler is not supported"),
        (Inverted(), "Inverted is not supported"),
        (svm.SVC(kernel="sigmoid"), "SVC has kernel='sigmoid'"),
        (Neighbours(metric="cosine"), "KNeighborsClassifier has metric cosine"),
        (Neighbours(metric_params={"w": [1, 2, 3, 4]}), "metric_params"),
        (Neighbours(weights=np.exp), "function as weights"),
        (MLPRegressor(loss="poisson", max_iter=1), "MLPRegressor has loss='poisson'"),
        (GridSearchCV(Logistic(), {"C": [1]}, refit=False), "GridSearchCV .* refit=False"),
    ],
)
def test_refuses_by_name(model, message):
    with pytest.raises(UnsupportedModelError, match=message):
        to_micropython(fitted(model, *data()))


@pytest.mark.parametrize(
    "model", [*(CLASSIFIERS[i] for i in (1, 12, 19, 22)), REGRESSORS[0], REGRESSORS[7]], ids=name
)
def test_refuses_unfitted_and_multi_output_models(model):
    with pytest.raises(UnsupportedModelError, match=f"{name(model)} is not fitted"):
        to_micropython(clone(model))
    rows, target = data()
    with pytest.raises(UnsupportedModelError, match=f"{name(model)} has several outputs"):
        to_micropython(fitted(clone(model), rows, np.column_stack([target, 1 - target])))


def test_refuses_a_number_that_a_board_cannot_hold():
    model = Logistic().fit(*data())
    model.coef_[0, 0] = 1e40
    with pytest.raises(UnsupportedModelError, match=r"LogisticRegression .* single precision"):
        to_micropython(model)

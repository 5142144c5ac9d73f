"""Each kind of exported model beside stock m2cgen: .mpy size, 32-bit heap and WASM fuel.

Work is that of `score`. Stock m2cgen writes nothing else, so for size it is given the shortest
`predict` that returns a label. It refuses pipelines, so it gets rows that are already scaled, free
of charge, while capnogen's module does the scaling. All the data is made up.
"""

import tempfile
from pathlib import Path

import m2cgen
import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from capnogen import to_micropython
from capnogen.rbf_network import RBFNetwork
from capnokit import CapnoError
from capnokit.export.trial import try_on_wasm
from capnokit.runtimes.mpy import compile_mpy
from capnokit.runtimes.wasm import wasm_available
from tests.benchmarks.figure import Figure, Unavailable
from tests.capnogen.models import data, fitted
from tests.capnokit.export.trained import segments

# Ours checks its input, and stock m2cgen does not.
INPUT_CHECK_FUEL = 2500
COSTS = (("flash", "B"), ("RAM", "B"), ("work", "fuel"))
ROWS_TRIED = 20
PAPER = "order-4 polynomial SVM of the quality paper"
FAILURES = {
    NotImplementedError: "m2cgen refuses it",
    RecursionError: "m2cgen crashes",
    CapnoError: "m2cgen's does not compile",
}

VOTE = """\
    margins = iter(score(x))
    votes = [0] * {count}
    for i in range({count}):
        for j in range(i + 1, {count}):
            votes[i if next(margins) > 0 else j] += 1
    return votes.index(max(votes))
"""


def forest(count, **options):
    return RandomForestClassifier(count, random_state=0, **options)


def tree(depth):
    return DecisionTreeClassifier(max_depth=depth, random_state=0)


CASES = {
    PAPER: (SVC(kernel="poly", degree=4, coef0=1), segments(400)),
    "logistic, 2 features": (LogisticRegression(), data(features=2)),
    "logistic, 10 features": (LogisticRegression(), data(features=10)),
    "logistic, 20 features": (LogisticRegression(), data(features=20)),
    "LinearSVC, 3 classes": (LinearSVC(), data(classes=3)),
    "linear SVM, 120 rows": (SVC(kernel="linear"), data()),
    "cubic SVM, 10 features": (SVC(kernel="poly"), data(features=10)),
    "order-4 SVM, 6 features": (SVC(kernel="poly", degree=4, coef0=1), data(100, features=6)),
    "order-4 SVM, 10 features": (SVC(kernel="poly", degree=4, coef0=1), data(features=10)),
    "narrow RBF SVM, 2 features": (SVC(gamma=10), data(300, features=2)),
    "narrow RBF SVM, 10 features": (SVC(gamma=2), data(features=10)),
    "RBF SVM, 6 rows": (SVC(), data(6, features=2)),
    "RBF SVM, 20 rows": (SVC(), data(20, features=2)),
    "RBF SVM, 200 rows": (SVC(), data(200)),
    "RBF SVM, 3 classes": (SVC(), data(200, classes=3)),
    "RBF SVM, 5 classes, 2 features": (SVC(), data(100, features=2, classes=5)),
    "RBF SVM, 2,000 rows": (SVC(), data(2000)),
    "tree, depth 1": (tree(1), data()),
    "tree, depth 3, 10 features": (tree(3), data(features=10)),
    "tree, depth 3, 30 features": (tree(3), data(300, features=30)),
    "tree, 1,000 rows": (tree(None), data(1000)),
    "tree, 12,000 rows": (tree(None), data(12_000)),
    "tree, 30,000 rows": (tree(None), data(30_000)),
    "tree, 10 classes": (tree(None), data(1000, classes=10)),
    "forest of 3, 4,000 rows": (forest(3), data(4000)),
    "forest of 30, 20 features": (forest(30), data(300, features=20)),
    "forest of 10, depth 3": (forest(10, max_depth=3), data()),
    "forest of 12, 1,000 rows": (forest(12), data(1000)),
    "forest of 30, depth 6": (forest(30, max_depth=6), data(1000, features=10)),
    "forest of 100, 300 rows": (forest(100), data(300)),
    "forest of 30, 3 classes": (forest(30), data(300, classes=3)),
    "extra trees, 20": (ExtraTreesClassifier(20, random_state=0), data(300)),
    "naive Bayes, 10 features": (GaussianNB(), data(features=10)),
    "5-NN, 200 rows": (KNeighborsClassifier(), data(200)),
    "MLP, 10-8-1": (MLPClassifier((8,), random_state=0), data(features=10)),
    "radial basis network, 6-30-1": (RBFNetwork(levels=(0, 9)), data(features=6, classes=10)),
}


def stock_source(estimator):
    source = m2cgen.export_to_python(estimator)
    count = len(estimator.classes_)
    if count == 2 and hasattr(estimator, "decision_function"):
        body = "    return 1 if score(x) > 0 else 0\n"
    elif isinstance(estimator, SVC):
        body = VOTE.format(count=count)
    else:
        body = "    s = score(x)\n    return s.index(max(s))\n"
    return f"{source}def predict(x):\n{body}"


def measure(source, rows, expected):
    with tempfile.TemporaryDirectory() as folder:
        text, compiled = Path(folder, "source", "m.py"), Path(folder, "m.mpy")
        text.parent.mkdir()
        text.write_text(source)
        compile_mpy(text, compiled)
        labels = try_on_wasm(compiled, rows.tolist(), "predict").results
        assert labels == [str(label) for label in expected]
        trial = try_on_wasm(compiled, rows.tolist())
        return compiled.stat().st_size, trial.ram_bytes, np.mean(trial.fuel)


def compare(name, estimator, rows, labels):
    model = fitted(make_pipeline(StandardScaler(), estimator), rows, labels.astype(int))
    rows = rows[:ROWS_TRIED]
    expected = model.predict(rows)
    ours = measure(to_micropython(model), rows, expected)
    try:
        theirs = measure(stock_source(estimator), model[0].transform(rows), expected)
    except tuple(FAILURES) as error:
        why = FAILURES[type(error)]
        costs = zip(COSTS, ours, strict=True)
        return [
            Figure(f"{name}: {c}", value, unit, baseline_name=why) for (c, unit), value in costs
        ]
    figures = []
    for (cost, unit), value, baseline in zip(COSTS, ours, theirs, strict=True):
        most = baseline / 10 if name == PAPER else baseline
        most += INPUT_CHECK_FUEL * (cost == "work" and name != PAPER)
        figures.append(Figure(f"{name}: {cost}", value, unit, most, None, baseline, "m2cgen"))
    return figures


def run():
    if not wasm_available():
        raise Unavailable("the WASM runtime is not installed")
    return [f for name, (model, table) in CASES.items() for f in compare(name, model, *table)]

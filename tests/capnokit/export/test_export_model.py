import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from capnofw.models.loader import intact
from capnogen import to_micropython
from capnokit.errors import CapnoError
from capnokit.export import checks, export_model, load_firmware_model
from capnokit.export.single import single_precision
from capnokit.learning.modelfile import save_model
from capnokit.runtimes.seal import sealed
from capnokit.runtimes.wasm import wasm_available
from tests.capnokit.export.trained import segments, trained

needs_wasm = pytest.mark.skipif(not wasm_available(), reason="no WASM runtime")


@pytest.fixture
def model_file(tmp_path):
    save_model(trained(), tmp_path / "mine.skops")
    return tmp_path / "mine.skops"


def test_the_command_writes_a_module_that_scores_as_the_model_does(capno, model_file):
    outcome = capno("export", model_file)
    assert outcome.status == 0
    for word in ("flash", "RAM", "work", "single precision", "Trained on simulation"):
        assert word in outcome.out
    rows, model = segments(20, seed=1)[0], trained()
    for path in (model_file, model_file.with_suffix(".py")):
        loaded = load_firmware_model(path)
        assert loaded.features == ("activity", "mad")
        assert [loaded.score(row) for row in rows] == pytest.approx(model.score(rows), abs=1e-6)
        lows, highs = zip(*model.feature_ranges.values(), strict=True)
        assert loaded.outside(lows) is loaded.outside(highs) is None
        assert loaded.outside([lows[0], highs[1] + 1e-3]) == "mad"
    assert "Trained on simulation" in model_file.with_suffix(".py").read_text()


def test_json_bytecode_and_card(capno, model_file, tmp_path, micropython):
    out = tmp_path / "new" / "quality.mpy"
    (report,) = capno("export", model_file, "-o", out, "--json", "--card").json
    assert report["flash_bytes"] == out.stat().st_size
    assert [(a["runtime"], a["rows"], a["wrong_rows"]) for a in report["agreements"]] == [
        ("MicroPython", 400, 0),
        ("single precision", 400, 0),
    ]
    assert intact(str(out))
    assert json.loads((out.parent / "quality.card.json").read_text())["task"] == "quality"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "model.txt"], "End it in .py or .mpy"),
        (["--board", "uno"], "Choose from esp32, pico"),
    ],
)
def test_bad_arguments(capno, model_file, arguments, message):
    outcome = capno("export", model_file, *arguments)
    assert outcome.status == 1
    assert message in outcome.err


def test_a_file_of_ones_own_is_not_overwritten(capno, model_file):
    script = model_file.with_suffix(".py")
    script.write_text("print('my training script')\n")
    assert "is not an exported model" in capno("export", model_file).err
    assert script.read_text() == "print('my training script')\n"
    script.unlink()
    assert capno("export", model_file).status == capno("export", model_file).status == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"task": "apnea"}, "only on the host"),
        ({"feature_names": ("activity", "spectral_area")}, "spectral_area, which the handheld"),
        ({"feature_set": 0}, "feature set 0"),
        ({"threshold": None}, "two classes"),
    ],
)
def test_refuses_what_the_firmware_cannot_feed(tmp_path, changes, message):
    with pytest.raises(CapnoError, match=message):
        export_model(replace(trained(), **changes), tmp_path / "m.py")
    assert not list(tmp_path.iterdir())


def test_refuses_an_unsupported_model_by_name(tmp_path):
    with pytest.raises(CapnoError, match="HistGradientBoostingClassifier is not supported"):
        export_model(trained(HistGradientBoostingClassifier(max_iter=2)), tmp_path / "m.py")


def test_refuses_a_model_that_does_not_fit(tmp_path):
    model = trained(KNeighborsClassifier(), segments(3000))
    with pytest.raises(CapnoError, match="will not fit the esp32"):
        export_model(model, tmp_path / "m.py", "esp32")
    assert not list(tmp_path.iterdir())


@needs_wasm
def test_a_small_board_gets_as_a_table_what_a_large_one_gets_as_code(tmp_path):
    rows = segments(3000)[0]
    labels = np.random.default_rng(0).random(len(rows)) < 0.5
    model = trained(DecisionTreeClassifier(), (rows, labels))
    pico, esp32 = (export_model(model, tmp_path / "m.mpy", board) for board in ("pico", "esp32"))
    assert esp32.ram_bytes < esp32.ram_limit_bytes < pico.ram_bytes


def test_warns_of_a_score_that_would_stall_the_loop(tmp_path):
    assert export_model(trained(), tmp_path / "m.py").warnings == ()
    (warning,) = export_model(
        trained(KNeighborsClassifier(), segments(400)), tmp_path / "m.py"
    ).warnings
    assert "stalls the sensor loop" in warning


def test_refuses_a_model_that_needs_double_precision(tmp_path):
    rows, labels = segments()
    with pytest.raises(CapnoError, match=r"disagrees .* \(single precision\)"):
        export_model(trained(data=(rows + 1e6, labels)), tmp_path / "m.py")


@pytest.mark.parametrize("threshold", [0.5, 0.5 + 1e-12, 0.7 - 1e-12, 0.7 + 1e-12])
def test_a_vote_on_the_threshold_keeps_its_side(tmp_path, threshold):
    rows, labels = segments()
    model = trained(
        RandomForestClassifier(10), (rows, np.random.default_rng(0).permutation(labels))
    )
    model = replace(model, threshold=threshold)
    assert np.isclose(model.score(model.check_rows), threshold).any()
    export = export_model(model, tmp_path / "m.py")
    assert [found.wrong_rows for found in export.agreements] == [0, 0]
    module = load_firmware_model(export.path).module
    predicted = [module.predict(row) for row in model.check_rows.tolist()]
    assert predicted == model.predict(model.check_rows).tolist()


@pytest.mark.parametrize("unix", [True, False])
@pytest.mark.parametrize("wasm", [pytest.param(True, marks=needs_wasm), False])
def test_says_what_a_missing_runtime_left_unmeasured(
    monkeypatch, tmp_path, micropython, unix, wasm
):
    monkeypatch.setattr(checks, "wasm_available", lambda: wasm)
    monkeypatch.setattr(checks, "find_micropython", lambda: micropython if unix else None)
    export = export_model(trained(), tmp_path / "m.py")
    notes = " ".join(export.warnings)
    assert ("was not measured" in notes) == (export.fuel is None) == (not wasm)
    assert ("not run on MicroPython" in notes) == (not unix and not wasm)
    assert 300 < export.ram_bytes < 4000


def test_loading_refuses_edited_newer_and_foreign_files(tmp_path):
    path = export_model(trained(), tmp_path / "m.py").path
    text = path.read_bytes()
    body = text[: text.rindex(b"# crc32")]
    for content, message in [
        (text.replace(b"THRESHOLD = 0.0", b"THRESHOLD = 1.0"), "damaged"),
        (b"\xff\xfe", "not an exported model"),
        (sealed(body.replace(b"FORMAT = 1", b"FORMAT = 2")), "too new"),
        (sealed(body.replace(b"FEATURE_SET = ", b"FEATURE_SET = 9")), "other feature set"),
    ]:
        path.write_bytes(content)
        with pytest.raises(CapnoError, match=message):
            load_firmware_model(path)
    for name, message in [("none.py", "cannot be read"), ("m.mpy", "is bytecode")]:
        with pytest.raises(CapnoError, match=message):
            load_firmware_model(tmp_path / name)


def test_single_precision_rounds_after_every_operation():
    source = "def score(x):\n    s = [0]\n    for v in x:\n        s[0] += v * 0.1\n    return s[0]"
    row = np.random.default_rng(0).normal(size=200)
    assert single_precision(source)(row) == np.cumsum(row.astype("f") * np.float32(0.1))[-1]


@pytest.mark.parametrize(
    "estimator",
    [
        LogisticRegression(),
        SVC(kernel="poly", degree=6, coef0=1),
        SVC(C=10),
        GaussianNB(),
        MLPClassifier((8,), solver="lbfgs", tol=0.1, random_state=0),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 3000), (1e9, 0), (1e-9, 0)])
def test_awkward_units_cost_no_accuracy_in_single_precision(estimator, scale, offset):
    rows, labels = segments()
    rows = (rows * scale + offset).astype(np.float32).astype(float)
    model = trained(make_pipeline(StandardScaler(), estimator), (rows, labels))
    score = single_precision(to_micropython(model.estimator))
    assert [score(row) for row in rows] == pytest.approx(model.score(rows), rel=1e-3, abs=1e-3)

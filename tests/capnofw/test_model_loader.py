"""The loader, on CPython and on MicroPython, in a copy of the files that it needs."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from capnofw.dsp.records import FEATURE_SET
from capnokit.export import load_firmware_model
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.runtimes.mpy import compile_mpy, compile_tree
from capnokit.runtimes.seal import sealed
from capnokit.runtimes.unix import run_unix
from capnokit.runtimes.wasm import run_wasm, wasm_available

SAMPLE = Path(__file__).parents[1] / "samples" / "exported-module" / "v1.py"
BODY = SAMPLE.read_bytes().rpartition(b"# crc32")[0].replace(b"\r", b"")
BODY = BODY.replace(b"FEATURE_SET = 1\n", b"FEATURE_SET = %d\n" % FEATURE_SET)
GOOD = sealed(BODY)
LOADED = "activity+mad True mad activity"

ATTEMPT = """\
import sys
from capnofw.dsp.records import Window
from capnofw.models import loader

def attempt():
    try:
        model = loader.load("quality", Window.FIELDS)
    except loader.ModelError as error:
        assert "capnofw.models.quality" not in sys.modules
        assert getattr(sys.modules["capnofw.models"], "quality", None) is None
        return str(error)
    regular = model.score([0.19, 0.43]) >= model.threshold
    beyond = model.outside([0.19, 9.0]), model.outside([None, 0.43])
    return "%s %s %s %s" % (("+".join(model.features), regular) + beyond)
"""


@pytest.fixture
def models(tmp_path):
    for name in (
        "__init__",
        "compat",
        "dsp/__init__",
        "dsp/records",
        "models/__init__",
        "models/loader",
        "models/model",
    ):
        target = tmp_path / "capnofw" / f"{name}.py"
        target.parent.mkdir(exist_ok=True)
        shutil.copy(FIRMWARE_PACKAGE / f"{name}.py", target)
    return tmp_path / "capnofw" / "models"


def run(models, interpreter, ending="print(attempt())"):
    script = models.parents[1] / "attempt.py"
    script.write_text(ATTEMPT + ending)
    if interpreter:
        done = run_unix(interpreter, script, import_path=[script.parent], heap_bytes=200_000)
    else:
        done = subprocess.run([sys.executable, "-S", script], capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        (GOOD, LOADED),
        (GOOD.replace(b"\n", b"\r\n"), LOADED),
        (None, "missing"),
        (b"", "damaged"),
        (BODY, "damaged"),
        (GOOD.replace(b"THRESHOLD = 0.0", b"THRESHOLD = 0.1"), "damaged"),
        (sealed(BODY.replace(b"FORMAT = 1", b"FORMAT = 2")), "needs newer firmware"),
        (sealed(BODY.replace(b"'quality'", b"'obstruction'")), "made for another task"),
        (sealed(BODY.replace(b"FEATURE_SET = ", b"FEATURE_SET = 9")), "other feature set"),
        (sealed(BODY.replace(b"'mad'", b"'area'")), "no feature area"),
        (sealed(BODY.replace(b"x0, x1 = x", b"x0, x1, x2 = x")), "does not run"),
        (sealed(b"import no_such_module\n" + BODY), "does not run"),
        (sealed(b"def (\n"), "does not run"),
        (sealed(b"raise MemoryError\n"), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_loads_a_module_or_gives_the_reason(request, models, runtime, content, outcome):
    if content is not None:
        (models / "quality.py").write_bytes(content)
    interpreter = request.getfixturevalue("micropython") if runtime == "micropython" else None
    assert run(models, interpreter) == outcome


def test_bytecode_cut_or_changed_at_any_byte_is_never_imported(models, micropython, tmp_path):
    (tmp_path / "source.py").write_bytes(GOOD)
    compile_mpy(tmp_path / "source.py", models / "quality.mpy")
    ending = f"""
path = {str(models / "quality.mpy")!r}
good = open(path, "rb").read()
def attempt_with(content):
    with open(path, "wb") as file:
        file.write(content)
    return attempt()
outcomes = set()
for i in range(len(good)):
    outcomes.add(attempt_with(good[:i]))
    outcomes.add(attempt_with(good[:i] + bytes([good[i] ^ 1]) + good[i + 1:]))
print(outcomes, attempt_with(good))
"""
    assert run(models, micropython, ending) == f"{{'damaged'}} {LOADED}"


@pytest.mark.skipif(not wasm_available(), reason="no WASM runtime")
def test_a_compiled_tree_loads_with_a_boards_31_bit_integers(models, tmp_path):
    (models / "quality.py").write_bytes(GOOD)
    compile_tree(models.parent, tmp_path / "board" / "capnofw")
    done = run_wasm(ATTEMPT + "print(attempt())", import_path=[tmp_path / "board"])
    assert (done.stdout + done.stderr).strip() == LOADED


def test_compiling_does_not_launder_an_edited_module(models, micropython, tmp_path):
    (tmp_path / "source.py").write_bytes(GOOD.replace(b"THRESHOLD = 0.0", b"THRESHOLD = 0.1"))
    compile_mpy(tmp_path / "source.py", models / "quality.mpy")
    assert run(models, micropython) == "damaged"


@pytest.mark.parametrize("feature_set", [FEATURE_SET, FEATURE_SET + 1])
def test_a_module_of_format_1_loads_now_and_under_a_later_feature_set(monkeypatch, feature_set):
    monkeypatch.setattr("capnofw.models.model.FEATURE_SET", feature_set)
    model = load_firmware_model(SAMPLE)
    assert model.score([0.19, 0.43]) > model.threshold > model.score([0.15, 0.35])

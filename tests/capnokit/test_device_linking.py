import sys
from types import ModuleType

from capnofw.storage.tracebacks import source_of
from capnokit.device.linking import CORE, linked

SOURCES = {
    "capnofw.a": '''"""A docstring."""
LIMIT = const(3)
_SIZE = const(LIMIT + 1)

def scale(x):
    # A comment.
    return x * _SIZE

def max(x):
    return "not the builtin"
''',
    "capnofw.b": """from capnofw import a
from capnofw.a import LIMIT
_SIZE = const(100)

def scale(x):
    return max(a.scale(x), LIMIT) + _SIZE

def shadowed(LIMIT):
    scale = 5
    return [a.scale(LIMIT) + scale for _ in "x"], a.max(0)

class Box:
    scale = 7
    def get(self):
        return scale(self.scale)
""",
    "capnofw.user": "from capnofw.b import Box, scale, shadowed\n"
    "result = scale(2), shadowed(10), Box().get()\n",
}
PROGRAM = linked(SOURCES, {"capnofw.a", "capnofw.b"})


def run(name, monkeypatch):
    core = ModuleType(CORE)
    exec(PROGRAM.sources[CORE], vars(core))
    monkeypatch.setitem(sys.modules, CORE, core)
    module = ModuleType(name)
    exec(PROGRAM.sources[name], vars(module))
    return module


def test_names_that_clash_or_are_shadowed_keep_their_meanings(monkeypatch):
    assert run("capnofw.user", monkeypatch).result == (108, ([45], "not the builtin"), 128)


def test_a_joined_module_can_still_be_imported_from(monkeypatch):
    a, b = run("capnofw.a", monkeypatch), run("capnofw.b", monkeypatch)
    assert (a.LIMIT, a.scale(1), b.scale(1), hasattr(a, "Box")) == (3, 4, 104, False)


def test_each_joined_line_is_traced_to_its_source():
    lines = PROGRAM.sources[CORE].splitlines()
    returns = [number for number, line in enumerate(lines, 1) if "return" in line]
    assert [source_of(PROGRAM.line_table, number) for number in returns] == [
        *(("capnofw.a", 7), ("capnofw.a", 10)),
        *(("capnofw.b", 6), ("capnofw.b", 10), ("capnofw.b", 15)),
    ]

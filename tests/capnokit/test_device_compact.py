import re

from capnokit.device.bytecode import source_files
from capnokit.device.compact import compacted

BASE = """
from capnofw.compat import const
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nowhere import Nothing
class Base:
    def __init__(self, starting_value, named):
        self._hidden, self.shown = starting_value, named
    def _doubled(self, times):
        return self._hidden * times
"""
CHILD = """
from base import Base
_quoted = 5
class Child(Base):
    def total(self, extra):
        self._added = extra
        return self._doubled(2) + self._added + self.shown + globals()["_quoted"]
result = Child(10, named=100).total(1)
"""


def test_compacted_source_does_the_same_on_the_same_lines_with_fewer_names():
    small = compacted({"base": BASE, "child": CHILD})
    assert not re.search("_hidden|_doubled|_added|starting_value|extra|Nothing|const", str(small))
    assert small["base"].splitlines()[5] == BASE.splitlines()[5] == "class Base:"
    names = {}
    exec(small["base"] + small["child"].replace("from base import Base", ""), names)
    assert names["result"] == 126


def test_no_constructor_is_shed_that_is_needed_after_the_start():
    """So a class on that list may be called only by another constructor, or by the start-up."""
    listed = source_files()["capnofw/app/shedding.py"].read_text("utf-8").split("_BUILT_ONCE =")[1]
    shed = set(re.findall(r"\b[A-Z]\w+(?=[,\"])", listed))
    assert {"App", "DmaUart"} < shed
    for path, source in source_files().items():
        function = ""
        for line in source.read_text("utf-8").splitlines():
            function = (re.findall(r"^ {0,4}def (\w+)", line) or [function])[0]
            called = set(re.findall(r"\b(\w+)\(", line)) & shed
            if called and not line.startswith("class "):
                assert function in ("__init__", "load") or path.endswith("startup.py"), line

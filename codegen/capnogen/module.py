"""The module being generated: its imports, its packed tables, its helpers and `score`."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from numpy.typing import NDArray

from capnogen.expressions import Expr, Floats, number
from capnogen.interpreter import MicroPythonInterpreter, require_single

# A table stays in bytes, since an array made at import would double its RAM for good. It is cut
# into blocks, made arrays one at a time, so that nothing needs a long run of free heap.
_BLOCK_BYTES = 1024
# Up to this many numbers, the loop over a table would cost more than the table saves.
_MOST_UNROLLED = 20
# The RAM of a number that is written out, with the arithmetic on it, on a 32-bit board.
_LITERAL_BYTES = 32
_BYTES_PER_LINE = 22

_SIGMOID = """\
def _sigmoid(v):
    return 1 / (1 + exp(80 if v < -80 else -v))  # exp(89) overflows single precision
"""

_SOFTMAX = """\
def _softmax(values):
    top = max(values)
    values = [exp(v - top) for v in values]
    scale = 1 / sum(values)
    return [v * scale for v in values]
"""


class Module(MicroPythonInterpreter):
    def __init__(self, input_count: int, code_bytes: int) -> None:
        super().__init__()
        self.code_bytes = code_bytes
        self.most_literals = code_bytes // _LITERAL_BYTES
        self._input_names = [f"x{i}" for i in range(input_count)]
        self.inputs = [self.local(name) for name in self._input_names]
        self._imports: set[str] = set()
        self._tables: list[str] = []
        self._helpers: list[str] = []

    def imported(self, package: str, name: str) -> str:
        self._imports.add(f"from {package} import {name}")
        return name

    def helper(self, source: str) -> None:
        if source not in self._helpers:
            self._helpers.append(source)

    def sigmoid(self, value: str) -> str:
        self.imported("math", "exp")
        self.helper(_SIGMOID)
        return f"_sigmoid({value})"

    def softmax(self, values: str) -> str:
        self.imported("math", "exp")
        self.helper(_SOFTMAX)
        return f"_softmax({values})"

    def table(self, content: Any, comment: str) -> str:
        """Add a constant made of little-endian arrays and lists of them, and return its name."""
        name = f"_T{len(self._tables)}"
        self._tables.append(f"# {comment}\n{name} = {_literal(content)}\n")
        self.imported("array", "array")
        return name

    def rows(
        self, table: Floats, comment: str, most_unrolled: int = _MOST_UNROLLED
    ) -> Iterator[list[Expr]]:
        """Make the code that the caller adds, per item yielded, run for every row of `table`."""
        if table.size <= most_unrolled:
            yield from ([number(value) for value in row] for row in table)
            return
        count, width = table.shape
        step = max(1, _BLOCK_BYTES // (4 * width))
        blocks = [singles(table[i : i + step]) for i in range(0, count, step)]
        source = self.table(blocks if len(blocks) > 1 else blocks[0], f"float32 rows: {comment}")
        names = [f"t{i}" for i in range(width)]
        with ExitStack() as loops:
            if len(blocks) > 1:
                loops.enter_context(self.block(f"for block in {source}"))
                source = "block"
            self.add(f'cells = [iter(array("f", {source}))] * {width}')
            loops.enter_context(self.block(f"for {listed(names)} in zip(*cells)"))
            yield [self.local(name) for name in names]

    def source(self, predict: str) -> str:
        # Unpacking also checks the length, with a ValueError.
        body = self.body()
        words = set(re.findall(r"\w+", "\n".join(body)))
        lines = [f"{listed([n if n in words else '_' for n in self._input_names])} = x", *body]
        score = "def score(x):\n" + textwrap.indent("\n".join(lines), "    ") + "\n"
        imports = "".join(f"{line}\n" for line in sorted(self._imports))
        constants = "\n".join(filter(None, [imports, *self._tables]))
        return "\n\n".join(filter(None, [constants, *self._helpers, score, predict]))


def singles(values: Floats) -> NDArray[Any]:
    require_single(values)
    return values.astype("<f4")


def listed(items: Sequence[str]) -> str:
    """Join items so that even one of them is a tuple."""
    return ", ".join(items) + ("," if len(items) == 1 else "")


def _literal(content: Any) -> str:
    if isinstance(content, list):
        lines = [f"{_literal(item)}," for item in content]
    else:
        data = content.tobytes()
        starts = range(0, len(data) or 1, _BYTES_PER_LINE)
        pieces = [data[start : start + _BYTES_PER_LINE] for start in starts]
        lines = ['b"' + "".join(f"\\x{byte:02x}" for byte in piece) + '"' for piece in pieces]
        if len(lines) == 1:
            return lines[0]
    return "(\n" + textwrap.indent("\n".join(lines), "    ") + "\n)"

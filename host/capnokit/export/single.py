"""Run a generated module in single precision, as a board does.

No MicroPython that installs on a PC has 32-bit floats. But a double has over twice their digits,
so rounding the double result of every operation gives exactly the IEEE single-precision result
for + - * /. A board's `exp`, `tanh`, `**` and parsing of constants may differ in the last bit.
"""

import ast
from array import array
from collections.abc import Callable, Sequence
from typing import Any

_ROUND = "_to_single"


class _RoundEveryResult(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.AugAssign):
            current = ast.parse(ast.unparse(node.target), mode="eval").body
            node = ast.Assign([node.target], ast.BinOp(current, node.op, node.value))
        node = self.generic_visit(node)
        is_float = isinstance(node, ast.Constant) and isinstance(node.value, float)
        if isinstance(node, ast.expr) and (is_float or isinstance(node, (ast.BinOp, ast.Call))):
            return ast.Call(ast.Name(_ROUND, ast.Load()), [node], [])
        return node


def single_precision(source: str, function: str = "score") -> Callable[[Sequence[float]], Any]:
    """Return one of the module's functions, with its inputs and all its arithmetic rounded."""
    cell = array("f", [0])

    def to_single(value: Any) -> Any:
        if type(value) is not float:
            return value
        cell[0] = value
        return cell[0]

    tree = ast.fix_missing_locations(_RoundEveryResult().visit(ast.parse(source)))
    assert isinstance(tree, ast.Module)
    names: dict[str, Any] = {_ROUND: to_single}
    exec(compile(tree, "<single precision>", "exec"), names)
    return lambda row: names[function](array("f", row).tolist())

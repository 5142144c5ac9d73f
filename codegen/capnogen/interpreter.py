"""m2cgen's Python back end, adapted to what is cheap on MicroPython."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.interpreters.interpreter import ImperativeToCodeInterpreter
from m2cgen.interpreters.mixins import PowExprInfixMixin
from m2cgen.interpreters.python.code_generator import PythonCodeGenerator

from capnogen.errors import Unwritable
from capnogen.expressions import Expr

SINGLE_MAX = float(np.finfo(np.float32).max)


def require_single(values: Any) -> None:
    if not np.all(np.abs(values) <= SINGLE_MAX):
        raise Unwritable("has a parameter that is NaN or too large for single precision")


def _leaf_count(expr: Expr) -> int:
    return _leaf_count(expr.body) + _leaf_count(expr.orelse) if isinstance(expr, ast.IfExpr) else 1


class MicroPythonInterpreter(PowExprInfixMixin, ImperativeToCodeInterpreter):  # type: ignore[misc]
    """Write the body of a function in which every FeatureRef is a local variable.

    A local costs one bytecode to read, where stock m2cgen's `input[3]` costs three.
    """

    abs_function_name = "abs"

    def __init__(self) -> None:
        super().__init__(PythonCodeGenerator())
        self._names: list[str] = []
        self._pending: dict[int, tuple[Expr, str]] = {}
        self._definitions: list[str] = []

    def local(self, name: str) -> Expr:
        """Refer to a variable that the caller assigns."""
        self._names.append(name)
        return ast.FeatureRef(len(self._names) - 1)

    def shared(self, expr: Expr, template: str = "{}") -> Expr:
        """Compute a function of the inputs once, at the top, and only if it is used."""
        if isinstance(expr, (ast.FeatureRef, ast.NumVal)) and template == "{}":
            return expr
        reference = self.local("")
        self._pending[reference.index] = (expr, template)
        return reference

    def code(self, expr: Expr) -> str:
        return str(self._do_interpret(expr))

    def add(self, lines: str) -> None:
        self._cg.add_code_lines(lines)

    def assign(self, name: str, expr: Expr) -> Expr:
        self.add(f"{name} = {self.code(expr)}")
        return self.local(name)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.add(f"{header}:")
        self._cg.increase_indent()
        yield
        self._cg.decrease_indent()

    def branch(self, expr: Expr, statement: Callable[[Expr], str]) -> None:
        """Write a tree of IfExpr with `statement(leaf)`, which may be empty, at each leaf.

        Only the smaller side is nested, as compilers recurse once per level and jump only so far.
        """
        if not isinstance(expr, ast.IfExpr):
            self.add(statement(expr) or "pass")
            return
        keyword = "if"
        while isinstance(expr, ast.IfExpr):
            test, nested, rest = self.code(expr.test), expr.body, expr.orelse
            if _leaf_count(nested) > _leaf_count(rest):
                test, nested, rest = f"not {test}", rest, nested
            with self.block(f"{keyword} {test}"):
                self.branch(nested, statement)
            keyword, expr = "elif", rest
        if statement(expr):
            with self.block("else"):
                self.add(statement(expr))

    def body(self) -> list[str]:
        return [*self._definitions, *self._cg.finalize_and_get_generated_code().splitlines()]

    def interpret_feature_ref(self, expr: Expr, **_: Any) -> str:
        if expr.index in self._pending:
            definition, template = self._pending.pop(expr.index)
            value = template.format(self.code(definition))
            self._names[expr.index] = f"u{len(self._definitions)}"
            self._definitions.append(f"{self._names[expr.index]} = {value}")
        return self._names[int(expr.index)]

    def interpret_num_val(self, expr: Expr, **_: Any) -> str:
        require_single(expr.value)
        return repr(expr.value if isinstance(expr.value, int) else float(expr.value))

    def interpret_vector_val(self, expr: Expr, **_: Any) -> str:
        items = [self.code(item) for item in expr.exprs]
        return f"[{', '.join(items)}]"

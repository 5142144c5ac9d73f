"""Join the modules that are always loaded into one, which saves a tenth of a board's heap.

Each module costs a table of globals, a table of the names that it uses, and its own name and path.
Constants are inlined on the way. Lines without code go, since skipping them takes bytecode too.
"""

import ast
import builtins
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise

from capnokit.device.scopes import global_uses, identifiers
from capnokit.device.spare_names import spare_names

CORE = "capnofw.core"

# MicroPython's bytecode has one byte for each of a module's first 128 names, and two for the rest.
_CHEAP_NAMES = 125

Symbol = tuple[str, str]  # a module, and a name in it


@dataclass(frozen=True)
class Linked:
    sources: dict[str, str]
    """CORE, the other modules, and for each joined one a stub that keeps its import path."""
    line_table: bytes
    """Where each line of CORE came from, as `capnofw.storage.tracebacks` reads it."""


def linked(sources: Mapping[str, str], joined: set[str]) -> Linked:
    modules = {name: _Module(name, text, joined) for name, text in sources.items()}
    values: dict[Symbol, int] = {}
    for name in joined:
        values |= {(name, constant): value for constant, value in modules[name].constants.items()}
    names = _choose_names(modules, joined, values)
    spelt = {symbol: f"({value})" for symbol, value in values.items()} | names

    needs = {name: sorted(modules[name].needs) for name in sorted(joined)}
    lines: list[str] = []
    order = list(TopologicalSorter(needs).static_order())
    steps = [0, 1]  # for the first line, which is added below
    for name in order:
        kept = _code_lines(modules[name].rewritten(spelt))
        lines += kept.values()
        steps += [0, *(after - before for before, after in pairwise([0, *kept]))]
    body = "\n".join(lines) + "\n"
    # The compiler numbers attributes first, in the order that it meets them.
    result = {CORE: f"if not __name__:_.{'.'.join(_commonest(body))}\n{body}"}
    for name, module in modules.items():
        if name in joined:
            result[name] = _stub(name, names, values)
        else:
            wanted = sorted({names[symbol] for _, symbol in module.uses if symbol in names})
            header = f"from {CORE} import {','.join(wanted)}" if wanted else ""
            result[name] = "\n".join(module.rewritten(spelt, header)) + "\n"
    return Linked(result, f"{CORE} {' '.join(order)}\n".encode() + bytes(steps))


class _Module:
    """`uses` are the places that mention a global of a joined module, this one included."""

    def __init__(self, name: str, text: str, joined: set[str]) -> None:
        self._lines = [line.encode() for line in text.splitlines()]
        tree = ast.parse(text)
        self.constants: dict[str, int] = {}
        self.needs: set[str] = set()
        self.defined: dict[str, ast.stmt] = {}
        self.foreign: set[str] = set()  # names bound by the imports that stay
        self._dropped: list[ast.stmt] = []
        self._symbols: dict[str, Symbol] = {}
        self._aliases: dict[str, str] = {}
        self._kept_imports: dict[ast.stmt, str] = {}
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self._read_import(statement, joined)
            elif name in joined:
                self._read_definition(name, statement)
        self.uses = [use for use in map(self._resolve, global_uses(tree)) if use]
        self.taken = identifiers(tree, but={node for node, _ in self.uses})

    def _read_import(self, statement: ast.Import | ast.ImportFrom, joined: set[str]) -> None:
        origin = getattr(statement, "module", "")
        staying = []
        for alias in statement.names:
            bound = alias.asname or alias.name
            if origin in joined:
                self._symbols[bound] = origin, alias.name
                self.needs.add(origin)
            elif f"{origin}.{alias.name}" in joined:
                self._aliases[bound] = f"{origin}.{alias.name}"
                self.needs.add(self._aliases[bound])
            else:
                self.foreign.add(bound)
                staying.append(ast.unparse(alias))
        if len(staying) < len(statement.names):
            self._dropped.append(statement)
            if staying:
                self._kept_imports[statement] = f"from {origin} import {','.join(staying)}"

    def _read_definition(self, module: str, statement: ast.stmt) -> None:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            name = statement.name
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            (target,) = getattr(statement, "targets", None) or [statement.target]  # type: ignore[union-attr]
            name, expression = ast.unparse(target), ast.unparse(statement.value)
            if expression.startswith("const("):
                self.constants[name] = eval(expression, {"const": int}, self.constants)
                self._dropped.append(statement)
        else:
            return
        self.defined[name] = statement
        self._symbols[name] = module, name

    def _resolve(self, node: ast.expr | ast.stmt) -> tuple[ast.AST, Symbol] | None:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            if node.value.id in self._aliases:
                return node, (self._aliases[node.value.id], node.attr)
            node = node.value
        name = getattr(node, "id", None) or getattr(node, "name", "")
        return (node, self._symbols[name]) if name in self._symbols else None

    def rewritten(self, spelt: Mapping[Symbol, str], header: str = "") -> list[str]:
        """`header` takes the place of the first import that is dropped."""
        lines = list(self._lines)
        for row, start, end, symbol in sorted(self._places(), reverse=True):
            lines[row] = lines[row][:start] + spelt[symbol].encode() + lines[row][end:]
        text = [line.decode() for line in lines]
        for statement in self._dropped:
            first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
            rest = ";".join(filter(None, [header, self._kept_imports.get(statement)]))
            text[first:last] = [rest] + [""] * (last - first - 1)
            header = ""
        return text

    def _places(self) -> Iterator[tuple[int, int, int, Symbol]]:
        for node, symbol in self.uses:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                start = self._lines[node.lineno - 1].index(b" ") + 1
                yield node.lineno - 1, start, start + len(node.name), symbol
            elif isinstance(node, ast.expr):
                yield node.lineno - 1, node.col_offset, node.end_col_offset or 0, symbol


def _choose_names(
    modules: Mapping[str, _Module], joined: set[str], values: Mapping[Symbol, int]
) -> dict[Symbol, str]:
    """Spare ones, except for an exception, whose name says what went wrong."""
    names: dict[Symbol, str] = {}
    used = set(dir(builtins)).union(*(modules[name].foreign for name in joined))
    for home in sorted(joined):
        for name in modules[home].defined:
            if (home, name) not in values:
                users = [m for m in modules.values() if any(s == (home, name) for _, s in m.uses)]
                taken = used.union(*(module.taken for module in users))
                keeps = name.endswith("Error") and name not in taken
                names[home, name] = name if keeps else next(spare_names(taken))
                used.add(names[home, name])
    return names


def _code_lines(lines: list[str]) -> dict[int, str]:
    """By number, the lines that are not blank, a comment or a docstring."""
    tree = ast.parse("\n".join(lines))
    documented = ast.Module | ast.ClassDef | ast.FunctionDef
    kept = dict(enumerate(lines, 1))
    for node in ast.walk(tree):
        if isinstance(node, documented) and ast.get_docstring(node) and node.body[1:]:
            for number in range(node.body[0].lineno, node.body[1].lineno):
                del kept[number]
    return {
        n: line for n, line in kept.items() if line.strip() and not line.lstrip().startswith("#")
    }


def _commonest(source: str) -> list[str]:
    tree = ast.parse(source)
    nodes = list(ast.walk(tree))
    mentions = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    mentions += [node.arg for node in nodes if isinstance(node, ast.arg)]
    mentions += [node.id for node in global_uses(tree) if isinstance(node, ast.Name)]
    return [name for name, _ in Counter(mentions).most_common(_CHEAP_NAMES)]


def _stub(module: str, names: Mapping[Symbol, str], values: Mapping[Symbol, int]) -> str:
    """For the REPL and for scripts. It hands out names only as they are asked for."""
    public = {n: names[home, n] for home, n in names if home == module and n[0] != "_"}
    constants = [f"{n} = {v}" for (home, n), v in values.items() if home == module and n[0] != "_"]
    return "\n".join(
        [
            "from capnofw import core",
            *constants,
            f"def __getattr__(name): return getattr(core, {public}.get(name, '.'))\n",
        ]
    )

"""Make the firmware's source take less of a board's heap, with no line's number changed.

MicroPython keeps each distinct name in the heap for good, at its length + 8 bytes, and searches
them all for each name of a module that it loads. So names that only one module can see are swapped
for ones that cost nothing. Public names stay, for the REPL and the board files.
"""

import ast
import builtins
import io
import re
import tokenize
from collections.abc import Iterator, Mapping

from capnokit.device.spare_names import spare_names

_PRIVATE = re.compile(r"_[a-zA-Z]\w*")
# The compiler interns shorter strings by itself.
_LONG_WORD = re.compile(r"[a-z]\w{10,}", re.ASCII)
_FOR_TYPES_ONLY = ("TYPE_CHECKING = False", "from capnofw.compat import const")
# A person at the REPL may call what these define by the names of its arguments.
_KEEP_ARGUMENTS = ("capnofw.app.loop", "capnofw.app.hardware", "capnofw.state.device")


def compacted(sources: Mapping[str, str]) -> dict[str, str]:
    """By dotted module name, source that behaves the same on MicroPython."""
    bare = {name: _without_type_imports(text) for name, text in sources.items()}
    trees = {name: ast.parse(text) for name, text in bare.items()}
    keywords = _keywords(trees)
    taken = {token.string for text in bare.values() for token in _name_tokens(text)}
    result: dict[str, str] = {}
    for family in _families(trees):
        nodes = [node for name in family for node in ast.walk(trees[name])]
        names = _private_names(nodes)
        if not any(name.startswith(_KEEP_ARGUMENTS) for name in family):
            names |= _argument_names(nodes) - keywords
        renamed = dict(zip(sorted(names), spare_names(taken), strict=False))
        result |= {name: _renamed(bare[name], renamed) for name in family}
    return result


def with_words_interned(text: str) -> str:
    """Have MicroPython keep a module's one-word strings as names, which it stores only once.

    A string costs about 45 bytes in each module that has it. One that is also a name costs nothing
    more, so this adds a function that mentions them all, and is never called.
    """
    strings = [node.value for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)]
    words = sorted({s for s in strings if isinstance(s, str) and _LONG_WORD.fullmatch(s)})
    return f"{text}def _():{';'.join(words)}\n" if words else text


def imported_by(sources: Mapping[str, str]) -> set[str]:
    """Every module that one of these may import by a statement, at run time."""
    found = set()
    for text in sources.values():
        for node in ast.walk(ast.parse(_without_type_imports(text))):
            if isinstance(node, ast.ImportFrom):
                found |= {node.module or "", *(f"{node.module}.{a.name}" for a in node.names)}
            elif isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
    return found


def _without_type_imports(text: str) -> str:
    """MicroPython's compiler knows `const` without its import."""
    lines = text.splitlines()
    for node in ast.parse(text).body:
        guarded = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        if guarded or ast.unparse(node) in _FOR_TYPES_ONLY:
            first, last = node.lineno - 1, node.end_lineno or node.lineno
            lines[first:last] = [""] * (last - first)
    return "\n".join(lines) + "\n"


def _families(trees: Mapping[str, ast.Module]) -> list[set[str]]:
    """A class shares its private names with its bases, so their modules are renamed alike."""
    families = {name: {name} for name in trees}
    for name, tree in trees.items():
        nodes = list(ast.walk(tree))
        bases = {ast.unparse(b) for n in nodes if isinstance(n, ast.ClassDef) for b in n.bases}
        for node in nodes:
            imports_a_base = isinstance(node, ast.ImportFrom) and any(
                alias.name in bases for alias in node.names
            )
            if imports_a_base and (home := getattr(node, "module", None)) in families:
                joined = families[name] | families[home]
                families |= dict.fromkeys(joined, joined)
    return [family for name, family in families.items() if name == min(family)]


def _private_names(nodes: list[ast.AST]) -> set[str]:
    """Those that the family itself defines. A constant is inlined, and leaves no name behind."""
    defined, constants = set(), set()
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            defined.add(node.id if isinstance(node, ast.Name) else node.attr)
        elif isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
            constants.add(ast.unparse(node.targets[0]))
    quoted = {node.value for node in nodes if isinstance(node, ast.Constant)}
    return set(filter(_PRIVATE.fullmatch, defined - constants - quoted))


def _argument_names(nodes: list[ast.AST]) -> set[str]:
    """Those that name nothing in the family but arguments and local variables."""
    others = {"self", *dir(builtins)}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            others.add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            others.add(node.name)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            others.update(re.findall(r"\w+", ast.unparse(node)))
        elif isinstance(node, ast.Module | ast.ClassDef):
            assignments = (s for s in node.body if isinstance(s, ast.Assign | ast.AnnAssign))
            others.update(n.id for s in assignments for n in ast.walk(s) if isinstance(n, ast.Name))
    return {node.arg for node in nodes if isinstance(node, ast.arg)} - others


def _keywords(trees: Mapping[str, ast.Module]) -> set[str | None]:
    return {n.arg for tree in trees.values() for n in ast.walk(tree) if isinstance(n, ast.keyword)}


def _name_tokens(text: str) -> Iterator[tokenize.TokenInfo]:
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    return (token for token in tokens if token.type == tokenize.NAME)


def _renamed(text: str, renamed: Mapping[str, str]) -> str:
    lines = text.split("\n")
    for token in reversed(list(_name_tokens(text))):
        if short := renamed.get(token.string):
            (row, start), (_, end) = token.start, token.end
            lines[row - 1] = lines[row - 1][:start] + short + lines[row - 1][end:]
    return "\n".join(lines)

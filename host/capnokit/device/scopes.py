"""Tell which names in a module's source refer to its globals."""

import ast
from collections.abc import Container, Iterator

_FUNCTIONS = (
    ast.FunctionDef | ast.Lambda | ast.ListComp | ast.DictComp | ast.SetComp | ast.GeneratorExp
)


def global_uses(tree: ast.Module) -> Iterator[ast.expr | ast.stmt]:
    """Each top-level definition, and each mention of a global: `a.b` whole, where it is `a`."""
    yield from (node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef))
    yield from _uses(tree, set(), set())


def identifiers(tree: ast.Module, but: Container[ast.AST]) -> set[str]:
    """All names of variables, functions and classes in any scope, but for these mentions."""
    found = set()
    pending: list[ast.AST] = [tree]
    while pending:
        node = pending.pop()
        if node not in but:
            found |= _bound(node) if not isinstance(node, ast.Name) else {node.id}
        if not (node in but and isinstance(node, ast.Attribute)):
            pending += _children(node)
    return found


def _uses(node: ast.AST, local: set[str], in_class: set[str]) -> Iterator[ast.expr]:
    name = node.value if isinstance(node, ast.Attribute) else node
    if isinstance(name, ast.Name):
        if name.id not in local | in_class and isinstance(node, ast.expr):
            yield node
        return
    if isinstance(node, _FUNCTIONS):
        local, in_class = local | _bound_within(node), set()
    elif isinstance(node, ast.ClassDef):
        in_class = _bound_within(node)
    for child in _children(node):
        yield from _uses(child, local, in_class)


def _bound_within(scope: ast.AST) -> set[str]:
    found = set()
    for child in _children(scope):
        found |= _bound(child)
        if isinstance(child, ast.alias):
            found.add(child.asname or child.name)
        if not isinstance(child, _FUNCTIONS | ast.ClassDef):
            found |= _bound_within(child)
    return found


def _bound(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Name):
        return set() if isinstance(node.ctx, ast.Load) else {node.id}
    if isinstance(node, ast.arg):
        return {node.arg}
    named = isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler)
    return {getattr(node, "name", None) or ""} if named else set()


def _children(node: ast.AST) -> list[ast.AST]:
    """Without annotations, which MicroPython ignores."""
    fields = [v for field, v in ast.iter_fields(node) if field not in ("annotation", "returns")]
    children = [child for v in fields for child in (v if isinstance(v, list) else [v])]
    return [child for child in children if isinstance(child, ast.AST)]

"""Trees and forests: m2cgen's nested conditions while they are small, tables beyond that.

Both forms take scikit-learn's branch for every input. It rounds inputs to float32 before it
compares them, and it sends NaN down a side that each split chose in training.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import TreeModelAssembler, utils
from numpy.typing import NDArray
from sklearn.base import is_classifier

from capnogen import decisions
from capnogen.columns import Column
from capnogen.errors import refusal
from capnogen.expressions import Expr, number, whole
from capnogen.interpreter import SINGLE_MAX
from capnogen.module import Module
from capnogen.tree_tables import walk_tables

# As code a split takes about 35 B of RAM, and in a table 8 B. But a table needs a search on each
# input, which pays only if there are enough trees to share it.
_FEWEST_PACKED_SPLITS = 128
_TREES_PER_SEARCH = 5
# m2cgen's assembler recurses once per level.
_MOST_INLINE_DEPTH = 100
# Upper bounds on bytecode: of a split, of a value that a leaf returns, and of one that it adds.
_SPLIT_BYTES, _RETURNED_BYTES, _ADDED_BYTES = 12, 3, 11
_FLOAT_BYTES = 20
# MicroPython refuses to compile a longer jump.
_LONGEST_JUMP_BYTES = 16_383
# Votes are integers, so that a tie is a tie in any precision. Every count up to 16 divides this.
_VOTE = 720_720
_SMALL_INT_MAX = 2**30 - 1


def write_trees(model: Any, module: Module, columns: list[Column]) -> str:
    if model.n_outputs_ != 1:
        raise refusal(model, "has several outputs")
    trees = getattr(model, "estimators_", [model])
    leaves = [_node_values(model, tree.tree_) for tree in trees]
    inline = not _better_packed(trees, leaves, len(columns), module.code_bytes)
    is_vector = is_classifier(model) and len(model.classes_) != 2

    if inline and len(trees) == 1:

        def returning(leaf: Expr) -> str:
            return f"return {module.code(leaf if is_vector else leaf.exprs[0])}"

        module.branch(_Assembler(trees[0], columns, leaves[0]).assemble(), returning)
    else:
        leaves, divisor = _summable(model, leaves)
        sums = [f"s{i}" for i in range(leaves[0].shape[1])]
        module.add(f"{' = '.join(sums)} = 0")
        if inline:
            _add_trees(module, trees, columns, leaves, sums)
        else:
            walk_tables(module, [tree.tree_ for tree in trees], columns, leaves, sums)
        means = ", ".join(f"{name} / {divisor}" for name in sums)
        module.add(f"return [{means}]" if is_vector else f"return {means}")

    if not is_classifier(model):
        return decisions.AS_SCORE
    return decisions.by_probability(model.classes_, may_be_nan=False)


def _better_packed(
    trees: Sequence[Any], leaves: Sequence[NDArray[Any]], input_count: int, code_bytes: int
) -> bool:
    splits = np.array([tree.get_n_leaves() - 1 for tree in trees])
    if not splits.any():
        return False
    votes = len(trees) > 1 and is_classifier(trees[0])
    shared = votes and len(trees) >= _TREES_PER_SEARCH * input_count
    bytecode = _SPLIT_BYTES * splits
    if len(trees) == 1:
        bytecode += _RETURNED_BYTES * (splits + 1) * leaves[0].shape[1]
        longest_jump = bytecode[0] / 2  # Its leaves return, so it skips only a smaller side.
    else:
        bytecode += [_ADDED_BYTES * np.count_nonzero(values) for values in leaves]
        longest_jump = bytecode.max()
    floats = splits.sum() + (0 if votes else np.unique(np.concatenate(leaves)).size)
    return bool(
        (shared and splits.sum() > _FEWEST_PACKED_SPLITS)
        or bytecode.sum() + _FLOAT_BYTES * floats > code_bytes
        or longest_jump > _LONGEST_JUMP_BYTES
        or max(tree.get_depth() for tree in trees) > _MOST_INLINE_DEPTH
    )


def _node_values(model: Any, tree: Any) -> NDArray[Any]:
    """What each node would output; 0 for those that are not leaves."""
    values = tree.value[:, 0] * (tree.children_left < 0)[:, None]
    return np.asarray(values[:, 1:] if is_classifier(model) and values.shape[1] == 2 else values)


def _summable(model: Any, leaves: list[NDArray[Any]]) -> tuple[list[NDArray[Any]], int]:
    """Leaf values to add up, and the number to divide their sum by."""
    if not is_classifier(model):
        return leaves, len(leaves)
    unit = _VOTE * max(1, _SMALL_INT_MAX // (_VOTE * len(leaves)))
    votes = [np.rint(values * unit).astype(np.int64) for values in leaves]
    common = int(np.gcd.reduce(np.concatenate(votes), axis=None, initial=unit))
    return [values // common for values in votes], len(leaves) * unit // common


def _add_trees(
    module: Module,
    trees: Sequence[Any],
    columns: Sequence[Column],
    leaves: Sequence[NDArray[Any]],
    sums: Sequence[str],
) -> None:
    def adding(leaf: Expr) -> str:
        parts = zip(sums, leaf.exprs, strict=True)
        return "\n".join(f"{name} += {module.code(part)}" for name, part in parts if part.value)

    for tree, values in zip(trees, leaves, strict=True):
        module.branch(_Assembler(tree, columns, values).assemble(), adding)


class _Assembler(TreeModelAssembler):  # type: ignore[misc]
    """m2cgen's assembler, comparing the unscaled input with the exact edge of each split."""

    def __init__(self, tree: Any, columns: Sequence[Column], values: NDArray[Any]) -> None:
        super().__init__(tree)
        self._columns = columns
        self._values = values

    def _assemble_leaf(self, node: int) -> Expr:
        constant = whole if self._values.dtype.kind == "i" else number
        return ast.VectorVal([constant(value) for value in self._values[node]])

    def _assemble_cond(self, node: int) -> Expr:
        column = self._columns[self._tree.feature[node]]
        return utils.lte(column.source, ast.NumVal(_edge(column, self._tree.threshold[node])))

    def _assemble_branch(self, node: int) -> Expr:
        split = super()._assemble_branch(node)
        if not self._tree.missing_go_to_left[node]:
            return split
        # NaN fails every comparison, so its side goes under `else`.
        return ast.IfExpr(utils.gt(split.test.left, split.test.right), split.orelse, split.body)


def _edge(column: Column, threshold: np.float64) -> float:
    """The largest input that goes left, by bisection over all doubles in their order."""

    def double(rank: int) -> float:
        magnitude: float = struct.unpack("<d", struct.pack("<q", abs(rank)))[0]
        return magnitude if rank >= 0 else -magnitude

    high: int = struct.unpack("<q", struct.pack("<d", SINGLE_MAX))[0]
    low = -high
    with np.errstate(over="ignore"):
        while high - low > 1:
            middle = (low + high) // 2
            if np.float32(column.at(double(middle))) <= threshold:
                low = middle
            else:
                high = middle
    return double(low)

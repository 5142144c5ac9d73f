"""Pack trees into tables of about 8 bytes a split, and write the loop that walks them.

Splits are numbered by input and then by threshold. One binary search per input therefore decides
all of that input's splits at once: those before the cut turn right, the rest left. Walking a tree
is then one array read per level, with no floats.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capnogen.columns import Column
from capnogen.expressions import Floats
from capnogen.interpreter import SINGLE_MAX
from capnogen.module import Module, listed, singles

# Each block costs a search per input, and scoring it takes 2 B of scratch per split in one piece.
# A forest too large for one block leaves little heap, so it gets small ones.
_ONE_BLOCK_SPLITS = 8192
_SMALL_BLOCK_SPLITS = 2048

# A stream is the one way to copy bytes into an array, in place, that both Pythons have.
_TURNS = """\
def _turns(x, ends, edges, lefts, rights, nan_left, read=unpack_from):
    # The node that follows each split. Those on input k come before ends[k], and their edges rise.
    turns = array("{code}", rights)
    view = memoryview(turns)
    lefts = BytesIO(lefts)
    low = 0
    for v, end in zip(x, array("{code}", ends)):
        if v == v:
            high = end
            while low < high:
                middle = (low + high) >> 1
                if read("f", edges, 4 * middle)[0] < v:
                    low = middle + 1
                else:
                    high = middle
            lefts.seek({size} * low)
            lefts.readinto(view[low:end])
        else:
            for i in range(low, end):
                if nan_left[i >> 3] >> (i & 7) & 1:
                    lefts.seek({size} * i)
                    lefts.readinto(view[i : i + 1])
        low = end
    return turns
"""

_WALK = """\
x = array("f", ({values}))
for roots, leaves, splits in {table}:
    leaves = array("{leaf_code}", leaves)
    turns = _turns(x, *splits)
    for i in array("{node_code}", roots):
        while i >= 0:
            i = turns[i]
"""


@dataclass(frozen=True)
class _Block:
    """A node is a split's number, or if negative an index from the end of `leaves`."""

    roots: NDArray[Any]
    leaves: NDArray[Any]
    features: NDArray[Any]
    edges: Floats
    lefts: NDArray[Any]
    rights: NDArray[Any]
    nan_left: NDArray[Any]

    def packed(self, used: NDArray[Any], node_type: str) -> list[Any]:
        ends = np.searchsorted(self.features, used, side="right")
        roots, ends, lefts, rights = (
            nodes.astype(node_type) for nodes in (self.roots, ends, self.lefts, self.rights)
        )
        leaves = (
            singles(self.leaves) if self.leaves.dtype.kind == "f" else self.leaves.astype("<i4")
        )
        nan_left = np.packbits(self.nan_left, bitorder="little")
        return [roots, leaves, [ends, singles(self.edges), lefts, rights, nan_left]]


def walk_tables(
    module: Module,
    trees: Sequence[Any],
    columns: Sequence[Column],
    leaves: Sequence[NDArray[Any]],
    sums: Sequence[str],
) -> None:
    """Add the leaf that each tree reaches to the variables `sums`."""
    blocks = [_block(trees[group], leaves[group]) for group in _groups(trees)]
    used = np.unique(np.concatenate([block.features for block in blocks]))
    nodes = max(max(block.edges.size, block.leaves.size) for block in blocks)
    node_code, size = ("h", 2) if nodes < 2**15 else ("i", 4)
    table = module.table(
        [block.packed(used, f"<i{size}") for block in blocks],
        "Blocks of trees: roots, leaves, and the arguments of _turns. A node below 0 is a leaf.",
    )
    module.imported("io", "BytesIO")
    module.imported("struct", "unpack_from")
    module.helper(_TURNS.format(code=node_code, size=size))
    walk = _WALK.format(
        values=listed([module.code(columns[i].exact()) for i in used]),
        table=table,
        leaf_code="f" if leaves[0].dtype.kind == "f" else "i",
        node_code=node_code,
    )
    places = ["i", *(f"i + {k}" for k in range(1, len(sums)))]
    additions = [f"        {s} += leaves[{at}]" for s, at in zip(sums, places, strict=True)]
    module.add(walk + "\n".join(additions))


def _groups(trees: Sequence[Any]) -> Iterator[slice]:
    total = sum(tree.n_leaves - 1 for tree in trees)
    most = total if total <= _ONE_BLOCK_SPLITS else _SMALL_BLOCK_SPLITS
    start = splits = 0
    for i, tree in enumerate(trees):
        if i > start and splits + tree.n_leaves - 1 > most:
            yield slice(start, i)
            start, splits = i, 0
        splits += tree.n_leaves - 1
    yield slice(start, None)


def _block(trees: Sequence[Any], values: Sequence[NDArray[Any]]) -> _Block:
    def joined(attribute: str) -> NDArray[Any]:
        return np.concatenate([getattr(tree, attribute) for tree in trees])

    counts = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *counts[:-1]])
    is_leaf = joined("children_left") < 0
    splits = np.lexsort((joined("threshold"), joined("feature"), is_leaf))[: np.sum(~is_leaf)]
    leaves, which = np.unique(np.concatenate(values)[is_leaf], axis=0, return_inverse=True)
    node = np.empty(len(is_leaf), dtype=np.int64)
    node[splits] = np.arange(len(splits))
    node[is_leaf] = which.ravel() * leaves.shape[1] - leaves.size
    starts = np.repeat(roots, counts)
    return _Block(
        roots=node[roots],
        leaves=leaves.ravel(),
        features=joined("feature")[splits],
        edges=_rounded_down(joined("threshold")[splits]),
        lefts=node[(joined("children_left") + starts)[splits]],
        rights=node[(joined("children_right") + starts)[splits]],
        nan_left=joined("missing_go_to_left")[splits],
    )


def _rounded_down(thresholds: Floats) -> Floats:
    """The largest float32 not above each threshold: rounding to nearest could cross an input."""
    nearest = thresholds.clip(-SINGLE_MAX, SINGLE_MAX).astype(np.float32)
    below = np.nextafter(nearest, np.float32(-np.inf))
    return np.where(nearest > thresholds, below, nearest).astype(np.float64)

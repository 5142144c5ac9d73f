"""Pack trees into tables of about 9 bytes a split, and write the loop that walks them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capnogen.columns import Column
from capnogen.expressions import Floats
from capnogen.interpreter import SINGLE_MAX
from capnogen.module import Module, listed, singles

# Trees share a block up to this many splits: a block is copied into arrays for each score.
_BLOCK_SPLITS = 512
_PARTS = ("roots", "inputs", "edges", "lefts", "rights", "leaves")

_WALK = """\
for i in roots:
    while i >= 0:
        i = lefts[i] if x[inputs[i]] <= edges[i] else rights[i]
"""


def walk_tables(
    module: Module,
    trees: Sequence[Any],
    columns: Sequence[Column],
    leaves: Sequence[NDArray[Any]],
    sums: Sequence[str],
) -> None:
    """Add the leaf that each tree reaches to the variables `sums`."""
    used = np.unique(np.concatenate([tree.feature[tree.children_left >= 0] for tree in trees]))
    blocks = [_pack(trees[group], leaves[group], used) for group in _groups(trees)]
    codes = [_typecode(np.concatenate(part)) for part in zip(*blocks, strict=True)]
    content = [
        [
            singles(part) if code == "f" else part.astype(f"<{code}")
            for part, code in zip(block, codes, strict=True)
        ]
        for block in blocks
    ]
    table = module.table(content, f"Blocks of trees: {', '.join(_PARTS)}. A leaf's index is < 0.")

    values = listed([module.code(columns[i].exact()) for i in used])
    module.add(f'x = list(array("f", ({values})))')
    module.add("x += [v if v == v else -3.4e38 for v in x]  # for the splits that send NaN left")
    with module.block(f"for {', '.join(_PARTS)} in {table}"):
        for part, code in zip(_PARTS, codes, strict=True):
            if code != "B":
                module.add(f'{part} = array("{code}", {part})')
        offsets = ["i", *(f"i + {k}" for k in range(1, len(sums)))]
        additions = [f"    {s} += leaves[{at}]" for s, at in zip(sums, offsets, strict=True)]
        module.add(_WALK + "\n".join(additions))


def _groups(trees: Sequence[Any]) -> Iterator[slice]:
    start = splits = 0
    for i, tree in enumerate(trees):
        if i > start and splits + tree.n_leaves - 1 > _BLOCK_SPLITS:
            yield slice(start, i)
            start, splits = i, 0
        splits += tree.n_leaves - 1
    yield slice(start, None)


def _pack(
    trees: Sequence[Any], values: Sequence[NDArray[Any]], used: NDArray[Any]
) -> list[NDArray[Any]]:
    """One block, in the order of `_PARTS`. Equal leaves are stored once."""

    def joined(attribute: str) -> NDArray[Any]:
        return np.concatenate([getattr(tree, attribute) for tree in trees])

    counts = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *counts[:-1]])
    is_split = joined("children_left") >= 0
    leaves, which = np.unique(np.concatenate(values)[~is_split], axis=0, return_inverse=True)
    index = np.cumsum(is_split) - 1
    index[~is_split] = which.ravel() * leaves.shape[1] - leaves.size
    lefts, rights = (
        index[(joined(side) + np.repeat(roots, counts))[is_split]]
        for side in ("children_left", "children_right")
    )
    nan_goes_left = joined("missing_go_to_left").astype(bool)
    inputs = np.searchsorted(used, joined("feature")) + len(used) * nan_goes_left
    edges = _rounded_down(joined("threshold")[is_split])
    return [index[roots], inputs[is_split], edges, lefts, rights, leaves.ravel()]


def _rounded_down(thresholds: Floats) -> Floats:
    """The largest float32 not above each threshold: rounding to nearest could cross an input."""
    nearest = thresholds.clip(-SINGLE_MAX, SINGLE_MAX).astype(np.float32)
    below = np.nextafter(nearest, np.float32(-np.inf))
    return np.where(nearest > thresholds, below, nearest).astype(np.float64)


def _typecode(values: NDArray[Any]) -> str:
    if values.dtype.kind == "f":
        return "f"
    low, high = values.min(), values.max()
    return next(code for code in "Bbhi" if np.iinfo(code).min <= low and high <= np.iinfo(code).max)

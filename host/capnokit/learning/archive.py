"""Store fitted estimators with skops: no code is run on loading, and equal models give equal bytes.

The archive is an ordinary skops file with one more member, a JSON header, which can be read and
judged before any object is built.
"""

import inspect
import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

HEADER = "capnokit.json"
_SCHEMA = "schema.json"
_MAX_UNPACKED_BYTES = 1 << 30

_TREE = "sklearn.tree._tree.Tree"
_BOOSTED_TREE = "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor"
# Beyond these, skops itself accepts only scikit-learn's estimators and plain data.
_ALLOWED_TYPES = (
    _TREE,
    _BOOSTED_TREE,
    "numpy.dtype",
    "sklearn.utils._bunch.Bunch",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "capnogen.rbf_network.RBFNetwork",
)


class ForbiddenTypes(Exception):
    """The archive holds objects that are not on the list; the message names them."""


def pack(header: dict[str, Any], payload: dict[str, Any]) -> bytes:
    import skops.io  # Slow: it imports all of scikit-learn.

    dumped = skops.io.dumps(payload)
    _require_allowed(dumped)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(dumped)) as source, zipfile.ZipFile(packed, "w") as target:
        schema = json.loads(source.read(_SCHEMA))
        members = _renumber(schema)
        contents = {
            HEADER: json.dumps(header, allow_nan=False).encode(),
            _SCHEMA: json.dumps(schema, separators=(",", ":")).encode(),
            **{new: source.read(old) for old, new in members.items()},
        }
        for name, content in contents.items():
            # A bare ZipInfo carries a fixed date.
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def read_header(path: Path) -> Any:
    """Return the header, or None from a zip file that has none."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise ValueError("it unpacks to more than 1 GB")
        return json.loads(archive.read(HEADER)) if HEADER in archive.namelist() else None


def unpack(path: Path) -> Any:
    import skops.io

    data = path.read_bytes()
    _require_allowed(data)
    payload = skops.io.loads(data, trusted=list(_ALLOWED_TYPES))
    for item, width in _contents(payload, None, {}):
        _check_tree(item, width)
        _add_new_parameters(item)
    return payload


def _require_allowed(data: bytes) -> None:
    import skops.io

    if others := set(skops.io.get_untrusted_types(data=data)) - set(_ALLOWED_TYPES):
        raise ForbiddenTypes(", ".join(sorted(others)))


def _nodes(state: Any) -> Iterator[dict[str, Any]]:
    if isinstance(state, dict):
        if "__loader__" in state:
            yield state
        state = list(state.values())
    if isinstance(state, list):
        for child in state:
            yield from _nodes(child)


def _renumber(schema: dict[str, Any]) -> dict[str, str]:
    """Replace the memory addresses that skops uses as names; return old and new member names."""
    numbers: dict[int, int] = {}
    members: dict[str, str] = {}
    for position, node in enumerate(_nodes(schema), 1):
        if node["__loader__"] == "JsonNode":
            # Whether two equal strings or numbers are one object is an accident.
            node["__id__"] = position
        elif "__id__" in node:
            node["__id__"] = numbers.setdefault(node["__id__"], position)
        if "file" in node:
            node["file"] = members.setdefault(
                node["file"], f"{position}{Path(node['file']).suffix}"
            )
    return members


def _contents(
    item: Any, width: int | None, seen: dict[int, Any]
) -> Iterator[tuple[Any, int | None]]:
    """Every object in `item`, with the number of features of the estimator that holds it."""
    if id(item) in seen:
        return
    seen[id(item)] = item  # Kept alive, so that its id is not used again.
    yield item, width
    if isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
        for child in item:
            yield from _contents(child, width, seen)
    elif isinstance(item, dict) or hasattr(item, "get_params"):
        width = getattr(item, "n_features_in_", width)
        for child in (item if isinstance(item, dict) else vars(item)).values():
            yield from _contents(child, width, seen)


def _add_new_parameters(item: Any) -> None:
    """A later scikit-learn reads options that an older estimator lacks: give it their defaults."""
    if hasattr(item, "get_params"):
        for name, option in inspect.signature(type(item)).parameters.items():
            if option.default is not option.empty and not hasattr(item, name):
                setattr(item, name, option.default)


def _check_tree(item: Any, width: int | None) -> None:
    """scikit-learn follows a tree's indices unchecked, so a bad one would crash the process."""
    kind = f"{type(item).__module__}.{type(item).__name__}"
    if kind == _TREE:
        if item.node_count != item.capacity:
            raise ValueError("a tree has lost nodes")
        splits = item.children_left != -1
        _check_links(splits, item.children_left, item.children_right, item.feature, width)
    elif kind == _BOOSTED_TREE:
        nodes = item.nodes
        if nodes["is_categorical"].any():
            raise ValueError("a tree has categorical splits")
        splits = nodes["is_leaf"] == 0
        _check_links(splits, nodes["left"], nodes["right"], nodes["feature_idx"], width)


def _check_links(splits: Any, left: Any, right: Any, feature: Any, width: int | None) -> None:
    parents = np.flatnonzero(splits)
    children = np.stack([left[splits], right[splits]])
    links_hold = ((children > parents) & (children < len(splits))).all()
    features_exist = ((feature[splits] >= 0) & (feature[splits] < (width or 0))).all()
    if not (len(splits) and links_hold and features_exist):
        raise ValueError("a tree points outside itself")

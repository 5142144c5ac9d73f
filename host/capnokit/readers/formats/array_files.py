"""The variables of NumPy's .npy and .npz files and of MATLAB's .mat. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.source import Source, refusing_damage

MAT_MAGIC = b"MATLAB"
NPY_MAGIC = b"\x93NUMPY"
_DEEPEST = 4
_MOST_NUMBERS = 4 * limits.MAX_SAMPLES


def is_mat(source: Source) -> bool:
    return source.head.startswith(MAT_MAGIC) and b"MAT-file" in source.head[:32]


@contextmanager
def mat_variables(source: Source) -> Iterator[Any]:
    """As nested mappings."""
    with refusing_damage(source.path, "MAT"), source.open() as stream:
        if source.head.startswith(b"MATLAB 7.3"):
            import h5py

            with h5py.File(stream, "r") as file:
                yield file
        else:
            from scipy.io import loadmat

            yield loadmat(stream, simplify_cells=True)


def variables(source: Source) -> dict[str, NDArray[Any]]:
    """Arrays of numbers or of text, by name. A struct's field is named as in "data.co2"."""
    if not (source.is_npz or source.head.startswith(NPY_MAGIC) or ".np" in source.path.name):
        with mat_variables(source) as found:
            return dict(_flattened(source, "", found, 0))
    with refusing_damage(source.path, "NumPy"), source.open() as stream:
        if not source.is_npz:
            return dict(_flattened(source, "", _npy(source, stream), 0))
        with zipfile.ZipFile(stream) as archive:
            found = {name[:-4]: _npy(source, archive.open(name)) for name in archive.namelist()}
        return dict(_flattened(source, "", found, 0))


def _npy(source: Source, stream: IO[bytes]) -> NDArray[Any]:
    npy: Any = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, by_column, dtype = header(stream)
    if dtype.hasobject:
        cause = "holds pickled Python objects, which are not opened because they can run code"
        raise CapnoError(source.path, cause, "Save plain arrays: numpy.savez(f, co2=..., fs=...).")
    _check_size(source, math.prod(shape))
    data = stream.read(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _flattened(
    source: Source, name: str, node: Any, depth: int
) -> Iterator[tuple[str, NDArray[Any]]]:
    fields = getattr(getattr(node, "dtype", None), "names", None)
    if isinstance(node, Mapping) or fields:
        for key in (fields or node) if depth < _DEEPEST else ():
            if not key.startswith(("__", "#")):
                yield from _flattened(source, f"{name}.{key}".lstrip("."), node[key], depth + 1)
        return
    attributes = getattr(node, "attrs", {})
    if "MATLAB_empty" in attributes or isinstance(node, list):
        return
    _check_size(source, getattr(node, "size", 1))
    array = np.asarray(node)
    if attributes.get("MATLAB_class") == b"char":
        array = np.array(["".join(map(chr, codes)) for codes in np.atleast_2d(array.T).tolist()])
    if array.dtype.kind == "O" and all(isinstance(item, str) for item in array.flat):
        array = array.astype(str)
    if array.dtype.kind in "iufUS" and array.size:
        yield name, array.squeeze()


def _check_size(source: Source, numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        cause = f"has an array that is over the limit of {_MOST_NUMBERS:,} numbers"
        raise CapnoError(source.path, cause, limits.SPLIT_IT)

"""Parse whole columns of clean rows in C. Both parsers raise ValueError at anything odd.

pandas is four times as fast as NumPy, but takes longer to import than a small file takes to read.
"""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capnokit.readers.tables.row_splitting import SPACES

Columns = Sequence[tuple[int, str]]
"""The index and the NumPy type of each column to return."""

_MISSING = ["-", "--", "---", "NaN", "nan", "NA", "N/A", "#N/A", "null", "None"]


def parse_with_numpy(chunk: str, delimiter: str, columns: Columns) -> list[NDArray[Any]]:
    with warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(
            chunk.split("\n")[:-1],
            dtype=[(str(position), dtype) for position, (_, dtype) in enumerate(columns)],
            comments=None,
            delimiter=None if delimiter == SPACES else delimiter,
            usecols=[index for index, _ in columns],
            quotechar='"',
            ndmin=1,
        )
    return [table[str(position)].copy() for position in range(len(columns))]


def parse_with_pandas(
    chunk: str, delimiter: str, columns: Columns, *, allow_blanks: bool
) -> list[NDArray[Any]]:
    import pandas as pd

    missing = _MISSING + [""] * allow_blanks
    with warnings.catch_warnings(action="ignore"):
        table = pd.read_csv(
            io.BytesIO(chunk.encode()),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            names=range(1 + max(index for index, _ in columns)),
            usecols=[index for index, _ in columns],
            index_col=False,
            dtype={index: dtype if dtype == "f8" else object for index, dtype in columns},
            na_values={index: missing for index, dtype in columns if dtype == "f8"},
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    return [np.array(table[index].to_numpy(), dtype=dtype) for index, dtype in columns]

"""Open recordings and their labels."""

import os
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import capnobase
from capnokit.readers.labels import read_labels, write_labels
from capnokit.recording import Recording

__all__ = ["find_recordings", "read", "read_labels", "write_labels"]

_MMHG_PER = {"mmHg": 1.0, "kPa": 760 / 101.325, "percent": 7.6, "ppm": 760e-6}


def read(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
) -> Recording:
    """Read the CO2 wave of a recording, in mmHg."""
    import pandas as pd

    try:
        if signal := capnobase.signal_file(Path(path)):
            return capnobase.read(signal, str(path))
        with open(path) as file:
            titled = file.readline().startswith("time_s")
        table = pd.read_csv(
            path, sep="[,\t]", engine="python", header=0 if titled else None, skip_blank_lines=False
        ).to_numpy(float)
    except (OSError, ValueError) as error:
        raise CapnoError(path, f"cannot be read ({error})", "Check the file.") from error
    if table.shape[1] > 1:
        rate = round((len(table) - 1) / (table[-1, 0] - table[0, 0]), 3)
    unit = "mmHg" if titled else unit
    if rate is None or unit is None:
        raise CapnoError(path, "does not state its rate and unit", "Give --rate and --unit.")
    values = table[:, int(column) - 1 if column else min(1, table.shape[1] - 1)]
    return Recording(np.array(values * _MMHG_PER[unit]), rate, str(path))


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """Every recording under `folder`, sorted."""
    labelled = [p for p in Path(folder).rglob("*.csv") if p.with_suffix(".labels.json").exists()]
    return sorted([*Path(folder).rglob("*_signal.mat"), *labelled])

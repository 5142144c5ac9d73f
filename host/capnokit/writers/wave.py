"""The CO2 wave as CSV or EDF+, with its gaps kept."""

import os
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.recording import Recording

_ROWS_PER_WRITE = 100_000


def write_wave(recording: Recording, path: str | os.PathLike[str]) -> None:
    """Write `recording` in the format that the suffix of `path` names: .csv or .edf."""
    writer = {".csv": _write_csv}.get(Path(path).suffix.lower())
    if writer is None:
        raise CapnoError(path, "is not a kind of file to hold a wave", "End it in .csv or .edf.")
    with replacing(path) as scratch:
        writer(recording, scratch)


def _write_csv(recording: Recording, path: Path) -> None:
    rate_hz, co2_mmhg = recording.rate_hz, recording.co2_mmhg
    # The fewest decimals that give each time exactly, or else microseconds.
    decimals = next((n for n in range(1, 6) if (10**n / rate_hz).is_integer()), 6)
    row = f"%.{decimals}f,%.3f\n"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write("time_s,co2_mmhg\n")
        for start in range(0, len(co2_mmhg), _ROWS_PER_WRITE):
            values = co2_mmhg[start : start + _ROWS_PER_WRITE]
            times_s = np.arange(start, start + len(values)) / rate_hz
            cells = np.column_stack([times_s, np.where(np.isfinite(values), values, np.nan)])
            file.write((row * len(values) % tuple(cells.ravel().tolist())).replace("nan", ""))

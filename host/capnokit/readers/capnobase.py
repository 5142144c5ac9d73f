"""CapnoBase."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.recording import FloatArray, LabelledRange, Labels, Recording

_MMHG_PER_KPA = 760 / 101.325
_RATINGS = {
    "quality": ("excellent", "intermediate", "poor"),
    "event": (
        "regular", "inadequate_ventilation", "cardiac_oscillations", "hyperventilation",
        "hypoventilation", "obstructive", "loss_cardiac_output", "increased_deadspace", "leak",
        "rebreathing", "spont_breathing_curare", "absence_of_co2", "other",
    ),
}  # fmt: skip


def signal_file(path: Path) -> Path | None:
    if path.is_dir():
        return next(iter(sorted(path.glob("*_signal.mat"))), None)
    return path if path.name.endswith("_signal.mat") else None


def _load(signal: Path, part: str) -> Any:
    from scipy.io import loadmat

    name = signal.name.replace("_signal.mat", f"_{part}.mat")
    return loadmat(signal.with_name(name), simplify_cells=True)[
        "data" if part == "signal" else part
    ]


def read(signal: Path, source: str) -> Recording:
    rate_hz = float(_load(signal, "param")["samplingrate"]["co2"])
    return Recording(_load(signal, "signal")["co2"]["y"] * _MMHG_PER_KPA, rate_hz, source)


def read_labels(path: Path) -> Labels | None:
    signal = signal_file(path)
    if signal is None:
        return None
    rate_hz = float(_load(signal, "param")["samplingrate"]["co2"])
    output, rating = _load(signal, "output"), _load(signal, "rating")

    def points(name: str, axis: str = "x") -> FloatArray:
        x = np.atleast_1d(output.get(name, {}).get("x", [])).astype(float)
        values = np.atleast_1d(output.get(name, {}).get(axis, [])).astype(float)
        unique, first = np.unique(x, return_index=True)
        return values[first[unique > 0]]

    ranges = []
    for kind, key in (("quality", "quality"), ("event", "events")):
        for name, entry in (rating[key] if isinstance(rating.get(key), dict) else {}).items():
            if entry["present"]:
                label = _RATINGS[kind][int(re.sub(r"\D", "", name)) - 2]
                for t0_s, t1_s in np.reshape(entry["range"], (-1, 2)).tolist():
                    ranges.append(LabelledRange(kind, label, t0_s, t1_s))
    return Labels(
        signal.name[:4],
        (points("startexp") - 1) / rate_hz,
        (points("startinsp") - 1) / rate_hz,
        (points("etco2") - 1) / rate_hz,
        points("etco2", "y") * _MMHG_PER_KPA,
        tuple(ranges),
        "Tang" in str(_load(signal, "meta")["credits"]),
    )

"""CapnoBase's three layouts.

A record is a folder of <name>_<part>.mat files, one <name>.mat in MAT v7.3, or a set of
<name>_<part>.csv files. Its labels count samples from 1, as MATLAB does.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.calibration import MMHG_PER
from capnokit.readers.channels import Channel, Offer, Request, check_rate, choose
from capnokit.readers.formats import arrays, text_table
from capnokit.readers.formats.array_files import MAT_MAGIC, mat_variables
from capnokit.readers.source import Source, refusing_damage
from capnokit.readers.tables.small_table import read_table
from capnokit.readers.time.even_grid import NEEDS_RATE
from capnokit.recording import FloatArray, LabelledRange, Labels

PART = re.compile(
    r"(?P<record>.+)_(?P<part>signal|param|meta|output|rating|labels|reference)(?P<suffix>\.(mat|csv|tab).*)",
    re.I,
)

_UNIT = "kPa"
_FIRST_RATING_CODE = 2
_RATINGS = {
    "quality": ("excellent", "intermediate", "poor"),
    "event": (
        "regular", "inadequate_ventilation", "cardiac_oscillations", "hyperventilation",
        "hypoventilation", "obstructive", "loss_cardiac_output", "increased_deadspace", "leak",
        "rebreathing", "spont_breathing_curare", "absence_of_co2", "other",
    ),
}  # fmt: skip


def signal_file(path: Path) -> Path | None:
    """The file with the wave, if `path` is named like a record's signal or is its folder."""
    if path.is_dir():
        signals = [*path.glob("*_signal.mat")] or [*filter(is_csv_record, path.glob("*_signal.*"))]
        return signals[0] if len(signals) == 1 else None
    return path if path.name.endswith(("_signal.mat", "_8min.mat")) or is_csv_record(path) else None


def is_csv_record(path: Path) -> bool:
    return _part_beside(path, "param") is not None and path.suffix.lower() != ".mat"


def recognises_csv(source: Source) -> bool:
    return is_csv_record(source.path)


def read_csv(source: Source, request: Request) -> Channel:
    rate_hz = _csv_rate_hz(source.path, request.wanted.noun.lower())
    if rate_hz is not None:
        check_rate(source.path, rate_hz, request.rate_hz)
    channel = text_table.read(source, replace(request, rate_hz=rate_hz or request.rate_hz))
    return replace(channel, usual_unit=_UNIT)


def read_mat(source: Source, request: Request) -> Channel:
    """A MAT file that is not in one of its layouts is read as plain arrays."""
    with mat_variables(source) as record:
        structs = (_at(record, name) for name in ("data", "signal"))
        signals = next((struct for struct in structs if isinstance(struct, Mapping)), {})
        names = [name for name in signals if _at(signals, name, "y") is not None]
        part = PART.fullmatch(source.path.name)
        if not names and part and part["part"] != "signal":
            cause = "is the part of a CapnoBase record that holds no signal"
            remedy = f"Open {part['record']}_signal{part['suffix']} instead."
            raise CapnoError(source.path, cause, remedy)
        if not names or not (part or _at(record, "param", "samplingrate")):
            return arrays.read(source, request)
        name = choose(source.path, [Offer(i, n) for i, n in enumerate(names)], request).heading
        rate_hz = _mat_rate_hz(source.path, record, name) or request.rate_hz
        if rate_hz is None:
            cause = "has no *_param.mat beside it to give its rate"
            raise CapnoError(source.path, cause, f"Copy the record's whole folder. {NEEDS_RATE}")
        limits.check_length(source.path, _at(signals, name, "y").size, rate_hz)
        values = _numbers(signals, name, "y")
    unit = _at(_part(source.path, "meta"), "sensor", name, "units")
    return Channel(name, values, rate_hz, unit if isinstance(unit, str) else None, (), _UNIT)


def read_labels(path: Path) -> Labels | None:
    """None unless `path` is a CapnoBase record that has labels."""
    signal = signal_file(path) or path
    source = Source(signal)
    subject = signal.name[:4] if signal.name[:4].isdigit() else signal.stem
    if not source.head.startswith(MAT_MAGIC):
        return _csv_labels(signal, subject)
    with mat_variables(source) as record:
        points = _at(record, "labels", "co2") or _part(signal, "output")
        rating = _part(signal, "rating")
        rate_hz = _mat_rate_hz(signal, record, "co2")
        if rate_hz is None or (points is None and rating is None):
            return None
        x, first = _sample_numbers(_numbers(points, "etco2", "x"))
        return Labels(
            subject,
            _seconds(_numbers(points, "startexp", "x"), rate_hz),
            _seconds(_numbers(points, "startinsp", "x"), rate_hz),
            _seconds(x, rate_hz),
            _numbers(points, "etco2", "y")[first] * MMHG_PER[_UNIT],
            (*_rated_ranges(rating), *_artifacts(_numbers(points, "artif", "x"), rate_hz)),
            simulated=_is_simulation(_part(signal, "meta")),
        )


def _at(node: Any, *keys: str) -> Any:
    """What lies under `keys`, or None. MATLAB leaves an empty array in place of an empty struct."""
    for key in keys:
        node = node.get(key) if isinstance(node, Mapping) else None
    is_empty = isinstance(node, np.ndarray) and node.size == 0
    return None if is_empty or "MATLAB_empty" in getattr(node, "attrs", ()) else node


def _numbers(node: Any, *keys: str) -> FloatArray:
    found = _at(node, *keys)
    return np.empty(0) if found is None else np.array(found, dtype=np.float64).ravel()


def _part_beside(signal: Path, part: str) -> Path | None:
    match = PART.fullmatch(signal.name)
    if not match or match["part"] != "signal":
        return None
    suffixes = (match["suffix"], match["suffix"][:4], match["suffix"][:4].lower())
    paths = (signal.with_name(f"{match['record']}_{part}{suffix}") for suffix in suffixes)
    return next((path for path in paths if path.is_file()), None)


def _part(signal: Path, part: str) -> Any:
    path = _part_beside(signal, part)
    if path is None:
        return None
    with mat_variables(Source(path)) as variables:
        return _at(variables, part)


def _mat_rate_hz(signal: Path, record: Any, name: str) -> float | None:
    rates = _numbers(_at(record, "param") or _part(signal, "param"), "samplingrate", name)
    return float(rates[0]) if len(rates) and rates[0] > 0 else None


def _csv_rate_hz(signal: Path, name: str) -> float | None:
    path = _part_beside(signal, "param")
    if path is None:
        return None
    table = read_table(path, headings=[f"samplingrate_{name}"])
    column = table.find(f"samplingrate_{name}")
    rates = np.empty(0) if column is None else table.numbers(column)
    return float(rates[0]) if len(rates) and rates[0] > 0 else None


def _csv_labels(signal: Path, subject: str) -> Labels | None:
    path = _part_beside(signal, "labels")
    rate_hz = _csv_rate_hz(signal, "co2") if path else None
    if path is None or rate_hz is None:
        return None
    table = read_table(path, headings=["co2_startexp_x"])

    def listed(name: str) -> FloatArray:
        column = table.find(f"co2_{name}_x")
        cells = [] if column is None else [row[column] for row in table.rows]
        with refusing_damage(path, "CapnoBase labels"):
            return np.array(" ".join(cells).split(), dtype=np.float64)

    return Labels(
        subject,
        _seconds(listed("startexp"), rate_hz),
        _seconds(listed("startinsp"), rate_hz),
        ranges=tuple(_artifacts(listed("artif"), rate_hz)),
    )


def _sample_numbers(x: FloatArray) -> tuple[FloatArray, Any]:
    """Without the zeros and repeats that some lists have; and where in `x` those kept are."""
    unique, first = np.unique(x, return_index=True)
    return unique[unique > 0], first[unique > 0]


def _seconds(x: FloatArray, rate_hz: float) -> FloatArray:
    return (_sample_numbers(x)[0] - 1) / rate_hz


def _artifacts(x: FloatArray, rate_hz: float) -> Iterator[LabelledRange]:
    for first, last in zip(x[0::2].tolist(), x[1::2].tolist(), strict=False):
        yield LabelledRange("event", "artifact", (first - 1) / rate_hz, (last - 1) / rate_hz)


def _rated_ranges(rating: Any) -> Iterator[LabelledRange]:
    for kind, key in (("quality", "quality"), ("event", "events")):
        labels = dict(enumerate(_RATINGS[kind], _FIRST_RATING_CODE))
        for name, entry in (_at(rating, key) or {}).items():
            label = labels.get(int(re.sub(r"\D", "", name)))
            if label and _numbers(entry, "present").any():  # else the rater withdrew it
                for t0_s, t1_s in _numbers(entry, "range").reshape(-1, 2).tolist():
                    yield LabelledRange(kind, label, t0_s, t1_s)


def _is_simulation(meta: Any) -> bool:
    """The synthetic set credits the model of Tang and others that made it."""
    return "Tang" in str(_at(meta, "credits"))

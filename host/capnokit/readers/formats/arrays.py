"""One signal from the arrays of a .npy, .npz or plain .mat file."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.readers import headings, limits
from capnokit.readers.channels import Channel, Offer, Request, check_rate, choose
from capnokit.readers.formats import array_files
from capnokit.readers.source import Source
from capnokit.readers.time import even_grid

_RATE = re.compile(r"(fs|sfreq|sr|srate|sampl\w* ?(rate|freq\w*)|rate|hz)( hz)?")
_NAMES = re.compile(r"(channel |ch |signal )?(labels?|names?|titles?)|channels|columns")
_FEWEST_SAMPLES = 20
_MOST_SIGNALS = 256

Variables = Mapping[str, NDArray[Any]]


class Signal(NamedTuple):
    heading: str
    """Empty for a column that the file does not name."""
    values: NDArray[Any]


def recognises(source: Source) -> bool:
    is_npy = source.head.startswith(array_files.NPY_MAGIC)
    return source.is_npz or is_npy or array_files.is_mat(source)


def signals_in(source: Source, variables: Variables) -> list[Signal]:
    """Each vector, and each line along the longer side of a matrix."""
    if {"datastart", "dataend"} <= variables.keys():
        cause = "is LabChart's MATLAB export, whose channels and blocks lie end to end in one array"
        raise CapnoError(source.path, cause, "In LabChart, export it as a LabChart text file.")
    signals = []
    for name, array in variables.items():
        if array.dtype.kind in "US" or array.ndim not in (1, 2):
            continue
        lines = np.atleast_2d(array.T if array.shape[0] >= array.shape[-1] else array)
        if lines.shape[1] < _FEWEST_SAMPLES or len(lines) > _MOST_SIGNALS:
            continue
        # In "co2.values" the last part says nothing.
        own = re.sub(r"^arr_\d+$|^data\.|\.(y|values?|data|signal)$", "", name)
        names = _texts(variables, _NAMES, len(lines), name) or [own * (len(lines) == 1)] * len(
            lines
        )
        units = _texts(variables, re.compile("units?"), len(lines), name) or [""] * len(lines)
        for label, unit, values in zip(names, units, lines, strict=True):
            label = own if len(lines) == 1 and headings.names_time(_last_part(name)) else label
            has_unit = headings.split_heading(label)[1] or headings.names_time(_last_part(label))
            signals.append(Signal(f"{label} ({unit})" if unit and not has_unit else label, values))
    return signals


def read(source: Source, request: Request) -> Channel:
    variables = array_files.variables(source)
    signals = signals_in(source, variables)
    clocks = [signal for index, signal in enumerate(signals) if _is_time(signal, index, signals)]
    offers = [
        Offer(index, signal.heading, description=signal.heading or _range_of(signal))
        for index, signal in enumerate(signals)
        if not any(signal is clock for clock in clocks)
    ]
    chosen = signals[choose(source.path, offers, request).index]
    limits.check_length(source.path, len(chosen.values), None)
    values = np.array(chosen.values, dtype=np.float64)
    unit = headings.stated_unit(chosen.heading)
    if stated_hz := _stated_rate_hz(source, variables, chosen.heading):
        check_rate(source.path, stated_hz, request.rate_hz)
    rate_hz = stated_hz or request.rate_hz

    if clock := next((clock for clock in clocks if len(clock.values) == len(values)), None):
        times = np.array(clock.values, dtype=np.float64)
        rows = np.flatnonzero(np.isfinite(times)).astype(np.int32)
        ticks = even_grid.Clock.headed(_last_part(clock.heading))
        grid = even_grid.place(source.path, times[rows], values[rows], rows + 1, ticks, rate_hz)
    elif rate_hz:
        limits.check_length(source.path, len(values), rate_hz)
        grid = even_grid.Grid(values, rate_hz)
    else:
        remedy = f"{even_grid.NEEDS_RATE} Or save it with a variable fs, or an array time_s."
        raise CapnoError(source.path, "has no times and does not state its rate", remedy)
    return Channel(
        chosen.heading,
        grid.values,
        grid.rate_hz,
        unit,
        grid.notes,
        rate_is_inferred=grid.rate_is_inferred,
        start=grid.start,
    )


def states_rate(variables: Variables) -> bool:
    """As a file of samples does, and a list of beats does not."""
    names = (headings.fold(_last_part(name)) for name, array in variables.items() if not array.ndim)
    return any(_RATE.fullmatch(name) or name == "isi" for name in names)


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _texts(variables: Variables, pattern: re.Pattern[str], count: int, of: str) -> list[str]:
    """The `count` texts of a variable that is so named, and lies in the same struct as `of`."""
    for name, array in variables.items():
        beside = name.rpartition(".")[0] == of.rpartition(".")[0]
        named = pattern.fullmatch(headings.fold(_last_part(name)))
        if beside and named and array.dtype.kind in "US" and array.size == count:
            texts = array.ravel().tolist()
            return [(t.decode("latin-1") if isinstance(t, bytes) else t).strip() for t in texts]
    return []


def _is_time(signal: Signal, index: int, signals: list[Signal]) -> bool:
    """By its name; or if it has none, by coming first and only rising."""
    if signal.heading:
        name = _last_part(signal.heading)
        return headings.names_only_time(name) or headings.fold(name) in ("times", "timestamps")
    steps = np.diff(signal.values[:10_000].astype(np.float64))
    return index == 0 and len(signals) > 1 and bool(np.mean(steps > 0) > 0.99)


def _range_of(signal: Signal) -> str:
    return f"from {np.fmin.reduce(signal.values):.3g} to {np.fmax.reduce(signal.values):.3g}"


def _stated_rate_hz(source: Source, variables: Variables, heading: str) -> float | None:
    """The rate that is named after the signal, as "co2_fs" is; or else the file's only one."""
    own = set(headings.split_heading(heading)[0].split())
    mine, general = set(), set()
    for name, array in variables.items():
        if array.ndim or array.dtype.kind in "US" or not 0 < array < np.inf:
            continue
        words = headings.fold(name).split()
        if own & set(words) and _RATE.fullmatch(" ".join(w for w in words if w not in own)):
            mine.add(float(array))
        elif _RATE.fullmatch(headings.fold(_last_part(name))):
            general.add(float(array))
        elif name == "isi" and (units := _texts(variables, re.compile("isi units"), 1, name)):
            # AcqKnowledge's export gives the interval between samples.
            seconds = headings.SECONDS_PER.get(headings.unit_named(units[0]) or "")
            general |= {1 / (float(array) * seconds)} if seconds else set()
    if len(rates := mine or general) > 1:
        cause = "states several sampling rates, and not which is this signal's"
        raise CapnoError(source.path, cause, "Save the signal in a file with its own rate alone.")
    return max(rates, default=None)

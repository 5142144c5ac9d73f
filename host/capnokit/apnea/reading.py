"""Get a night's beats from whichever kind of file holds them."""

import os
import re
from pathlib import Path

import numpy as np

from capnokit.apnea import annotations, peaks, rr_list, wearables
from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.progress import Progress
from capnokit.readers import encodings
from capnokit.readers.channels import Channel, Wanted
from capnokit.readers.formats import array_files, arrays, labchart, registry, unread
from capnokit.readers.headings import RAW_UNITS, fold, names_time, split_heading, unit_named
from capnokit.readers.source import Source
from capnokit.readers.tables.small_table import Table, read_table

_ECG_NAME = re.compile(r"\b(e[ck]g|electrocardiogram)")
_LEAD_NAME = re.compile(r"(lead |ml ?)?(i{1,3}|av[rlf]|v[1-6]?)")
_ECG = Wanted(
    "ECG",
    matches=lambda name: bool(_ECG_NAME.search(name) or _LEAD_NAME.fullmatch(name)),
    preferred=lambda name: bool(re.search(r"(\b|ml)ii$", name)),
    lowest_rate_hz=peaks.LOWEST_RATE_HZ,
    readable_as="the ECG as EDF or CSV, or the R-R intervals as text with one on each line",
)
_OTHER_SIGNAL_SUFFIXES = (".rec", ".dat")
_USUAL_LIST_BYTES = 1_500_000
_OPENING_ROWS = 3000
_LEAST_BEATS_PER_S = 0.05
_WHAT_FITS = "Give an ECG, its beat annotations, or a list of R-R intervals."


def read_beats(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    progress: Progress | None = None,
) -> Beats:
    """Read an ECG, WFDB beat annotations, or a list of R-R intervals or beat times.

    `rate` is the ECG's, `unit` ("s" or "ms") the intervals'; each is needed only when in doubt.
    """
    path = _stand_in_for_signal(Path(path))
    if unit is not None and (unit := unit_named(unit) or unit) not in (*rr_list.UNITS, *RAW_UNITS):
        raise CapnoError(path, "was given a unit that is neither s, ms nor a voltage", _WHAT_FITS)
    suffix = path.suffix.lower()
    if suffix == annotations.LABEL_SUFFIX:
        raise CapnoError(path, "holds the labels of minutes, not heartbeats", _WHAT_FITS)
    source = Source(path)
    # The suffix .ecg is also used for text, which never ends in an annotation file's two zeros.
    if suffix in annotations.BEAT_SUFFIXES and (
        suffix != ".ecg" or source.read().endswith(b"\0\0")
    ):
        return annotations.read_beat_annotations(path, rate)

    if read_wearable := wearables.reader_for(source):
        return read_wearable(source)
    if arrays.recognises(source):
        table = _list_in_arrays(source, rate, unit, column)
    else:
        table = _list_of_beats(source, rate, unit, column)
    if table is None:
        return _detect(path, _read_ecg(path, rate, column), progress)
    return rr_list.read_rr_list(table, column, unit)


def _stand_in_for_signal(path: Path) -> Path:
    """For a WFDB record, its header; or its beat annotations, if its signal is absent."""
    header = Path(f"{path}.hea")
    if path.suffix == ".hea" or os.path.exists(path) or not os.path.exists(header):
        header = path
    if header.suffix != ".hea" or os.path.exists(header.with_suffix(".dat")):
        return header
    beside = (header.with_suffix(suffix) for suffix in annotations.BEAT_SUFFIXES)
    return next(filter(os.path.exists, beside), header)


def _list_of_beats(
    source: Source, rate: float | None, unit: str | None, column: str | None
) -> Table | None:
    """The file as a table, if it has a row for each beat and not for each sample."""
    path, suffix = source.path, source.unpacked_path.suffix.lower()
    signal_format = suffix in (*registry.SUFFIXES, *_OTHER_SIGNAL_SUFFIXES)
    if unit in RAW_UNITS or (signal_format and not re.fullmatch(rb"[\d\s.,]+", source.head)):
        return None
    if not source.is_workbook:
        if registry.is_binary_signal(source) or labchart.recognises(source):
            return None
        unread.refuse(source, _ECG.readable_as)
    opening = _a_row_each(read_table(path, opening=True))
    if not _lists_beats(opening, rate, unit, column):
        return None
    if source.size > _USUAL_LIST_BYTES and not source.is_workbook:
        first_beats = rr_list.read_rr_list(opening, column, unit)
        rr_list.check_count(path, encodings.line_count(source), first_beats)
    return _a_row_each(read_table(path))


def _list_in_arrays(
    source: Source, rate: float | None, unit: str | None, column: str | None
) -> Table | None:
    """The same for the vectors of a NumPy or MATLAB file."""
    variables = array_files.variables(source)
    signals = arrays.signals_in(source, variables)
    named = [signal for signal in signals if rr_list.names_beats(signal.heading)]
    # An ECG saved beside its intervals is far longer.
    rows = len((named or signals)[0].values) if signals else 0
    signals = [signal for signal in signals if len(signal.values) == rows]
    if unit in RAW_UNITS or not signals or (not named and arrays.states_rate(variables)):
        return None

    def table(count: int) -> Table:
        columns = (map(repr, signal.values[:count].tolist()) for signal in signals)
        cells = [list(row) for row in zip(*columns, strict=True)]
        names = tuple(signal.heading for signal in signals)
        return Table(source.path, names if any(names) else (), cells, [*range(1, len(cells) + 1)])

    if not _lists_beats(opening := table(_OPENING_ROWS), rate, unit, column):
        return None
    rr_list.check_count(source.path, rows, rr_list.read_rr_list(opening, column, unit))
    return table(rows)


def _a_row_each(table: Table) -> Table:
    if not table.rows:
        raise CapnoError(table.path, "holds no numbers", _WHAT_FITS)
    if len(table.rows) > 1:
        return table
    cells = [[cell] for cell in table.rows[0] if cell]
    return Table(table.path, (), cells, table.line_numbers * len(cells))


def _lists_beats(table: Table, rate: float | None, unit: str | None, column: str | None) -> bool:
    names = [name for name in table.names if name]
    asked = [name for name in names if column and fold(name) == fold(column)] or names
    if any(_ECG.accepts(name) and not rr_list.names_beats(name) for name in asked):
        return False
    if unit or any(map(rr_list.names_beats, asked)):
        return True
    if any("co2" in split_heading(name)[0] for name in asked):
        raise CapnoError(table.path, "holds CO2, and apnea is screened from the heart", _WHAT_FITS)
    timed = len(names) > 1 and any(map(names_time, names))
    return not (rate or timed or _is_sampled(table))


def _is_sampled(table: Table) -> bool:
    """True if a table without headings starts with a column of times far closer than beats."""
    if table.names or len(table.rows[0]) < 2:
        return False
    steps = np.diff(table.numbers(0, rr_list.MOST_DAMAGED)[:1000])
    return bool(len(steps) and (steps >= 0).all() and steps.mean() < 0.1)


def _read_ecg(path: Path, rate: float | None, column: str | None) -> Channel:
    ecg = registry.read_channel(path, _ECG, rate=rate, column=column)
    if ecg.rate_hz < peaks.LOWEST_RATE_HZ:
        cause = (
            f"has {ecg.rate_hz:.4g} samples/s, and an ECG needs at least "
            f"{peaks.LOWEST_RATE_HZ} to time its beats"
        )
        raise CapnoError(path, cause, f"Check --rate. {_WHAT_FITS}")
    return ecg


def _detect(path: Path, ecg: Channel, progress: Progress | None) -> Beats:
    if not np.fmax.reduce(ecg.values) > np.fmin.reduce(ecg.values):
        raise CapnoError(path, "is a flat line", "Check the electrodes, or try another --column.")
    times_s = peaks.find_beats(ecg.values, ecg.rate_hz, progress)
    duration_s = len(ecg.values) / ecg.rate_hz
    if len(times_s) < _LEAST_BEATS_PER_S * duration_s:
        cause = "does not look like an ECG: almost no heartbeats stand out in it"
        raise CapnoError(path, cause, f"Check --column and --rate. {_WHAT_FITS}")
    return Beats(times_s, duration_s, str(path), ecg.notes, ecg.start)

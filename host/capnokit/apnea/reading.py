"""Get a night's beats from whichever kind of file holds them."""

import os
import re
from pathlib import Path

import numpy as np

from capnokit.apnea import annotations, peaks, rr_list
from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.progress import Progress
from capnokit.readers.channels import Channel, Wanted
from capnokit.readers.headings import fold, names_time, split_heading, unit_named
from capnokit.readers.source import Source
from capnokit.readers.tables.small_table import Table, read_table

_ECG_NAME = re.compile(r"\b(e[ck]g|electrocardiogram)")
_LEAD_NAME = re.compile(r"(lead |ml ?)?(i{1,3}|av[rlf]|v[1-6]?)")
_ECG = Wanted(
    "ECG",
    matches=lambda name: bool(_ECG_NAME.search(name) or _LEAD_NAME.fullmatch(name)),
    preferred=lambda name: bool(re.search(r"(\b|ml)ii$", name)),
    lowest_rate_hz=peaks.LOWEST_RATE_HZ,
)
_VOLTAGES = ("V", "mV", "uV", "counts")
_SIGNAL_SUFFIXES = (".edf", ".bdf", ".rec", ".hea", ".dat", ".mat", ".vital")
_USUAL_LIST_BYTES = 1_500_000
_LARGEST_LIST_BYTES = 8_000_000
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
    """Read an ECG, WFDB beat annotations, or a table of R-R intervals or beat times.

    `rate` is the ECG's, `unit` ("s" or "ms") the intervals'; each is needed only when in doubt.
    """
    path = _stand_in_for_signal(Path(path))
    if unit is not None and (unit := unit_named(unit) or unit) not in (*rr_list.UNITS, *_VOLTAGES):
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

    # Reading samples as a table of text is slow, so the likelier kind is tried first.
    sampled = unit not in rr_list.UNITS and (rate or source.size > _USUAL_LIST_BYTES)
    table = None if sampled else _list_of_beats(source, rate, unit, column)
    if table is None:
        try:
            ecg = _read_ecg(path, rate, column)
        except CapnoError:
            if not (sampled and (table := _list_of_beats(source, rate, unit, column))):
                raise
        else:
            return _detect(path, ecg, progress)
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
    path = source.path
    if unit in _VOLTAGES or source.size > _LARGEST_LIST_BYTES:
        return None
    signal_format = source.unpacked_path.suffix.lower() in _SIGNAL_SUFFIXES
    if signal_format and not re.fullmatch(rb"[\d\s.,]+", source.head):
        return None
    table = read_table(path)
    if not table.rows:
        raise CapnoError(path, "holds no numbers", _WHAT_FITS)
    if len(table.rows) == 1:
        # All the values on one line.
        cells = [[cell] for cell in table.rows[0] if cell]
        table = Table(path, (), cells, table.line_numbers * len(cells))
    names = [name for name in table.names if name]
    asked = [name for name in names if column and fold(name) == fold(column)] or names
    if any(_ECG.accepts(name) and not rr_list.names_beats(name) for name in asked):
        return None
    if unit or any(map(rr_list.names_beats, asked)):
        return table
    if any("co2" in split_heading(name)[0] for name in asked):
        raise CapnoError(path, "holds CO2, and apnea is screened from the heart", _WHAT_FITS)
    timed = len(names) > 1 and any(map(names_time, names))
    return None if rate or timed or _is_sampled(table) else table


def _is_sampled(table: Table) -> bool:
    """True if a table without headings starts with a column of times far closer than beats."""
    if table.names or len(table.rows[0]) < 2:
        return False
    steps = np.diff(table.numbers(0)[:1000])
    return bool(len(steps) and (steps >= 0).all() and steps.mean() < 0.1)


def _read_ecg(path: Path, rate: float | None, column: str | None) -> Channel:
    from capnokit.readers.formats.registry import read_channel

    ecg = read_channel(path, _ECG, rate=rate, column=column)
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
    return Beats(times_s, duration_s, str(path), ecg.notes)

"""WFDB annotation files: beats, and the label of each minute."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.readers.channels import check_rate
from capnokit.readers.formats.physionet import start_of
from capnokit.readers.source import Source, refusing_damage
from capnokit.recording import FloatArray
from capnokit.start import Start

BEAT_SUFFIXES = (".qrs", ".qrsc", ".atr", ".ecg", ".ann", ".gqrs", ".sqrs", ".wqrs", ".xqrs")
LABEL_SUFFIX = ".apn"
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_APNEA_ECG_RATE_HZ = 100
_APNEA_ECG_HOURS = (6, 10)


def named_as_apnea_ecg(path: Path) -> bool:
    return bool(re.fullmatch(r"[abcx][0-3]\d", path.stem))


def read_beat_annotations(path: Path, rate_hz: float | None) -> Beats:
    """Read the beats, leaving out marks of noise, rhythm and other things that are not beats."""
    times_s, symbols, notes = _read(path, rate_hz)
    times_s = times_s[np.isin(symbols, _BEAT_SYMBOLS)]
    if not len(times_s):
        raise CapnoError(path, "marks no heartbeats", "Give the record's beat annotations.")
    duration_s, start = _from_header(path)
    return Beats(times_s, max(float(times_s.max()), duration_s), str(path), notes, start)


def read_minute_annotations(path: Path, rate_hz: float | None) -> FloatArray:
    """1 for each minute marked A (apnea), 0 for N, and NaN for one with no mark."""
    times_s, symbols, _ = _read(path, rate_hz)
    minutes = np.round(times_s / 60).astype(int)
    if not len(minutes) or set(symbols) - {"A", "N"} or (np.diff(minutes, prepend=-1) < 1).any():
        cause = "does not hold one mark, A or N, for each minute"
        raise CapnoError(path, cause, "Give the record's .apn file.")
    labels = np.full(minutes[-1] + 1, np.nan)
    labels[minutes] = np.array(symbols) == "A"
    return labels


def _read(path: Path, rate_hz: float | None) -> tuple[FloatArray, list[str], tuple[str, ...]]:
    """The time and symbol of each mark, and a note if the rate had to be assumed."""
    import wfdb

    source = Source(path)
    with refusing_damage(path, "WFDB annotation"):
        if not source.read().endswith(b"\0\0"):
            raise ValueError("no end mark")
        marks = wfdb.rdann(_record_name(path), path.suffix[1:])
    if marks.fs:
        check_rate(path, marks.fs, rate_hz)
    if known_hz := marks.fs or rate_hz:
        return marks.sample / known_hz, marks.symbol, ()

    # The heart rate cannot settle it: 60/min at 100 samples/s is 77/min at 128.
    cause = f"does not state its sampling rate, and {path.stem}.hea is missing or unreadable"
    times_s = marks.sample / _APNEA_ECG_RATE_HZ
    hours = times_s.max(initial=0) / 3600
    if not (named_as_apnea_ecg(path) and _APNEA_ECG_HOURS[0] < hours < _APNEA_ECG_HOURS[1]):
        raise CapnoError(path, cause, "Put the header beside it, or give --rate (Apnea-ECG: 100).")
    note = (
        f"It {cause}. Its name and length are those of an Apnea-ECG night, "
        f"so {_APNEA_ECG_RATE_HZ} samples/s was assumed. If it is not one, give --rate."
    )
    return times_s, marks.symbol, (note,)


def _from_header(path: Path) -> tuple[float, Start | None]:
    """The duration in seconds, and the start."""
    import wfdb

    if not path.with_suffix(".hea").is_file():
        return 0.0, None
    with refusing_damage(path.with_suffix(".hea"), "WFDB header"):
        header: Any = wfdb.rdheader(_record_name(path))
        return float((header.sig_len or 0) / header.fs), start_of(header)


def _record_name(path: Path) -> str:
    # Absolute, so that wfdb never takes a name for a web address.
    return str(path.absolute().with_suffix(""))

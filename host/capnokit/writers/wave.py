"""The CO2 wave as CSV, EDF+ or a workbook, with its gaps kept."""

import os
from fractions import Fraction
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.outputs import CONVERTED, CONVERTED_ZERO
from capnokit.readers.formats.edf import END_ANNOTATION, OWN_TRANSDUCER, OWN_VERSION
from capnokit.recording import Recording
from capnokit.writers.workbook import write_workbook

_ROWS_PER_WRITE = 100_000

# 16 bits in steps of 0.005 mmHg. The lowest level, which no sensor reports, means "missing".
_EDF_RANGE_MMHG = (-50.0, 277.675)
_EDF_STEP_MMHG = 0.005
_EDF_LEVELS = (-32768, 32767)
_EDF_LONGEST_RECORD_S = 300


def write_wave(
    recording: Recording, path: str | os.PathLike[str], *, converted: bool = False
) -> None:
    """Write `recording` in the format that the suffix of `path` names: .csv, .edf or .xlsx.

    `converted` marks the file as a copy of another, which a rerun may replace.
    """
    suffix = check_wave_name(path)
    if not len(recording.co2_mmhg):
        raise CapnoError(path, "would hold no samples", "Check that the recording is not empty.")
    if suffix == ".xlsx":
        rows = np.column_stack([recording.time_s.round(6), recording.co2_mmhg.round(3)])
        sheet = (("time_s", "co2_mmhg"), map(np.ndarray.tolist, rows))
        write_workbook({"wave": sheet}, path, keyword=CONVERTED if converted else None)
        return
    with replacing(path) as scratch:
        (_write_csv if suffix == ".csv" else _write_edf)(recording, scratch, converted)


def check_wave_name(path: str | os.PathLike[str]) -> str:
    """Return its suffix."""
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".edf", ".xlsx"):
        remedy = "End it in .csv or .edf, or .xlsx."
        raise CapnoError(path, "is not a kind of file to hold a wave", remedy)
    return suffix


def _write_csv(recording: Recording, path: Path, converted: bool) -> None:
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
            text = (row * len(values) % tuple(cells.ravel().tolist())).replace("nan", "")
            file.write(
                CONVERTED_ZERO + text[text.index(",") :] if converted and not start else text
            )


def _write_edf(recording: Recording, path: Path, converted: bool) -> None:
    """EDF+C without a patient or a date. Each gap is also annotated, for other programs."""
    import edfio

    # A data record lasts whole seconds and holds whole samples.
    rate_hz = Fraction(recording.rate_hz).limit_denominator(_EDF_LONGEST_RECORD_S)
    count = len(recording.co2_mmhg)
    steps = np.rint((recording.co2_mmhg - _EDF_RANGE_MMHG[0]) / _EDF_STEP_MMHG)
    missing = ~((steps > 0) & (steps <= _EDF_LEVELS[1] - _EDF_LEVELS[0]))
    levels = np.full(count + -count % rate_hz.numerator, _EDF_LEVELS[0], dtype=np.int16)
    levels[:count][~missing] = steps[~missing] + _EDF_LEVELS[0]

    gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist()
    # Programs such as MNE leave out what is annotated as "BAD".
    annotations = [
        edfio.EdfAnnotation(
            float(start / rate_hz), float((end - start) / rate_hz), "BAD CO2 missing"
        )
        for start, end in gaps
    ]
    if count < len(levels):
        padding_s = float((len(levels) - count) / rate_hz)
        annotations.append(edfio.EdfAnnotation(float(count / rate_hz), padding_s, END_ANNOTATION))
    signal = edfio.EdfSignal.from_digital(
        levels,
        float(rate_hz),
        label="CO2",
        transducer_type=OWN_TRANSDUCER.format(version=OWN_VERSION),
        physical_dimension="mmHg",
        physical_range=_EDF_RANGE_MMHG,
        digital_range=_EDF_LEVELS,
    )
    about = edfio.Recording(additional=(CONVERTED,) if converted else ())
    edf = edfio.Edf(
        [signal], recording=about, data_record_duration=rate_hz.denominator, annotations=annotations
    )
    edf.write(path)

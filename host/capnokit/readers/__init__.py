"""Open recordings and their labels. docs/files.md lists the formats."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from capnokit.edits import read_edits
from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX, beside
from capnokit.readers import calibration as calibrating
from capnokit.readers import co2
from capnokit.readers.calibration import Calibration
from capnokit.readers.channels import check_rate
from capnokit.readers.folders import find_recordings
from capnokit.readers.formats import handheld, sprintir
from capnokit.readers.formats.registry import locate, read_channel
from capnokit.readers.labels import read_labels, write_labels
from capnokit.readers.levels import with_level_notes
from capnokit.readers.source import Source
from capnokit.recording import Recording
from capnokit.rise_time import with_rise_time

__all__ = ["find_recordings", "read", "read_labels", "write_labels"]


def read(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | int | None = None,
    rise_time_ms: float | None = None,
    edits: bool = True,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Recording:
    """Read the CO2 wave of a recording in any supported format, in mmHg at the file's own rate.

    `rate` (samples/s), `unit` (mmHg, kPa, percent or ppm) and `column` (a name, or a number from
    1) are needed only when the file does not say. Whatever was assumed is in the result's `notes`.
    `rise_time_ms` states the sensor's 10-90 % rise time, or with 0 that it is unknown.
    `calibration` is two known points, ((reading, CO2), (reading, CO2)), for volts or counts; that
    CO2 is in `unit`, or mmHg. `pressure_mmhg` is the ambient pressure, for percent and ppm.
    With `edits`, those in <name>.edits.json come along, for `analyze` to apply.
    Raises CapnoError if the file cannot be read, is ambiguous, or contradicts an argument.
    """
    ppm_per_count = sprintir.MULTIPLIERS.get(unit or "")
    unit = "ppm" if ppm_per_count else co2.checked_unit(path, unit)
    calibrating.check(path, calibration, pressure_mmhg)
    source = locate(path)
    if source.head.startswith(handheld.MAGIC) or source.unpacked_path.suffix.lower() == ".cap":
        if calibration or pressure_mmhg:
            cause = "holds CO2 in mmHg, as the handheld measured it"
            raise CapnoError(source.path, cause, "Leave out --calibrate and --pressure.")
        recording = _read_handheld(source, rate, unit)
    else:
        options: dict[str, Any] = {"rate": rate, "column": column, "ppm_per_count": ppm_per_count}
        channel = read_channel(source, co2.CO2, **options)
        recording = co2.to_recording(os.fspath(path), channel, unit, calibration, pressure_mmhg)
    recording = with_level_notes(recording)
    if edits:
        recording = replace(recording, edits=read_edits(beside(source.path, EDITS_SUFFIX)))
    return with_rise_time(recording, rise_time_ms)


def _read_handheld(source: Source, rate: float | None, unit: str | None) -> Recording:
    if source.compressed:
        with tempfile.TemporaryDirectory() as folder:
            unpacked = Path(folder, source.unpacked_path.name)
            unpacked.write_bytes(source.read())
            try:
                recording = replace(handheld.read_handheld(unpacked), source=str(source.path))
            except CapnoError as error:
                raise CapnoError(source.path, error.cause, error.remedy) from error
    else:
        recording = handheld.read_handheld(source.path)
    check_rate(source.path, recording.rate_hz, rate)
    if unit not in (None, "mmHg"):
        cause = f"holds CO2 in mmHg, but --unit says {unit}"
        raise CapnoError(source.path, cause, "Leave out --unit.")
    return recording

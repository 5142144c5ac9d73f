"""Tell what format a file is in, by its content where possible, and read one signal from it."""

import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import encodings
from capnokit.readers.channels import Channel, Request, Wanted, check_rate
from capnokit.readers.formats import (
    capnobase,
    capnostream,
    edf,
    physionet,
    sprintir,
    text_table,
    vital,
)
from capnokit.readers.source import Source

_Reader = Callable[[Source, Request], Channel]

_BY_SUFFIX: dict[str, _Reader] = {".edf": edf.read, ".bdf": edf.read, ".vital": vital.read}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def locate(path: str | os.PathLike[str]) -> Source:
    """The file to open for `path`, which may also be a CapnoBase folder or a WFDB record."""
    file = Path(path)
    try:
        found = capnobase.signal_file(file) if file.is_dir() else physionet.header_of(file)
    except (OSError, ValueError):
        found = None  # opening the path itself will say why
    return Source(found or file)


def read_channel(
    path: str | os.PathLike[str] | Source,
    wanted: Wanted,
    *,
    rate: float | None = None,
    column: str | int | None = None,
    ppm_per_count: int | None = None,
) -> Channel:
    """Read the `wanted` signal, or the one in `column`, in the file's own unit."""
    source = path if isinstance(path, Source) else locate(path)
    if rate is not None and not (math.isfinite(rate) and rate > 0):
        raise CapnoError(source.path, f"cannot have a rate of {rate}", "Give a --rate above zero.")
    column = None if column is None else str(column)
    request = Request(wanted, rate and float(rate), column, ppm_per_count)
    try:
        with np.errstate(all="ignore"):  # absurd numbers overflow, and are then refused
            reader = _reader_for(source)
            if ppm_per_count and reader is not sprintir.read:
                cause = f"is not a SprintIR log, which is all that --unit {ppm_per_count}ppm is for"
                raise CapnoError(source.path, cause, "Use mmHg, kPa, percent or ppm.")
            channel = reader(source, request)
    except OSError as error:
        cause = f"cannot be read ({error.strerror or 'input error'})"
        raise CapnoError(source.path, cause, "Check the drive, and copy it again.") from error
    check_rate(source.path, channel.rate_hz, rate)
    return channel


def _reader_for(source: Source) -> _Reader:
    head = source.head
    if source.is_workbook:
        return text_table.read
    if source.path.suffix == ".hea":
        return physionet.read
    if head.startswith(capnobase.MAGIC) and b"MAT-file" in head[:32]:
        return capnobase.read_mat
    if vital.recognises(head):
        return vital.read
    if edf.recognises(head):
        return edf.read
    if capnostream.recognises(head):
        return capnostream.read
    if reader := _BY_SUFFIX.get(source.unpacked_path.suffix.lower()):
        return reader  # to say that it is damaged
    kind = next((kind for magic, kind in _OTHER_FORMATS.items() if head.startswith(magic)), None)
    if kind or not encodings.is_text(source):
        cause = f"is {kind or 'a binary file in an unknown format'}, which cannot be read"
        raise CapnoError(source.path, cause, "Export the recording as CSV, .xlsx or EDF.")
    if sprintir.recognises(source):
        return sprintir.read
    return capnobase.read_csv if capnobase.is_csv_record(source.path) else text_table.read

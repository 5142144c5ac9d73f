"""Tell what format a file is in, by its content where possible, and read one signal from it."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers.channels import Channel, Request, Wanted, check_rate
from capnokit.readers.formats import (
    array_files,
    arrays,
    biopac,
    capnobase,
    capnostream,
    edf,
    labchart,
    physionet,
    sprintir,
    text_table,
    unread,
    vital,
)
from capnokit.readers.source import Source


class Format(NamedTuple):
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Request], Channel]
    suffixes: tuple[str, ...] = ()
    """A file with one is taken for a recording in a folder, and for damaged if not recognised."""


# A new format is a module with these two functions, and a line here. The first match reads.
_BINARY = (
    Format(physionet.recognises, physionet.read, (".hea",)),
    Format(array_files.is_mat, capnobase.read_mat),
    Format(arrays.recognises, arrays.read, (".mat", ".npy", ".npz")),
    Format(vital.recognises, vital.read, (".vital",)),
    Format(edf.recognises, edf.read, (".edf", ".bdf")),
    Format(biopac.recognises, biopac.read, (".acq",)),
    Format(lambda source: source.is_workbook, text_table.read),
    Format(capnostream.recognises, capnostream.read),
)
_TEXT = (
    Format(labchart.recognises, labchart.read),
    Format(sprintir.recognises, sprintir.read),
    Format(capnobase.recognises_csv, capnobase.read_csv),
)
SUFFIXES = tuple(suffix for known in _BINARY for suffix in known.suffixes)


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
            reader = _reader_for(source, wanted)
            if ppm_per_count and reader is not sprintir.read:
                cause = f"is not a SprintIR log, which is all that --unit {ppm_per_count}ppm is for"
                raise CapnoError(source.path, cause, "Use mmHg, kPa, percent or ppm.")
            channel = reader(source, request)
    except OSError as error:
        cause = f"cannot be read ({error.strerror or 'input error'})"
        raise CapnoError(source.path, cause, "Check the drive, and copy it again.") from error
    check_rate(source.path, channel.rate_hz, rate)
    return channel


def is_binary_signal(source: Source) -> bool:
    return any(known.recognises(source) for known in _BINARY)


def _reader_for(source: Source, wanted: Wanted) -> Callable[[Source, Request], Channel]:
    suffix = source.unpacked_path.suffix.lower()
    found = next((known for known in _BINARY if known.recognises(source)), None)
    if found := found or next((known for known in _BINARY if suffix in known.suffixes), None):
        return found.read
    unread.refuse(source, wanted.readable_as)
    return next((known.read for known in _TEXT if known.recognises(source)), text_table.read)

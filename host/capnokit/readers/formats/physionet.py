"""WFDB records, as PhysioNet publishes them: a .hea header beside its signal files."""

import warnings
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.channels import Channel, Offer, Request, choose
from capnokit.readers.source import Source, refusing_damage
from capnokit.start import Start


def header_of(path: Path) -> Path | None:
    """The header, if `path` is one, or is a record's signal file or its name without a suffix."""
    if path.suffix == ".hea":
        return path
    stem = path.with_suffix("") if path.suffix in (".dat", ".mat") else path
    header = stem.parent / f"{stem.name}.hea"
    return header if header.is_file() and (stem != path or not path.exists()) else None


def recognises(source: Source) -> bool:
    return source.path.suffix == ".hea"


def read(source: Source, request: Request) -> Channel:
    with warnings.catch_warnings(action="ignore"):  # of its own use of pandas
        import wfdb

    name = str(source.path.absolute().with_suffix(""))
    with refusing_damage(source.path, "WFDB"):
        try:
            header = wfdb.rdheader(name, rd_segments=True)
            # A record in segments lists its channels in the first of them.
            layout = next(filter(None, getattr(header, "segments", None) or [header]))
            rates_hz = [float(header.fs * count) for count in layout.samps_per_frame or []]
            offers = [Offer(i, layout.sig_name[i] or "", hz) for i, hz in enumerate(rates_hz)]
            offer = choose(source.path, offers, request)
            rate_hz = rates_hz[offer.index]
            limits.check_length(source.path, (header.sig_len or 0) * rate_hz / header.fs, rate_hz)
            record = wfdb.rdrecord(name, channels=[offer.index], smooth_frames=False)
        except FileNotFoundError as error:
            cause = "names a signal file that is not beside it"
            raise CapnoError(source.path, cause, "Copy the whole record, with its .dat.") from error
        values = np.asarray(record.e_p_signal[0], dtype=np.float64)
        return Channel(offer.heading, values, rate_hz, record.units[0], start=start_of(header))


def start_of(header: Any) -> Start | None:
    if header.base_time is None:
        return None
    start = Start.at(datetime.combine(header.base_date or date.min, header.base_time))
    return replace(start, day=header.base_date)

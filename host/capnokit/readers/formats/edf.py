"""EDF, EDF+ and BDF, continuous or not."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.channels import Channel, Offer, Request, choose
from capnokit.readers.headings import stated_unit
from capnokit.readers.source import Source, refusing_damage
from capnokit.readers.time.even_grid import join_blocks
from capnokit.recording import FloatArray
from capnokit.start import Start

# EDF has no value for a missing sample, so the files that we write declare one.
OWN_VERSION = 1
OWN_TRANSDUCER = "capnokit {version}: the digital minimum marks a missing sample"
END_ANNOTATION = "Recording ends"

_BDF = b"\xffBIOSEMI"
_NO_DATE = date(1985, 1, 1)


def recognises(source: Source) -> bool:
    head = source.head
    dated = re.match(rb"\d\d\D\d\d\D", head[168:174]) and head[184:192].strip().isdigit()
    return head.startswith(_BDF) or (head.startswith(b"0       ") and bool(dated))


def read(source: Source, request: Request) -> Channel:
    import edfio

    with refusing_damage(source.path, "EDF"):
        file = source.read() if source.compressed else source.path
        opener = edfio.read_bdf if source.head.startswith(_BDF) else edfio.read_edf
        edf: Any = opener(file, header_encoding="latin-1")
        promised = int(source.head[236:244])
        if edf.num_data_records < max(promised, 1):
            cause = f"is cut short: it holds {edf.num_data_records} of its {promised} data records"
            raise CapnoError(source.path, cause, "Copy or export it again.")
        offers = [Offer(i, s.label, s.sampling_frequency) for i, s in enumerate(edf.signals)]
        signal = edf.signals[choose(source.path, offers, request).index]
        rate_hz = float(signal.sampling_frequency)
        limits.check_length(
            source.path, edf.num_data_records * signal.samples_per_data_record, rate_hz
        )
        if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
            cause = "has no calibration for the chosen channel"
            raise CapnoError(source.path, cause, "Export it again with physical ranges.")
        values = np.array(signal.data, dtype=np.float64)
        if own := re.fullmatch(OWN_TRANSDUCER.format(version=r"(\d+)"), signal.transducer_type):
            values = _with_own_gaps(source, edf, signal, values, int(own[1]))
        elif edf.reserved[3:5] == "+D":
            records = list(values.reshape(edf.num_data_records, -1))
            values = join_blocks(source.path, _onsets_s(edf), records, rate_hz, 0.5 / rate_hz)
        unit = signal.physical_dimension or stated_unit(signal.label)
    return Channel(signal.label, values, rate_hz, unit, start=_start_of(edf))


def _start_of(edf: Any) -> Start | None:
    """An anonymised file is dated 1 January 1985, and perhaps midnight."""
    start = None
    with suppress(ValueError, LookupError, OverflowError), warnings.catch_warnings(action="ignore"):
        start = Start.at(datetime.combine(_NO_DATE, edf.starttime))
        start = replace(start, day=edf.startdate)
    if start and start.day == _NO_DATE:
        return replace(start, day=None) if start.seconds else None
    return start


def _with_own_gaps(
    source: Source, edf: Any, signal: Any, values: FloatArray, version: int
) -> FloatArray:
    if version > OWN_VERSION:
        cause = (
            f"was written in version {version} of capnokit's EDF layout, newer than this program"
        )
        raise CapnoError(source.path, cause, "Upgrade capnokit.")
    values[signal.digital == signal.digital_min] = np.nan
    last_record = edf.get_annotations(start_second=edf.duration - edf.data_record_duration)
    ends_s = [annotation.onset for annotation in last_record if annotation.text == END_ANNOTATION]
    return values[: round(ends_s[0] * signal.sampling_frequency)] if ends_s else values


def _onsets_s(edf: Any) -> list[float]:
    """When each data record starts. edfio has no public way to ask."""
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    return [float(record.tobytes().partition(b"\x14")[0]) for record in records]

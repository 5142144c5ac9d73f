"""The Capnostream 20's binary export, which holds the same frames as its serial link.

A frame is 0x85, length, code, data and an XOR of the three; after the 0x85, the bytes 0x85 and
0x80 are sent as 80 05 and 80 00. Frames that carry the patient's ID are never decoded.
"""

from array import array
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.readers import limits
from capnokit.readers.channels import Channel, Request
from capnokit.readers.source import Source
from capnokit.readers.time.even_grid import with_gaps
from capnokit.recording import FloatArray

_RATE_HZ = 20.0
_WAVE, _WAVE_LENGTH = 0, 5
_NUMERICS, _NUMERICS_LENGTH = 1, 28
_ETCO2_BYTE, _UNIT_BYTE = 5, 26
_UNITS = {1: ("mmHg", 1.0), 2: ("kPa", 0.1), 3: ("percent", 0.1)}
_NOT_MEASURING = 0xFF & ~0x08  # every status bit but "end of breath"
_COUNTER_TURN = 256


def recognises(source: Source) -> bool:
    head = source.head
    frames = sum(1 for _ in _frames([head]))
    return frames >= max(3, head.count(0x85) / 2)


def read(source: Source, request: Request) -> Channel:
    waves = bytearray()
    rows, stamps, units, etco2 = array("q"), bytearray(), set(), bytearray()
    for frame in _frames(source.blocks()):
        if frame[0] == _WAVE and len(frame) == _WAVE_LENGTH:
            waves += frame[1:]
        elif frame[0] == _NUMERICS and len(frame) >= _NUMERICS_LENGTH:
            rows.append(len(waves) // 4)
            stamps += frame[1:5]
            units.add(frame[_UNIT_BYTE])
            etco2.append(frame[_ETCO2_BYTE])
    if not waves:
        cause = "holds only a Capnostream's trends, not the CO2 wave"
        raise CapnoError(source.path, cause, "Export it as Full Binary Continuous Transfer.")
    known = [_UNITS[code] for code in units if code in _UNITS]
    if len(known) > 1:
        cause = "changes its unit part of the way through"
        raise CapnoError(source.path, cause, "Keep the monitor in one unit while it records.")
    unit, scale = known[0] if known else (None, 1.0)

    counter, whole, fraction, status = np.frombuffer(waves, np.uint8).reshape(-1, 4).T
    values = np.where(status & _NOT_MEASURING, np.nan, whole + fraction / 256)
    # EtCO2 in kPa or percent comes in tenths. The protocol is unclear whether the wave does too.
    levels = [level for level in etco2 if 0 < level < 0xFF]
    if not levels or np.fmax.reduce(values) > np.median(levels) / 3:
        values *= scale
    lost = np.zeros(len(values))
    lost[1:] = np.mod(np.diff(counter.astype(np.float64)) - 1, _COUNTER_TURN)
    fresh = np.r_[True, (lost[1:] != _COUNTER_TURN - 1)]  # a frame sent twice is not a gap
    lost[~fresh] = -1
    _add_whole_turns(lost, np.array(rows, np.int64), _seconds(bytes(stamps)))
    values, lost = values[fresh], lost[fresh]
    limits.check_gaps(source.path, len(values), lost.sum(), _RATE_HZ)
    gaps = np.flatnonzero(lost)
    return Channel("CO2", with_gaps(values, gaps, lost[gaps]), _RATE_HZ, unit, usual_unit="mmHg")


def _frames(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The code and data of each intact frame."""
    rest = b""
    for block in blocks:
        *pieces, rest = (rest + block).split(b"\x85")
        rest = rest[:1024]
        yield from filter(None, map(_unpacked, pieces))
    yield from filter(None, [_unpacked(rest)])


def _unpacked(piece: bytes) -> bytes:
    plain = piece.replace(b"\x80\x05", b"\x85").replace(b"\x80\x00", b"\x80")
    end = plain[0] + 2 if plain else 2
    return plain[1 : end - 1] if len(plain) >= end and reduce(xor, plain[:end]) == 0 else b""


def _seconds(stamps: bytes) -> FloatArray:
    """The protocol does not give the byte order: it is the one in which seconds tick by."""
    readings = (np.frombuffer(stamps, order).astype(np.float64) for order in (">u4", "<u4"))
    return max(readings, key=lambda seconds: int(np.count_nonzero(np.diff(seconds) == 1)))


def _add_whole_turns(lost: FloatArray, rows: NDArray[np.int64], seconds: FloatArray) -> None:
    """The counter turns over every 12.8 s, so longer gaps are measured by the monitor's clock."""
    slots = np.r_[0, np.cumsum(lost + 1)][rows]
    turns = np.rint((np.diff(seconds) * _RATE_HZ - np.diff(slots)) / _COUNTER_TURN)
    for index in np.flatnonzero(turns > 0):
        start, end = max(1, rows[index]), min(rows[index + 1] + 1, len(lost))
        if start < end:
            broken = np.flatnonzero(lost[start:end] > 0)
            lost[start + broken[0] if len(broken) else end - 1] += _COUNTER_TURN * turns[index]

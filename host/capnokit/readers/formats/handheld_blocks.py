"""Find and decode the blocks of a handheld's recording, in all of it or in any part."""

import json
import re
import struct
from binascii import crc32
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capnokit.results import Alarm, alarm_spans

RATE_HZ = 20
ZERO_LEVEL, LEVELS_PER_MMHG = 200, 20

_BLOCK_START = re.compile(rb"\xb5[WN]")
_HEAD = struct.Struct("<2sHI")
_LONGEST_PAYLOAD = 4096

_LARGEST_STEP = 115
_GAP, _ALARMS, _LEVEL = 0xE8, 0xEA, 0xF0
_BREATHS = {0xE9: struct.Struct("<HHhh"), 0xEB: struct.Struct("<BBhb")}


@dataclass(frozen=True)
class Block:
    start: int
    end: int
    is_note: bool
    first_sample: int
    payload: bytes


def blocks_in(data: bytes, file_bytes: int = 0) -> Iterator[Block]:
    """Every block whose checksum holds, wherever it lies. `data` may be part of a larger file."""
    # A sample takes a byte or more, so even with a day cut out this bounds the memory used.
    most_samples = max(file_bytes, len(data)) + 86400 * RATE_HZ
    at = 0
    while (found := _BLOCK_START.search(data, at, len(data) - _HEAD.size)) is not None:
        start = found.start()
        mark, length, first_sample = _HEAD.unpack_from(data, start)
        body_end = start + _HEAD.size + length
        at = start + 1
        if length > _LONGEST_PAYLOAD or first_sample > most_samples:
            continue
        if data[body_end : body_end + 4] == struct.pack("<I", crc32(data[start:body_end])):
            at = body_end + 4
            payload = data[start + _HEAD.size : body_end]
            yield Block(start, at, mark.endswith(b"N"), first_sample, payload)


class Decoder:
    """`levels` begin at `first_sample`. All times count from the start of the recording."""

    def __init__(self, first_sample: int = 0) -> None:
        self.levels: list[float] = []
        self.unreadable_samples = 0
        self.breaths: list[dict[str, float]] = []
        self.events: list[dict[str, Any]] = []
        self._first_sample = first_sample
        self._bits_from: dict[int, int] = {}

    def add_all(self, blocks: Iterable[Block]) -> list[Block]:
        """Return those that made sense."""
        taken = []
        for block in blocks:
            try:
                self._add(block)
            except (ValueError, IndexError, RecursionError, struct.error):
                continue
            taken.append(block)
        return taken

    def _add(self, block: Block) -> None:
        """Take all of a block, or raise and take none of it."""
        if block.is_note:
            facts = json.loads(block.payload)
            if not isinstance(facts, dict):
                raise ValueError("not an object")
            self.events.append({**facts, "t_s": block.first_sample / RATE_HZ})
            return
        missing = block.first_sample - self._first_sample - len(self.levels)
        if missing < 0:
            raise ValueError("out of order")
        levels, breaths, bits_from = _decode(block.payload, block.first_sample)
        self.unreadable_samples += missing
        self.levels += [np.nan] * missing + levels
        self.breaths += breaths
        self._bits_from |= bits_from

    def alarm_names(self) -> list[str]:
        listed = (event["alarms"] for event in self.events if isinstance(event.get("alarms"), list))
        names = [re.sub(r"\W", "_", str(name), flags=re.ASCII) for name in next(listed, [])]
        return names + [f"bit_{bit}" for bit in range(len(names), 16)]

    def alarms(self, names: Sequence[str] = (), active_at_first: int = 0) -> list[Alarm]:
        names = names or self.alarm_names()
        low = ((at / RATE_HZ, bits) for at, bits in self._bits_from.items())
        high = [(self._first_sample / RATE_HZ, active_at_first >> 16)] + [
            (e["t_s"], e["high_alarms"]) for e in self.events if type(e.get("high_alarms")) is int
        ]
        spans = alarm_spans(low, names[:16]) + alarm_spans(high, names[16:])
        return sorted(spans, key=lambda alarm: alarm.t0_s)


def _decode(
    payload: bytes, first_sample: int
) -> tuple[list[float], list[dict[str, float]], dict[int, int]]:
    """A wave block's levels, its breaths, and the alarm bits from each sample where they change."""
    levels: list[float] = []
    breaths = []
    bits_from = {first_sample: 0}
    level = ZERO_LEVEL
    at = 0
    while at < len(payload):
        code = payload[at]
        at += 1
        if code <= 2 * _LARGEST_STEP:
            level += code - _LARGEST_STEP
            levels.append(level)
        elif code >= _LEVEL:
            level = (code - _LEVEL) << 8 | payload[at]
            levels.append(level)
            at += 1
        elif code == _GAP:
            levels.append(np.nan)
        elif code in _BREATHS:
            age, length, etco2, fico2 = _BREATHS[code].unpack_from(payload, at)
            at += _BREATHS[code].size
            t_exp = (first_sample + len(levels)) * 100 // RATE_HZ - age
            breaths.append(
                {
                    "t_exp_s": t_exp / 100,
                    "t_insp_s": (t_exp + length) / 100,
                    "etco2_mmhg": etco2 / 100,
                    "fico2_mmhg": fico2 / 100,
                }
            )
        elif code == _ALARMS:
            (bits_from[first_sample + len(levels)],) = struct.unpack_from("<H", payload, at)
            at += 2
        else:
            raise ValueError("unknown code")
    return levels, breaths, bits_from

"""Read a handheld's own recording, keeping whatever damage has spared.

docs/formats.md describes the format. `capnofw.storage.recorder` writes it.
"""

import json
import os
import re
import struct
from binascii import crc32
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.recording import Recording
from capnokit.results import Alarm, alarm_spans
from capnokit.rise_time import LONGEST_MS

MAGIC = b"CAPNOREC"
_VERSION = 1
_RATE_HZ = 20

_BLOCK_START = re.compile(rb"\xb5[WN]")
_HEAD = struct.Struct("<2sHI")
_LONGEST_PAYLOAD = 4096

_ZERO_LEVEL, _LEVELS_PER_MMHG, _LARGEST_STEP = 200, 20, 115
_GAP, _ALARMS, _LEVEL = 0xE8, 0xEA, 0xF0
_BREATHS = {0xE9: struct.Struct("<HHhh"), 0xEB: struct.Struct("<BBhb")}


@dataclass(frozen=True, eq=False)
class HandheldLog:
    """A recording, and what the handheld made of it at the time."""

    recording: Recording
    breaths: list[dict[str, float]]
    """Each has t_exp_s, t_insp_s, etco2_mmhg and fico2_mmhg."""
    alarms: list[Alarm]
    """Patient and technical alarms."""
    events: list[dict[str, Any]]
    """Settings, zeroing, screening results and the like, each with its t_s."""
    started: datetime | None
    """None unless the handheld's clock was set."""


@dataclass(frozen=True)
class _Block:
    start: int
    end: int
    is_note: bool
    first_sample: int
    payload: bytes


def read_handheld(path: str | os.PathLike[str]) -> Recording:
    """The wave alone. Lost samples and damaged stretches are NaN."""
    return read_log(path).recording


def read_log(path: str | os.PathLike[str]) -> HandheldLog:
    """The wave with the stored breaths, alarms and events."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise CapnoError(path, f"cannot be read ({error.strerror})", "Check the path.") from error
    end = len(MAGIC) + 1
    if data.startswith(MAGIC) and data[len(MAGIC) : end] > bytes([_VERSION]):
        cause = f"is a version {data[len(MAGIC)]} recording, newer than this capnokit reads"
        raise CapnoError(path, cause, "Upgrade capnokit.")

    log = _Decoder()
    damaged_bytes = 0
    for block in _blocks(data):
        try:
            log.add(block)
        except (ValueError, IndexError, RecursionError, struct.error):
            continue
        damaged_bytes += max(0, block.start - end)
        end = block.end
    if not log.levels:
        if data.startswith(MAGIC) or end > len(MAGIC) + 1:
            remedy = "It was cut off in its first 10 s, or is damaged; download it again."
            raise CapnoError(path, "holds no samples", remedy)
        raise CapnoError(path, "is not a handheld's recording", "Fetch it with capno download.")

    notes = []
    if damaged_bytes or log.unreadable_samples:
        notes.append(
            f"the file is damaged: {damaged_bytes} bytes were skipped, and "
            f"{log.unreadable_samples / _RATE_HZ:g} s of wave are marked as a gap"
        )
    if end < len(data):
        notes.append(f"the last {len(data) - end} bytes are cut short or damaged, and are left out")
    co2_mmhg = (np.array(log.levels, dtype=np.float64) - _ZERO_LEVEL) / _LEVELS_PER_MMHG
    rise_times = log.rise_times_ms()
    if len(rise_times) > 1:
        notes.append(f"the rise time was changed while recording, lastly to {rise_times[-1]} ms")
    sprintir = any(str(event.get("sensor")).startswith("sprintir") for event in log.events)
    rise_time_ms = rise_times[-1] if rise_times else 0
    recording = Recording(
        co2_mmhg, _RATE_HZ, str(path), tuple(notes), rise_time_ms or None, needs_rise_time=sprintir
    )
    return HandheldLog(recording, log.breaths, log.alarms(), log.events, log.started())


def _blocks(data: bytes) -> Iterator[_Block]:
    """Every block whose checksum holds, wherever it lies."""
    at = 0
    while (found := _BLOCK_START.search(data, at, len(data) - _HEAD.size)) is not None:
        start = found.start()
        mark, length, first_sample = _HEAD.unpack_from(data, start)
        body_end = start + _HEAD.size + length
        at = start + 1
        # A sample takes a byte or more, so even with a day cut out this bounds the memory used.
        if length > _LONGEST_PAYLOAD or first_sample > len(data) + 86400 * _RATE_HZ:
            continue
        if data[body_end : body_end + 4] == struct.pack("<I", crc32(data[start:body_end])):
            at = body_end + 4
            payload = data[start + _HEAD.size : body_end]
            yield _Block(start, at, mark.endswith(b"N"), first_sample, payload)


class _Decoder:
    def __init__(self) -> None:
        self.levels: list[float] = []
        self.unreadable_samples = 0
        self.breaths: list[dict[str, float]] = []
        self.events: list[dict[str, Any]] = []
        self._bits_from: dict[int, int] = {}

    def add(self, block: _Block) -> None:
        """Take all of a block, or raise and take none of it."""
        if block.is_note:
            facts = json.loads(block.payload)
            if not isinstance(facts, dict):
                raise ValueError("not an object")
            self.events.append({**facts, "t_s": block.first_sample / _RATE_HZ})
            return
        missing = block.first_sample - len(self.levels)
        if missing < 0:
            raise ValueError("out of order")
        levels, breaths, bits_from = _decode(block.payload, block.first_sample)
        self.unreadable_samples += missing
        self.levels += [np.nan] * missing + levels
        self.breaths += breaths
        self._bits_from |= bits_from

    def alarms(self) -> list[Alarm]:
        listed = (event["alarms"] for event in self.events if isinstance(event.get("alarms"), list))
        names = [str(name) for name in next(listed, [])]
        names += [f"bit_{bit}" for bit in range(len(names), 16)]
        low = ((at / _RATE_HZ, bits) for at, bits in self._bits_from.items())
        high = (
            (e["t_s"], e["high_alarms"]) for e in self.events if type(e.get("high_alarms")) is int
        )
        spans = alarm_spans(low, names[:16]) + alarm_spans(high, names[16:])
        return sorted(spans, key=lambda alarm: alarm.t0_s)

    def rise_times_ms(self) -> list[int]:
        """The values that the setting took, in order."""
        settings = (e["settings"] for e in self.events if isinstance(e.get("settings"), dict))
        values = (entry.get("rise_time_ms") for entry in settings)
        return [ms for ms, _ in groupby(values) if type(ms) is int and 0 <= ms <= LONGEST_MS]

    def started(self) -> datetime | None:
        for event in reversed(self.events):
            clock_s = event.get("clock_s")
            if isinstance(clock_s, int) and 0 <= clock_s < 1 << 32:
                return datetime.fromtimestamp(0, UTC) + timedelta(0, clock_s - int(event["t_s"]))
        return None


def _decode(
    payload: bytes, first_sample: int
) -> tuple[list[float], list[dict[str, float]], dict[int, int]]:
    """A wave block's levels, its breaths, and the alarm bits from each sample where they change."""
    levels: list[float] = []
    breaths = []
    bits_from = {first_sample: 0}
    level = _ZERO_LEVEL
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
            t_exp = (first_sample + len(levels)) * 100 // _RATE_HZ - age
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

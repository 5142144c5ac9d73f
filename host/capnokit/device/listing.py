"""Describe a recording on a handheld without fetching all of it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from capnofw.state.case import ALARM_NAMES
from capnokit.clock import utc_stamp
from capnokit.device.client import Handheld, StoredRecording
from capnokit.readers.formats import handheld_notes as notes
from capnokit.readers.formats.handheld_blocks import RATE_HZ, Decoder, blocks_in

_STEP_BYTES = 768


@dataclass(frozen=True)
class Description:
    subject: str | None
    started: datetime | None
    duration_s: float
    alarms: int
    """How many there were, technical ones included."""
    alarm_names: tuple[str, ...]
    screening: str | None
    """The last result."""

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"started": self.started and utc_stamp(self.started)}


def describe(handheld: Handheld, entry: StoredRecording) -> Description:
    """Read back from the end to a recap. Firmware 0.1 wrote none, so its files are read whole."""
    tail, offset = b"", entry.size_bytes
    while offset:
        step = min(offset, max(_STEP_BYTES, len(tail) // 4))
        offset -= step
        tail = handheld.read_part(entry.number, offset, step) + tail
        if b'{"recap"' in tail and (found := _from_last_recap(tail, entry.size_bytes)):
            return found
    log = Decoder()
    log.add_all(blocks_in(tail))
    alarms = log.alarms()
    names = tuple(name for name in log.alarm_names() if name in {a.name for a in alarms})
    return _described(log.events, len(log.levels), len(alarms), names)


def _from_last_recap(tail: bytes, size_bytes: int) -> Description | None:
    blocks = list(blocks_in(tail, size_bytes))
    for at in reversed(range(len(blocks))):
        if blocks[at].is_note and blocks[at].payload.startswith(b'{"recap"'):
            break
    else:
        return None
    first_sample = blocks[at].first_sample
    log = Decoder(first_sample)
    log.add_all(blocks[at:])
    recap = log.events[0]["recap"]
    raised, onsets = recap["raised"], recap["onsets"]
    for alarm in log.alarms(ALARM_NAMES, recap["active"]):
        bit = 1 << ALARM_NAMES.index(alarm.name)
        raised |= bit
        onsets += not (recap["active"] & bit and alarm.t0_s == first_sample / RATE_HZ)
    names = tuple(name for bit, name in enumerate(ALARM_NAMES) if raised >> bit & 1)
    # The note about the next patient comes just before the last recap.
    before = Decoder(first_sample)
    before.add_all(block for block in blocks[:at] if block.is_note)
    events = [*before.events, recap | {"t_s": 0.0}, *log.events]
    return _described(events, first_sample + len(log.levels), onsets, names)


def _described(
    events: notes.Events, samples: int, alarms: int, names: tuple[str, ...]
) -> Description:
    return Description(
        notes.subject_of(events),
        notes.start_of(events),
        notes.next_patient_from_s(events) or samples / RATE_HZ,
        alarms,
        names,
        notes.last_result_of(events),
    )

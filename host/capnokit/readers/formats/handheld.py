"""Read a handheld's own recording, keeping whatever damage has spared.

docs/formats.md describes the format. `capnofw.storage.recorder` writes it.
"""

import os
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.clock import clock
from capnokit.errors import CapnoError
from capnokit.readers.formats import handheld_notes
from capnokit.readers.formats.handheld_blocks import (
    LEVELS_PER_MMHG,
    RATE_HZ,
    ZERO_LEVEL,
    Decoder,
    blocks_in,
)
from capnokit.recording import Recording
from capnokit.results import Alarm
from capnokit.start import Start

MAGIC = b"CAPNOREC"
_VERSION = 1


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


def read_handheld(path: str | os.PathLike[str]) -> Recording:
    """The wave, with `handheld` filled in. Lost samples and damaged stretches are NaN."""
    return read_log(path).recording


def read_log(path: str | os.PathLike[str], *, whole: bool = False) -> HandheldLog:
    """The wave with the stored breaths, alarms and events.

    If the next patient was breathing before the recording ended, only `whole` keeps that part.
    """
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise CapnoError(path, f"cannot be read ({error.strerror})", "Check the path.") from error
    end = len(MAGIC) + 1
    if data.startswith(MAGIC) and data[len(MAGIC) : end] > bytes([_VERSION]):
        cause = f"is a version {data[len(MAGIC)]} recording, newer than this capnokit reads"
        raise CapnoError(path, cause, "Upgrade capnokit.")

    log = Decoder()
    damaged_bytes = 0
    for block in log.add_all(blocks_in(data)):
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
            f"{log.unreadable_samples / RATE_HZ:g} s of wave are marked as a gap"
        )
    if end < len(data):
        notes.append(f"the last {len(data) - end} bytes are cut short or damaged, and are left out")
    rise_times = handheld_notes.rise_times_ms(log.events)
    if len(rise_times) > 1:
        notes.append(f"the rise time was changed while recording, lastly to {rise_times[-1]} ms")
    if resumed_s := handheld_notes.doubtful_breaks_s(log.events):
        notes.append(
            f"breathing resumes after a long break at {', '.join(map(clock, resumed_s[:5]))}, "
            "and nobody told the handheld whether it was the same patient"
        )
    alarms = log.alarms()
    if not whole and (end_s := handheld_notes.next_patient_from_s(log.events)):
        notes.append(f"from {clock(end_s)} it holds the next patient, and that part is left out")
        alarms = _end_at(log, alarms, end_s)
    record = handheld_notes.record_of(log.events, alarms, len(log.breaths))
    recording = Recording(
        (np.array(log.levels, dtype=np.float64) - ZERO_LEVEL) / LEVELS_PER_MMHG,
        RATE_HZ,
        str(path),
        tuple(notes),
        record.rise_time_ms,
        needs_rise_time=(record.sensor or "").startswith("sprintir"),
        handheld=record,
        start=Start.at(record.started) if record.started else None,
        marks=tuple(record.marks),
    )
    return HandheldLog(recording, log.breaths, alarms, log.events, record.started)


def _end_at(log: Decoder, alarms: list[Alarm], end_s: float) -> list[Alarm]:
    """Cut the log short, and return the alarms that are left."""
    del log.levels[round(end_s * RATE_HZ) :]
    log.breaths = [breath for breath in log.breaths if breath["t_insp_s"] <= end_s]
    log.events = [
        event
        for event in log.events
        if event["t_s"] <= end_s or not event.keys() & {"screening", "mark"}
    ]
    begun = [alarm for alarm in alarms if alarm.t0_s < end_s]
    return [replace(alarm, t1_s=None) if (alarm.t1_s or 0) > end_s else alarm for alarm in begun]

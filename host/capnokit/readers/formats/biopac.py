"""Biopac's AcqKnowledge files, through bioread."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from capnokit.readers import limits
from capnokit.readers.channels import Channel, Offer, Request, choose
from capnokit.readers.headings import split_heading
from capnokit.readers.source import Source, refusing_damage
from capnokit.readers.time.even_grid import join_blocks
from capnokit.recording import Mark
from capnokit.start import Start

_APPENDED = "apnd"
# A segment's marker is dated when the button is pressed, not by the sample clock.
_MARKER_SLACK_S = 1.0


def recognises(source: Source) -> bool:
    """The format has no signature."""
    return source.unpacked_path.suffix.lower() == ".acq"


def read(source: Source, request: Request) -> Channel:
    from bioread.reader import Reader

    file = io.BytesIO(source.read()) if source.compressed else str(source.path)
    with refusing_damage(source.path, "AcqKnowledge"), _quietly():
        listed = Reader.read_headers(file).datafile.channels
        if sum(channel.data_length for channel in listed) > 1000 * source.size:
            raise ValueError("its header promises more than even compression could hold")
        offers = [Offer(i, c.name, c.samples_per_second) for i, c in enumerate(listed)]
        index = choose(source.path, offers, request).index
        rate_hz = float(f"{listed[index].samples_per_second:.12g}")
        limits.check_length(source.path, listed[index].point_count, rate_hz)
        reader = Reader.read(file, [index])
        recorded, chosen = reader.datafile, reader.datafile.channels[index]
        if (
            not recorded.is_compressed
            and reader.data_start_offset + reader.data_length > source.size
        ):
            raise ValueError("it is cut short")
        values = np.array(chosen.data, dtype=np.float64)
        markers = [
            (marker.sample_index / recorded.samples_per_second, marker)
            for marker in sorted(recorded.event_markers or [], key=lambda m: m.sample_index)
        ]

    cuts_s, starts_s, start, notes = _segments(markers, len(values) / rate_hz)
    blocks = np.split(values, [round(cut_s * rate_hz) for cut_s in cuts_s[1:]])
    marks: list[Mark] = []
    for t_s, marker in markers:
        if t_s > 0 or marker.type_code != _APPENDED:
            segment = max(0, int(np.searchsorted(cuts_s, t_s, side="right")) - 1)
            moved_s = round(t_s + starts_s[segment] - cuts_s[segment], 6)
            marks.append(Mark(moved_s, len(marks) + 1, marker.text.strip() or None))
    return Channel(
        chosen.name,
        join_blocks(source.path, starts_s, blocks, rate_hz, 0.5 / rate_hz),
        rate_hz,
        chosen.units.strip() or split_heading(chosen.name)[1],
        notes,
        start=start,
        marks=tuple(marks),
    )


def _segments(
    markers: list[tuple[float, Any]], duration_s: float
) -> tuple[list[float], list[float], Start | None, tuple[str, ...]]:
    """Where each appended segment lies among the samples and in time; the start; and a note.

    The samples run on without a break where the recording was stopped and started again.
    """
    dates = {t_s: m.date_created_utc for t_s, m in markers if m.type_code == _APPENDED}
    cuts_s = sorted({0.0, *(t_s for t_s in dates if 0 < t_s < duration_s)})
    start = Start.at(dates[0]) if dates.get(0) else None
    if len(cuts_s) == 1:
        return cuts_s, cuts_s, start, ()
    if all(dates.get(cut_s) for cut_s in cuts_s):
        elapsed_s = [(dates[cut_s] - dates[0]).total_seconds() for cut_s in cuts_s]
        pauses_s = np.diff(elapsed_s) - np.diff(cuts_s)
        if (pauses_s > -_MARKER_SLACK_S).all():
            starts_s = np.add(cuts_s, np.cumsum([0, *pauses_s.clip(0)])).tolist()
            note = f"its {len(cuts_s)} segments were placed by their clocks, with gaps between"
            return cuts_s, starts_s, start, (note,)
    note = (
        f"it was recorded in {len(cuts_s)} segments and does not say how long the pauses were, so "
        "times after the first are early, and a breath across a join is false; marks show the joins"
    )
    return cuts_s, cuts_s, start, (note,)


@contextmanager
def _quietly() -> Iterator[None]:
    """The library logs what it cannot read, which may quote the file."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled

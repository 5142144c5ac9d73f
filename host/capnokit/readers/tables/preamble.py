"""What the lines above a table say about it: its rate, unit and start, and perhaps its headings.

Nothing else is taken from them, since they are where a patient's details are found.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from capnokit.readers.headings import SECONDS_PER, fold, split_heading, unit_named
from capnokit.readers.source import Source
from capnokit.readers.tables.row_splitting import Row
from capnokit.readers.time import dates
from capnokit.start import Start

_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_BETWEEN = r"""[\s:=,;"']*"""
_RATES = (
    r"(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|abtastrate)|^\W*(?:rate|frequency)(?=.*hz))"
    rf"(?:[ _(\[]*(?:in )?hz[)\]]?)?{_BETWEEN}{_NUMBER} ?(?P<kilo>khz)?",
    rf"(?:^\W*|sampled at ){_NUMBER} ?(?:(?P<kilo>k)?hz|samples/s)",
)
_INTERVALS = (
    rf"(?:^\W*(?:interval|dt)|sampl\w*[ _]?(?:interval|period)){_BETWEEN}{_NUMBER}\s*(?P<unit>\w+)",
    rf"^{_NUMBER} (?P<unit>\w+)/sample",
)
_UNIT = re.compile(
    r"(?:^|\bco2 |(?<=\d )|(?<=hz ))(?:units?|einheit) (?:of co2 |co2 )?(\w+)"
    r"|\b(?:co2|capnogram) (?:wave\w* )?(?:in )?(\w+)(?:$| \d+ hz)"
)
_START = re.compile(
    r"\W*(?:recording[ _])?(?:start(?:ed)?|begin)(?:[ _]?(?:date|time|at|of recording))*"
    r"[\s:=,;]+(\d.{4,40})$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Preamble:
    rate_hz: float | None = None
    unit: str | None = None
    headings: Row = field(default_factory=list)
    skipped_rows: int = 0
    """Rows of numbers at the top that are not samples."""
    is_capnostream: bool = False
    start: Start | None = None


def read_preamble(source: Source, rows: list[Row], width: int) -> Preamble:
    lines = [" ".join(filter(None, row)) for row in rows]
    rate_hz = stated_rate_hz(lines)
    if headings := _labchart_headings(rows, width):
        return Preamble(rate_hz, headings=headings)
    if biopac := _biopac(rows, lines, rate_hz):
        return biopac
    if not rows and (bids := _bids(source)):
        return bids
    folded = [fold(line) for line in lines]
    units = {unit_named(m[1] or m[2]) for line in folded if (m := _UNIT.search(line))}
    units -= {None, *SECONDS_PER}
    return Preamble(
        rate_hz,
        units.pop() if len(units) == 1 else None,
        is_capnostream=any(re.search("capnostream|oridion|co2 wave", line) for line in folded),
        start=_stated_start(lines),
    )


def _stated_start(lines: list[str]) -> Start | None:
    """From lines such as "Start time: 22:10:05". A bare "Date" could be that of a birth."""
    stamps = [found[1] for line in lines if (found := _START.match(line))]
    parser = dates.StampParser()
    seconds = parser(dates.encode(stamps)) if stamps else np.empty(0)
    if not parser.has_clock or parser.lacks_hours or not np.isfinite(seconds).all():
        return None
    return parser.midnight().later(float(max(seconds)))


def stated_rate_hz(lines: list[str]) -> float | None:
    for line in lines:
        for pattern in (*_RATES, *_INTERVALS):
            match = re.search(pattern, line, re.IGNORECASE)
            number = float(match["number"].replace(",", ".")) if match else 0
            if not match or not number:
                continue
            if pattern in _RATES:
                return number * (1000 if match["kilo"] else 1)
            if (unit := unit_named(match["unit"])) in SECONDS_PER:
                return 1 / (number * SECONDS_PER[unit])
    return None


def _labchart_headings(rows: list[Row], width: int) -> Row:
    """LabChart lists titles and units after keys, which stand above the column of times."""
    keyed = {row[0]: row[1:] for row in rows}
    titles = keyed.get("ChannelTitle=", [])
    while titles and not titles[-1]:
        titles.pop()
    padding = [""] * len(titles)
    names = []
    for title, unit, span in zip(
        titles,
        keyed.get("UnitName=", []) + padding,
        keyed.get("Range=", []) + padding,
        strict=False,
    ):
        unit = unit.strip("*") or span.partition(" ")[2]
        names.append(f"{title} ({unit})" if unit and not split_heading(title)[1] else title)
    times = ["Time (s)"] if width > len(titles) else []
    dates = ["Date"] if any(keyed.get("DateFormat=", [])) and width > len(titles) + 1 else []
    return times + dates + names if names else []


def _biopac(rows: list[Row], lines: list[str], rate_hz: float | None) -> Preamble | None:
    """AcqKnowledge writes "2 channels", a line each for name and unit, "CH1 CH2", then counts."""
    for index, line in enumerate(lines):
        match = re.fullmatch(r"(\d{1,3}) channels?", line)
        end = index + 1 + 2 * int(match[1]) if match else len(lines)
        if end < len(lines) and re.search(r"\bCH\d", lines[end]):
            names = [f"{lines[i]} ({lines[i + 1]})" for i in range(index + 1, end, 2)]
            times = [] if rows[end][0].startswith("CH") else [f"Time ({rows[end][0]})"]
            counts_follow = end + 1 == len(lines)
            return Preamble(rate_hz, headings=times + names, skipped_rows=int(counts_follow))
    return None


def _bids(source: Source) -> Preamble | None:
    """A BIDS *_physio.tsv.gz keeps its headings and rate in a JSON file of the same name."""
    if not source.unpacked_path.name.endswith("_physio.tsv"):
        return None
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        sidecar = json.loads(source.unpacked_path.with_suffix(".json").read_bytes())
        units = [sidecar.get(name, {}).get("Units") for name in sidecar["Columns"]]
        names = [
            f"{n} ({u})" if u else str(n) for n, u in zip(sidecar["Columns"], units, strict=True)
        ]
        offset_s = sidecar.get("StartTime")
        known = type(offset_s) in (int, float) and np.isfinite(offset_s)
        start = Start(float(offset_s), on_clock=False) if known else None
        return Preamble(float(sidecar["SamplingFrequency"]), headings=names, start=start)
    return None

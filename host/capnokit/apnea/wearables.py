"""The interval files of Polar's heart-rate monitors and Empatica's wristbands."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from capnokit.apnea import rr_list
from capnokit.apnea.beats import Beats
from capnokit.errors import CapnoError
from capnokit.readers import encodings
from capnokit.readers.source import Source
from capnokit.readers.tables.small_table import Table
from capnokit.start import Start

_POLAR_RR_MODE = "238"
_EMPATICA_FIRST_LINE = re.compile(
    r'\s*"?(?:(\d{9,10}(?:[.,]\d+)?)|\d[.,]\d+[eE]\+0?9)"?\s*[,;\t]\s*"?\s*IBI\b'
)
# Empatica rounds its intervals to 1/64 s. A beat further than this from the last row's is new.
_SAME_BEAT_S = 0.15


def reader_for(source: Source) -> Callable[[Source], Beats] | None:
    head = encodings.head_text(source).lstrip()
    if head.startswith("[Params]"):
        return _read_polar
    return _read_empatica if _EMPATICA_FIRST_LINE.match(head) else None


def _read_polar(source: Source) -> Beats:
    rr_list.check_count(source.path, encodings.line_count(source))
    header, found, data = encodings.read_text(source.path).partition("[HRData]")
    settings = dict(re.findall(r"^(\w+)=(\S*)", header, re.MULTILINE))
    if not found or settings.get("Interval") != _POLAR_RR_MODE:
        cause = "is a Polar file of heart rates, not of the interval of each beat"
        raise CapnoError(source.path, cause, "Record again with the monitor in its R-R mode.")
    lines = enumerate(data.split("\n"), header.count("\n") + 1)
    filled = [(number, line.split()[:1]) for number, line in lines if line.strip()]
    table = Table(source.path, ("rr",), [row for _, row in filled], [n for n, _ in filled])
    beats = rr_list.read_rr_list(table, None, "ms")
    with suppress(KeyError, ValueError):
        stamp = f"{settings['Date']} {settings['StartTime'].partition('.')[0]}"
        return replace(beats, start=Start.at(datetime.strptime(stamp, "%Y%m%d %H:%M:%S")))
    return beats


def _read_empatica(source: Source) -> Beats:
    """Each row has the time of a beat and the interval before it. Doubtful beats have no row."""
    rr_list.check_count(source.path, encodings.line_count(source))
    first, *lines = encodings.read_text(source.path).lstrip().splitlines()
    opening = _EMPATICA_FIRST_LINE.match(first)
    assert opening
    separator = next(mark for mark in ";\t," if mark in first)
    filled = [(number, line) for number, line in enumerate(lines, 2) if line.strip(" \t,;")]
    rows = [[*line.replace('"', "").split(separator), ""][:2] for _, line in filled]
    table = Table(source.path, (), rows, [number for number, _ in filled])
    ends_s, intervals_s = (table.numbers(column, rr_list.MOST_DAMAGED) for column in (0, 1))
    readable = (ends_s >= 0) & (intervals_s > 0)
    ends_s, starts_s = ends_s[readable], (ends_s - intervals_s)[readable]
    if len(ends_s) < 2 or (np.diff(ends_s) <= 0).any():
        cause = "is an Empatica file whose beats are missing or out of order"
        raise CapnoError(source.path, cause, "Download IBI.csv again.")
    after_a_loss = np.r_[starts_s[0] >= 0, starts_s[1:] - ends_s[:-1] > _SAME_BEAT_S]
    notes = ["These beats are a wrist's pulses, and the model learnt from ECGs."]
    if not readable.all():
        line = table.line_numbers[readable.argmin()]
        notes.append(f"{np.sum(~readable)} unreadable rows were left out, first on line {line}.")
    times_s = np.sort(np.r_[ends_s, starts_s[after_a_loss]])
    # A spreadsheet that writes the start as 1.58E+09 has lost it.
    start = Start.at_epoch(float(opening[1].replace(",", "."))) if opening[1] else None
    return Beats(times_s, float(times_s[-1]), str(source.path), tuple(notes), start)

"""Labelled nights to learn from, and the labels that their clips get."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from capnokit.apnea import annotations, screening
from capnokit.apnea.beats import Beats
from capnokit.apnea.cleaning import BoolArray, Intervals
from capnokit.apnea.clips import CLIP_MIN
from capnokit.apnea.reading import read_beats
from capnokit.apnea.verdict import OSA_AHI
from capnokit.errors import CapnoError
from capnokit.learning.dataset import DataSource
from capnokit.progress import Progress
from capnokit.readers.encodings import read_text
from capnokit.readers.limits import MAX_HOURS
from capnokit.readers.manifest import read_manifest
from capnokit.readers.tables.small_table import read_table
from capnokit.recording import FloatArray

_MANIFEST = "records.csv"
_APNEA_ECG = DataSource(
    "Apnea-ECG learning set",
    credit="T. Penzel, Philipps University Marburg, through PhysioNet; labelled by their raters",
    terms="Reported as the Open Data Commons Attribution License 1.0.",
)
_LABEL_OF = {
    **dict.fromkeys(("1", "1.0", "a", "true", "yes"), 1.0),
    **dict.fromkeys(("0", "0.0", "n", "false", "no"), 0.0),
    **dict.fromkeys(("?", "", "--", "nan", "null"), math.nan),
}
_LABEL_HEADINGS = ("label", "apnea", "apnoea")
_LABEL_SLACK_MIN = 15
# The Apnea-ECG database's own classes of night.
_APNEIC_MIN = 100
_NORMAL_MIN = 5


@dataclass(frozen=True, eq=False)
class LabelledNight:
    beats: Beats
    labels: FloatArray
    """For each minute from the first: 1 with apnea, 0 without, NaN if it has no label."""
    subject: str
    ahi: float

    @cached_property
    def intervals(self) -> Intervals:
        return screening.intervals_of(self.beats)

    @cached_property
    def scorable_clips(self) -> BoolArray:
        return screening.scorable_clips_of(self.beats, self.intervals)

    @property
    def clear_class(self) -> bool | None:
        """True for a clearly apneic night, False for a clearly normal one, None between."""
        minutes = np.nansum(self.labels)
        return None if _NORMAL_MIN <= minutes < _APNEIC_MIN else bool(minutes >= _APNEIC_MIN)

    def labels_of(self, minutes: int) -> FloatArray:
        return np.concatenate([self.labels, np.full(minutes, np.nan)])[:minutes]

    def clip_labels(self) -> tuple[FloatArray, BoolArray]:
        """For each scorable clip: 1 if it has an event, and whether the thesis would use it.

        The thesis uses only event-free clips of normal nights and eventful clips of apneic ones.
        """
        by_clip = self.labels_of(len(self.scorable_clips) * CLIP_MIN).reshape(-1, CLIP_MIN)
        labels = np.where((by_clip == 1).any(axis=1), 1, by_clip.max(axis=1))[self.scorable_clips]
        return labels, labels == (self.ahi >= OSA_AHI)


def read_nights(
    listing: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    progress: Progress | None = None,
) -> tuple[list[LabelledNight], DataSource]:
    """Read a manifest with the columns file, subject, ahi and perhaps labels, or its folder."""
    manifest = Path(listing) / _MANIFEST if os.path.isdir(listing) else Path(listing)
    if not os.path.exists(manifest):
        remedy = "List the nights there, under the headings file, subject, ahi and labels."
        raise CapnoError(manifest, "does not exist", remedy)
    entries = read_manifest(manifest, label_columns=("ahi",))
    table = read_table(manifest)
    labels_at = table.find("labels", "label", "minutes")
    ahis = table.numbers(table.find("ahi") or 0).tolist()

    nights: list[LabelledNight] = []
    for entry, row, ahi in zip(entries, table.rows, ahis, strict=True):
        if not 0 <= ahi <= 200:
            raise CapnoError(entry.origin, f"has an AHI of {entry.label}", "Give events an hour.")
        if (entry.t0_s, entry.t1_s) != (0, math.inf):
            remedy = "Leave it out, and label the minutes to skip with a question mark."
            raise CapnoError(entry.origin, "has a time range, but nights are used whole", remedy)
        beats = read_beats(entry.path, rate=rate, unit=unit, column=column)
        label_file = Path(beats.source).with_suffix(annotations.LABEL_SUFFIX)
        if labels_at is not None and row[labels_at]:
            label_file = manifest.parent / row[labels_at].replace("\\", "/")
        elif not os.path.exists(label_file):
            remedy = f'Name their file in a "labels" column, or add {label_file.name}.'
            raise CapnoError(entry.origin, "has no labels for its minutes", remedy)
        labels = _read_labels(label_file, rate)
        if len(labels) > (minutes := screening.minute_count(beats)) + _LABEL_SLACK_MIN:
            cause = f"has {len(labels)} labels, but {entry.path.name} lasts {minutes} minutes"
            raise CapnoError(label_file, cause, "Give one label a minute, not one an epoch.")
        nights.append(LabelledNight(beats, labels, entry.subject, ahi))
        if progress:
            progress(len(nights), len(entries))

    public = all(annotations.named_as_apnea_ecg(Path(n.beats.source)) for n in nights)
    public &= labels_at is None
    return nights, _APNEA_ECG if public else DataSource(Path(listing).resolve().name)


def _read_labels(path: Path, rate: float | None) -> FloatArray:
    if path.suffix.lower() == annotations.LABEL_SUFFIX:
        return annotations.read_minute_annotations(path, rate)
    if path.suffix.lower() != ".xlsx":
        lines = [(n, line.strip()) for n, line in enumerate(read_text(path).splitlines(), 1)]
        # One label a line. A table reader would take the first letter for a heading.
        if all(len(line) <= 1 for _, line in lines):
            return _marks(path, [(n, line) for n, line in lines if line])
    table = read_table(path, headings=_LABEL_HEADINGS)
    index = table.find(*_LABEL_HEADINGS)
    if index is None and table.names:
        raise CapnoError(path, 'has no "label" column', "Head the column of labels so.")
    cells = [row[-1 if index is None else index] for row in table.rows]
    marks = _marks(path, list(zip(table.line_numbers, cells, strict=True)))
    if (numbered := table.find("minute")) is None:
        return marks
    minutes = table.numbers(numbered)
    in_order = (np.diff(minutes, prepend=-1) >= 1) & (minutes % 1 == 0) & (minutes < 60 * MAX_HOURS)
    if not (len(minutes) and in_order.all()):
        raise CapnoError(path, "has a bad minute column", "Give rising whole numbers, from 0.")
    labels = np.full(int(minutes[-1]) + 1, np.nan)
    labels[minutes.astype(int)] = marks
    return labels


def _marks(path: Path, cells: list[tuple[int, str]]) -> FloatArray:
    for line, cell in cells:
        if cell.lower() not in _LABEL_OF:
            remedy = "Use 1 or A for apnea, 0 or N for none, and ? for unknown."
            raise CapnoError(path, f"line {line} is not a minute's label", remedy)
    return np.array([_LABEL_OF[cell.lower()] for _, cell in cells])

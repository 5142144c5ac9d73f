"""Read the nights that manifests list."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from capnokit.apnea import annotations, screening
from capnokit.apnea.ahi_column import UNKNOWN, AhiRange, ahi_ranges
from capnokit.apnea.minute_labels import read_minute_labels
from capnokit.apnea.nights import LabelledNight
from capnokit.apnea.reading import read_beats
from capnokit.errors import CapnoError
from capnokit.learning.dataset import DataSource
from capnokit.progress import Progress
from capnokit.readers.manifest import NAME, Entry, file_path, read_manifest, subject_key
from capnokit.readers.tables.small_table import read_table

_MANIFESTS = ("records.csv", "nights.csv", NAME)
_APNEA_ECG = DataSource(
    "Apnea-ECG learning set",
    credit="T. Penzel, Philipps University Marburg, through PhysioNet; labelled by their raters",
    terms="Reported as the Open Data Commons Attribution License 1.0.",
)
_HUGCDN = DataSource(
    "HuGCDN2014 learning set",
    credit="G. Juliá-Serdá, J. Navarro-Esteva and A. G. Ravelo-García, Dr. Negrín University "
    "Hospital (doi 10.17632/vv6wdpbrsh.1); labelled by their expert",
    terms="Openly published; its licence was not seen.",
)
_HUGCDN_NAME = re.compile(r"(APN|CON)0[0-4]\d\..*")
_LABEL_SLACK_MIN = 15


class _Row(NamedTuple):
    entry: Entry
    label_file: Path | None
    ahi: AhiRange
    site: str
    source: DataSource


def read_nights(
    listings: Sequence[str | os.PathLike[str]],
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    progress: Progress | None = None,
) -> tuple[list[LabelledNight], tuple[DataSource, ...]]:
    """Read manifests, or their folders, with file and subject, and perhaps ahi, labels and site.

    Without a site, each data set is one.
    """
    rows = [row for listing in listings for row in _rows_of(Path(listing))]
    first_of: dict[Path, _Row] = {}
    for row in rows:
        if (first := first_of.setdefault(row.entry.path.resolve(), row)) is not row:
            cause = f"lists the same night as {first.entry.origin}"
            raise CapnoError(row.entry.origin, cause, "List each night once.")
    spellings: dict[str, str] = {}
    nights: list[LabelledNight] = []
    for row in rows:
        site = spellings.setdefault(subject_key(row.site), row.site)
        nights.append(_read_night(row._replace(site=site), rate, unit, column))
        if progress:
            progress(len(nights), len(rows))
    return nights, tuple(dict.fromkeys(row.source for row in rows))


def _rows_of(listing: Path) -> list[_Row]:
    candidates = [listing / name for name in _MANIFESTS] if os.path.isdir(listing) else [listing]
    if not (manifest := next(filter(os.path.exists, candidates), None)):
        remedy = "List the nights there, under the headings file, subject, ahi and labels."
        raise CapnoError(candidates[0], "does not exist", remedy)
    entries, table = read_manifest(manifest, label_columns=()), read_table(manifest)
    labels_at = table.find("labels", "label", "minutes")
    site_at = table.find("site", "hospital", "centre", "center")
    own = DataSource(listing.resolve().name)
    # Two data sets may each have a records.csv.
    own_site = manifest.resolve().parent.name + ("" if manifest != listing else f"/{listing.name}")
    rows = []
    for entry, cells, ahi in zip(entries, table.rows, ahi_ranges(table), strict=True):
        if (entry.t0_s, entry.t1_s) != (0, math.inf):
            remedy = "Leave it out, and label the minutes to skip with a question mark."
            raise CapnoError(entry.origin, "has a time range, but nights are used whole", remedy)
        if site_at is not None and not cells[site_at]:
            raise CapnoError(entry.origin, "has no site", "Fill it in, or remove the column.")
        named = "" if labels_at is None else cells[labels_at]
        label_file = file_path(manifest, named) if named else None
        source = _public_source(entry.path, label_file) or own
        site = own_site if source is own else source.name
        site = site if site_at is None else cells[site_at]
        rows.append(_Row(entry, label_file, ahi, site, source))
    return rows


def _public_source(night: Path, label_file: Path | None) -> DataSource | None:
    as_published = label_file is None or label_file.suffix == annotations.LABEL_SUFFIX
    if as_published and annotations.named_as_apnea_ecg(night):
        return _APNEA_ECG
    in_its_folder = "hugcdn" in str(night.resolve().parent).lower()
    return _HUGCDN if in_its_folder and _HUGCDN_NAME.fullmatch(night.name) else None


def _read_night(
    row: _Row, rate: float | None, unit: str | None, column: str | None
) -> LabelledNight:
    entry = row.entry
    beats = read_beats(entry.path, rate=rate, unit=unit, column=column)
    label_file = row.label_file or Path(beats.source).with_suffix(annotations.LABEL_SUFFIX)
    if not (row.label_file or os.path.exists(label_file)):
        remedy = f'Name their file in a "labels" column, or add {label_file.name}.'
        raise CapnoError(entry.origin, "has no labels for its minutes", remedy)
    labels = read_minute_labels(label_file, rate)
    if len(labels) > (minutes := screening.minute_count(beats)) + _LABEL_SLACK_MIN:
        cause = f"has {len(labels)} labels, but {entry.path.name} lasts {minutes} minutes"
        raise CapnoError(label_file, cause, "Give one label a minute, not one an epoch.")
    low, high = row.ahi
    exact, inexact = (low, UNKNOWN) if low == high else (math.nan, row.ahi)
    return LabelledNight(beats, labels, entry.subject, exact, inexact, row.site)

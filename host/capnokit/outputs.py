"""The one check before a command writes a file: it may replace only its own kind of output.

A kind is told by the file's content, so the check needs no list of what was written.
"""

import csv
import json
import os
import re
import zipfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX, LABELS_SUFFIX, beside, refuse_overwriting

PathLike = str | os.PathLike[str]

MAKER = "capnokit"
"""In the metadata of every picture and workbook."""
CONVERTED = "converted"
"""In the header of an EDF file or a workbook that is a copy of another recording."""
CONVERTED_ZERO = "0.000000000"
"""The first time in such a CSV file: the same number to any program, but no recorder writes it."""

_HEAD_BYTES = 1 << 16
_TELLING_HEADINGS = [
    set(headings.split())
    for headings in (
        *("t_exp_s t_insp_s", "t0_s t1_s", "t_s text", "file subject", "subject problem"),
        *("feature p_adjusted", "feature icc", "subject predicted", "t_s breath_etco2_mmhg"),
    )
]


@dataclass(frozen=True)
class Kind:
    name: str
    recognises: Callable[[Path], bool]


def check_output(
    path: PathLike, kind: Kind, inputs: Iterable[PathLike] = (), *, force: bool = False
) -> None:
    """Raise CapnoError unless `path` is free or of this kind. `force` never gives up an input."""
    path = Path(path)
    if not os.path.exists(path):
        return
    refuse_overwriting(path, (part for given in inputs for part in _parts_of(Path(given))))
    if not path.is_file():
        raise CapnoError(path, "is a folder or a device, not a file", "Give another name.")
    try:
        replaceable = force or not path.stat().st_size or kind.recognises(path)
    except Exception:  # Whatever cannot be read as this kind is not of it.
        replaceable = False
    if not replaceable:
        cause = f"exists, and is not {kind.name} that capnokit wrote"
        raise CapnoError(path, cause, "Give another name, or replace it with --force.")


def _parts_of(given: Path) -> list[Path]:
    """A recording is read with its edits and labels, and a WFDB record from several files."""
    if not given.name:
        return [given]
    suffixes = (EDITS_SUFFIX, LABELS_SUFFIX, ".hea", ".dat")
    return [given, *(beside(given, suffix) for suffix in suffixes)]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _workbook_says(path: Path, words: str) -> bool:
    with zipfile.ZipFile(path) as archive:
        properties = archive.read("docProps/core.xml").decode()
    # A spreadsheet program that saves it adds the name of whoever did.
    return f">{words}<" in properties and "lastModifiedBy>" not in properties


def _headings(path: Path) -> set[str]:
    if zipfile.is_zipfile(path):
        from openpyxl import load_workbook

        with path.open("rb") as file:
            first = next(load_workbook(file, read_only=True).worksheets[0].values)
        return set(first) if _workbook_says(path, MAKER) else set()
    line = _head(path).decode("utf-8-sig", "replace").splitlines()[0]
    return set(next(csv.reader([line], delimiter="\t" if "\t" in line else ",")))


def table(name: str, needed: Collection[str], others: Collection[str] | None = None) -> Kind:
    """A table with these headings. If `others` are given, any further column is the user's work."""

    def recognises(path: Path) -> bool:
        found = _headings(path)
        return found >= set(needed) and (others is None or found <= {*needed, *others})

    return Kind(name, recognises)


def is_table_of_results(path: Path) -> bool:
    """Whether this is one of the tables that capnokit writes about recordings."""
    try:
        found = _headings(path)
    except Exception:  # Whatever it is, its reader will say.
        return False
    return any(found >= telling for telling in _TELLING_HEADINGS)


def _text(name: str, pattern: bytes) -> Kind:
    return Kind(name, lambda path: bool(re.search(pattern, _head(path), re.DOTALL)))


def _document(name: str, *keys: str) -> Kind:
    return Kind(name, lambda path: json.loads(path.read_bytes()).keys() >= set(keys))


def _is_converted(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        return _workbook_says(path, CONVERTED)
    head = _head(path)
    as_csv = head.startswith(f"time_s,co2_mmhg\n{CONVERTED_ZERO},".encode())
    return as_csv or (head.startswith(b"0    ") and f" {CONVERTED} ".encode() in head[88:168])


def _is_own_wave(path: Path) -> bool:
    """`capno record` writes two decimals of CO2, and the writer of waves three."""
    if zipfile.is_zipfile(path):
        return _headings(path) == {"time_s", "co2_mmhg"}
    head = _head(path)
    as_csv = re.match(rb"time_s,co2_mmhg\n([\d.]+,\n)*[\d.]+,-?\d+\.\d{3}\n", head)
    return bool(as_csv) or (head.startswith(b"0    ") and MAKER.encode() in head[256:768])


def _is_simulated_labels(path: Path) -> bool:
    return json.loads(path.read_bytes())["simulated"] is True


def _is_simulation(path: Path) -> bool:
    labelled = _is_simulated_labels(beside(path, LABELS_SUFFIX))
    return labelled and _is_own_wave(path) and not _is_converted(path)


def _is_spare_copy(path: Path) -> bool:
    """With edits or labels beside it, a copy has become somebody's recording."""
    used = any(beside(path, suffix).exists() for suffix in (EDITS_SUFFIX, LABELS_SUFFIX))
    return _is_converted(path) and not used


def _is_picture(path: Path) -> bool:
    mark = rb"Software\0%s|<dc:title>%s<|/Creator \(%s\)" % ((MAKER.encode(),) * 3)
    return bool(re.search(mark, path.read_bytes()))


def _is_model(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(MAKER in name for name in archive.namelist())


def _is_module(path: Path) -> bool:
    content = path.read_bytes()
    compiled = content.startswith(b"M") and re.search(rb"# crc32 [0-9a-f]{8}\n$", content)
    return bool(compiled) or b"# A capnokit model." in content


WAVE = Kind("a spare copy of a wave", _is_spare_copy)
DOWNLOADED_WAVE = Kind("a wave", _is_own_wave)
SIMULATION = Kind("a simulated recording", _is_simulation)
SIMULATED_LABELS = Kind("the labels of a simulation", _is_simulated_labels)
COHORT = table(
    "the manifest of a simulated cohort",
    ("file", "subject", "severity", "label", "simulated"),
    ("rr_bpm", "etco2_mmhg", "expiratory_share", "noise_mmhg", "lag_s"),
)
REPORT = _text("a report", rb'^<!doctype html>.*<div class="kind">capnokit ')
PICTURE = Kind("a picture", _is_picture)
MODEL = Kind("a model", _is_model)
MODULE = Kind("an exported model", _is_module)
BREATH_TREES = _text("the breath trees", rb"`capno train breaths` writes this file")
CARD = _document("a model card", "task", "purpose", "scores", "software")
CARD_TEXT = _text("a model card", rb"^# Model card: ")
WEIGHTS = _text("a model's weights", rb'"format": ?"capnokit-apnea-weights"')
WORKBOOK = Kind("a study's workbook", lambda path: "problem" in _headings(path))
PREDICTIONS = table("a table of predictions", ("subject", "label", "predicted", "score"))

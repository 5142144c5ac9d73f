"""Find the examples in a labelled folder, folders named by class, a manifest or a segment table."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from capnokit.errors import CapnoError
from capnokit.readers import find_recordings, read_labels
from capnokit.readers.calibration import Calibration
from capnokit.readers.formats import capnobase
from capnokit.readers.labels import sidecar_of
from capnokit.readers.manifest import (
    LABEL_COLUMNS,
    Entry,
    read_manifest,
    subject_key,
)
from capnokit.readers.manifest import NAME as MANIFEST
from capnokit.readers.tables.small_table import read_table
from capnokit.recording import Labels
from capnokit.training.examples import Classes, Corpus, Example, Stretch, plain
from capnokit.training.provenance import describe_data
from capnokit.training.segments import SAMPLES, read_segments

_TABLE_NAME = re.compile(r"(?!readme|licen[cs]e|~\$).*\.(csv|tsv|txt|xlsx)(\.gz)?", re.IGNORECASE)
_KINDS = (
    "Give a CapnoBase folder, a folder with one subfolder for each class, a manifest or a table "
    "of segments (see docs/training.md)."
)


def find_corpus(
    data: str | os.PathLike[str],
    classes: Classes,
    *,
    positive: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    rise_time_ms: int | None = None,
    edits: bool = True,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Corpus:
    """List the examples in `data`. `positive` names the positive labels, with commas between."""
    path = Path(data)
    if not os.path.exists(path):
        raise CapnoError(path, "does not exist", _KINDS)
    if path.is_dir():
        corpus = _from_folder(path, classes, positive)
    else:
        table = read_table(path, headings=LABEL_COLUMNS)
        if len(table.rows[0] if table.rows else table.names) > SAMPLES // 3:
            if calibration or pressure_mmhg:
                cause = "is a table of segments, which takes no --calibrate or --pressure"
                raise CapnoError(path, cause, "Give its values in mmHg.")
            corpus = read_segments(table, classes, positive=positive, rate=rate, unit=unit)
            return replace(corpus, read_options={"rise_time_ms": rise_time_ms})
        corpus = _from_entries(path, read_manifest(path), classes, positive)
    options: dict[str, Any] = {
        "rate": rate,
        "unit": unit,
        "column": column,
        "rise_time_ms": rise_time_ms,
    }
    options |= {"edits": edits, "calibration": calibration, "pressure_mmhg": pressure_mmhg}
    return replace(corpus, read_options=options, notes=corpus.notes + _copies(corpus.examples))


def _copies(examples: Sequence[Example]) -> tuple[str, ...]:
    """A file copied under another subject's name is on both sides of a split by subject."""
    owners: dict[bytes, dict[Path, str]] = defaultdict(dict)
    for example in examples:
        if isinstance(path := example.recording, Path) and path.is_file():
            with suppress(OSError), path.open("rb") as file:
                owners[hashlib.file_digest(file, "sha256").digest()][path] = example.subject
    count = sum(len(set(files.values())) - 1 for files in owners.values())
    note = f"Files that are copies of another subject's: {count}. They make the scores optimistic."
    return (note,) if count else ()


def _from_folder(folder: Path, classes: Classes, positive: str | None) -> Corpus:
    recordings = find_recordings(folder)
    if (folder / MANIFEST).is_file():
        entries = read_manifest(folder / MANIFEST)
        # The manifest may have been written for the other task, beside labels that serve both.
        fits = positive or all(classes.meaning(entry.label) is not None for entry in entries)
        if fits or not any(map(_labels_of, recordings)):
            return _from_entries(folder / MANIFEST, entries, classes, positive)

    nested = sorted({path for path in recordings if path.parent != folder} | _tables_below(folder))
    names = {path.relative_to(folder).parts[0] for path in nested}
    # Folders called 0 and 1 are classes; among 1, 2 and 3 they are more likely subjects.
    known = [name for name in names if classes.meaning(name) is not None]
    if nested and (positive or len(known) == len(names) or not all(map(str.isdigit, known))):
        return _from_class_folders(folder, nested, classes, positive)
    if positive:
        remedy = "Leave out --positive: it is for manifests, tables and folders named by class."
        raise CapnoError(folder, "has no subfolders of recordings", remedy)

    rated = {path: labels for path in recordings if (labels := _labels_of(path))}
    if not rated:
        cause = f'has no labelled recordings, and no subfolder such as "{classes.positive}"'
        hint = " If the subfolders are classes, name one with --positive." if names else ""
        raise CapnoError(folder, cause, _KINDS + hint)
    unrated = len(recordings) - len(rated)
    return Corpus(
        tuple(
            Example(path, subject_key(r.subject), ratings=r, spelled=r.subject)
            for path, r in rated.items()
        ),
        describe_data(folder, rated),
        (f"{unrated} recordings have no labels, and were left out.",) if unrated else (),
    )


def _labels_of(path: Path) -> Labels | None:
    """None if there are no labels; labels that are there but unreadable are an error."""
    if sidecar_of(path).is_file():
        return read_labels(path)
    if capnobase.signal_file(path):
        with suppress(CapnoError):
            return read_labels(path)
    return None


def _tables_below(folder: Path) -> set[Path]:
    """Inside a class folder, a table is a recording even if it has no labels of its own."""
    return {
        path
        for path in folder.glob("*/**/*")
        if _TABLE_NAME.fullmatch(path.name)
        and not capnobase.PART.fullmatch(path.name)
        and not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
    }


def _from_class_folders(
    folder: Path, recordings: Sequence[Path], classes: Classes, positive: str | None
) -> Corpus:
    entries, rules = [], set()
    for path in recordings:
        label, *inner = path.relative_to(folder).parts
        if labels := _labels_of(path):
            subject = labels.subject
        elif len(inner) > 1:
            subject = inner[0]
            rules.add("Each folder inside a class folder was taken to be one subject.")
        else:
            subject = _subject_in_name(path.name, label)
            rules.add("A file's name, up to the end of its first number, was taken as its subject.")
        entries.append(
            Entry(path, subject_key(subject), label, origin=str(folder / label), spelled=subject)
        )
    corpus = _from_entries(folder, entries, classes, positive)
    return replace(corpus, notes=(*corpus.notes, *sorted(rules)))


def _subject_in_name(file_name: str, class_name: str) -> str:
    """p07_after.csv and regular-P07.csv are both "p07"; ann_rest.csv is "ann"."""
    stem = plain(file_name.partition(".")[0])
    name = f" {stem} ".replace(f" {plain(class_name)} ", " ").strip() or stem
    numbered = re.match(r"\D*\d+(?!\d|st|nd|rd|th)", name)
    return numbered.group().replace(" ", "") if numbered else name.partition(" ")[0]


def _from_entries(
    listing: Path, entries: Sequence[Entry], classes: Classes, positive: str | None
) -> Corpus:
    origins = {entry.label: entry.origin for entry in reversed(entries)}
    meanings = classes.interpret(dict(reversed(origins.items())), positive)
    spelled = {entry.subject: entry.spelled for entry in reversed(entries)}
    stretches = defaultdict(list)
    for entry in entries:
        stretch = Stretch(meanings[entry.label], entry.t0_s, entry.t1_s, entry.origin)
        stretches[entry.path, entry.subject].append(stretch)
    return Corpus(
        tuple(
            Example(*key, tuple(found), spelled=spelled[key[1]]) for key, found in stretches.items()
        ),
        describe_data(listing, (entry.path for entry in entries)),
        classes.notes(meanings),
    )

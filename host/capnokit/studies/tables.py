"""The tables of recordings, breaths and subjects."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd

from capnokit.readers.cohort import Listed
from capnokit.readers.folders import presumed_subject
from capnokit.results import BREATH_COLUMNS, BREATH_FEATURES, Row
from capnokit.studies.design import STATED, UNKNOWN, Design, number_in
from capnokit.studies.glossary import ABOUT_A_RECORDING, FEATURES
from capnokit.studies.measuring import Measured

_NUMBERS = (*FEATURES, "t0_s", "t1_s", "sample_rate_hz", "rise_time_ms")
_COUNTS = ("breaths", "usable_breaths")


def recording_table(
    listed: Sequence[Listed], measured: Sequence[Measured], design: Design
) -> pd.DataFrame:
    rows: list[Row] = []
    first_with: dict[str | None, str] = {}
    subjects = _subjects(listed, measured, design)
    for entry, found, subject in zip(listed, measured, subjects, strict=True):
        cells = {design.columns[heading]: cell for heading, cell in entry.columns.items()}
        row = {"file": entry.name, "subject": subject, **cells, **found.row}
        row["sensor"] = cells.get("sensor") or row.get("sensor")
        if not row.get("problem"):
            if found.samples in first_with:
                row["copy_of"] = first_with[found.samples]
            first_with.setdefault(found.samples, entry.name)
        rows.append({name: None if value == "" else value for name, value in row.items()})
    own = [name for name in design.columns.values() if name not in STATED]
    columns = ["file", "subject", *own, *FEATURES, *ABOUT_A_RECORDING]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    return table.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_COUNTS, "Int64"))


def _subjects(listed: Sequence[Listed], measured: Sequence[Measured], design: Design) -> list[str]:
    """asthma/01.csv and control/01.csv are two people; before/01.csv and after/01.csv are one."""
    names = [
        entry.subject or found.subject or (entry.name and presumed_subject(entry.path, None))
        for entry, found in zip(listed, measured, strict=True)
    ]
    folders = [PurePosixPath(entry.name.replace("\\", "/")).parent for entry in listed]
    folders_with = Counter(name for name, _ in set(zip(names, folders, strict=True)))
    return [
        str(folder / name)
        if not (entry.subject or design.pair)
        and folders_with[name] > 1
        and entry.path.name.startswith(name)
        else name
        for entry, name, folder in zip(listed, names, folders, strict=True)
    ]


def breath_table(recordings: pd.DataFrame, measured: Sequence[Measured]) -> pd.DataFrame:
    whose = zip(recordings["file"], recordings["subject"], measured, strict=True)
    rows = [[file, subject, *breath] for file, subject, found in whose for breath in found.breaths]
    table = pd.DataFrame(rows, columns=["file", "subject", *BREATH_COLUMNS])
    return table.astype(dict.fromkeys(BREATH_FEATURES, float) | {"usable": bool})


def subject_table(recordings: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A subject's value is the median of their recordings, so each counts once."""
    own = [name for name in design.columns.values() if name not in STATED]
    keys = ["subject", *filter(None, [design.pair])]
    carried = [name for name in dict.fromkeys([*own, design.by]) if name and name not in keys]
    good = recordings[recordings["problem"].isna()].fillna(dict.fromkeys(keys, ""))
    grouped = good.groupby(keys, sort=False)
    table = grouped[list(FEATURES)].median()
    table.insert(0, "recordings", grouped.size())
    for at, name in enumerate(carried):
        table.insert(at, name, grouped[name].agg(_agreed).astype(object))
    table = table.reset_index()
    problems: dict[str, str] = {}
    if design.by:
        # A group that only an unreadable row states still counts.
        groups = recordings.groupby("subject")[design.by].agg(lambda cells: tuple(_known(cells)))
        table[design.by] = table["subject"].map(groups.map(lambda g: g[0] if len(g) == 1 else None))
        for subject, found in groups.items():
            if len(found) != 1:
                problems[subject] = (
                    f"is in more than one group: {', '.join(found)}"
                    if found
                    else f"has no {design.by}"
                )
    table["problem"] = table["subject"].map(problems).astype(object)
    if design.pair:
        unplaced = table[design.pair].str.lower().isin(UNKNOWN)
        table.loc[unplaced, "problem"] = f"has a recording with no {design.pair}"
    return table


def _known(cells: pd.Series) -> list[str]:
    texts = (cell if isinstance(cell, str) else f"{cell:g}" for cell in cells.dropna())
    return [text for text in dict.fromkeys(texts) if text.lower() not in UNKNOWN]


def _agreed(cells: pd.Series) -> str | None:
    """What a subject's rows say. Of differing numbers, the median; of differing words, nothing."""
    known = _known(cells)
    if len(known) < 2:
        return known[0] if known else None
    if any(number_in(cell) is None for cell in known):
        return None
    return f"{cells.dropna().map(number_in).median():.12g}"

"""What a study compares: its manifest's columns, its groups and conditions, and their order."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from capnokit.errors import CapnoError
from capnokit.readers.cohort import Cohort
from capnokit.studies.glossary import ABOUT_A_RECORDING, FEATURES

UNKNOWN = frozenset(("", "na", "n/a", "nan", "null", "-", "--", "?", "."))
STATED = ("sensor",)
"""Columns of a manifest that take the place of what the file says."""
_TAKEN = {*FEATURES, *ABOUT_A_RECORDING, "file", "subject", "recordings"} - set(STATED)
# Differences are measured from a group or a condition with such a name.
_REFERENCE = re.compile(
    r"(controls?|healthy|normal|regular|none|no|placebo|before|pre|baseline|rest)([\W_].*)?"
    r"|(non|not[\W_]).+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Design:
    columns: dict[str, str]
    """The manifest's headings, and their names in the tables."""
    by: str | None
    pair: str | None
    features: tuple[str, ...]


def design_of(
    cohort: Cohort, source: str, by: str | None, pair: str | None, features: Sequence[str] | None
) -> Design:
    headings = list(cohort.rows[0].columns)
    columns: dict[str, str] = {}
    for heading in headings:
        name = heading.lower() if heading.lower() in STATED else heading
        while name in _TAKEN or name in columns.values():
            name = f"manifest_{name}"
        columns[heading] = name
    by, pair = (name if name is None else _column(name, columns, source) for name in (by, pair))
    if by and by == pair:
        remedy = "Use --by if it sorts subjects, and --pair if it sorts one subject's recordings."
        raise CapnoError(by, "cannot give both the groups and the conditions", remedy)
    for name in features or ():
        if name not in FEATURES:
            raise CapnoError(name, "is not a feature", f"Choose from {', '.join(FEATURES)}.")
    return Design(columns, by, pair, tuple(dict.fromkeys(features or FEATURES)))


def _column(wanted: str, columns: dict[str, str], source: str) -> str:
    alike = [name for heading, name in columns.items() if wanted.lower() == heading.lower()]
    if wanted in columns or wanted in columns.values() or alike:
        return columns.get(wanted) or (alike[0] if alike else wanted)
    remedy = (
        f"Choose from {', '.join(columns)}."
        if columns
        else "Give a manifest: a table with the columns file, subject and that one."
    )
    raise CapnoError(source, f'has no column "{wanted}" to compare by', remedy)


def number_in(cell: str) -> float | None:
    """NaN for a cell that says nothing, and None for one that is not a number."""
    if cell.strip().lower() in UNKNOWN:
        return math.nan
    # A comma before exactly three digits may be a decimal or a thousands mark.
    if not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+|\d+,(\d\d?|\d{4,}))([eE][-+]?\d+)?\s*", cell):
        return None
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def in_order(cells: Iterable[str]) -> list[str]:
    """Numbers ascend. Names stay as listed, but for a reference, which comes first."""
    names = [name for name in dict.fromkeys(cells) if name.lower() not in UNKNOWN]
    if all(number_in(name) is not None for name in names):
        return sorted(names, key=lambda name: number_in(name) or 0)
    return sorted(names, key=lambda name: not _REFERENCE.fullmatch(name))

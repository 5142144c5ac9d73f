"""Say, for a model card, whose the data is and whether it is real."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.learning.dataset import DataSource
from capnokit.readers import read_labels
from capnokit.readers.formats import capnobase
from capnokit.readers.tables.small_table import read_table

_CAPNOBASE = DataSource(
    "CapnoBase",
    credit="W. Karlen and the Pediatric Anesthesia Research Team, University of British Columbia "
    "(doi 10.5683/SP2/7JTWDZ); labelled by their raters",
    terms="Research use; the recordings may not be redistributed.",
)


def describe_data(
    listing: str | os.PathLike[str], recordings: Iterable[Path]
) -> tuple[DataSource, ...]:
    """The sources of the recordings that a folder or manifest lists."""
    own = DataSource(Path(listing).resolve().name, simulated=_declares_simulation(Path(listing)))
    sources = []
    for path in dict.fromkeys(recordings):
        try:
            simulated = own.simulated or read_labels(path).simulated
        except CapnoError:
            simulated = False
        sources.append(
            replace(_CAPNOBASE if capnobase.signal_file(path) else own, simulated=simulated)
        )
    return tuple(dict.fromkeys(sources)) or (own,)


def _declares_simulation(listing: Path) -> bool:
    """Whether a table has a column "simulated" that says yes on any row."""
    if not listing.is_file():
        return False
    table = read_table(listing, headings=("simulated",))
    column = table.find("simulated")
    cells = [] if column is None else [row[column] for row in table.rows]
    return any(cell.casefold() in ("yes", "y", "true", "1", "1.0") for cell in cells)


def with_statements(
    sources: Sequence[DataSource],
    *,
    credit: str | None = None,
    terms: str | None = None,
    simulated: bool = False,
) -> tuple[DataSource, ...]:
    """Add what the user says of the data. An owner's known credit and terms are never replaced."""

    def joined(known: str, stated: str | None) -> str:
        if not stated:
            return known
        return stated if known == DataSource.credit else f"{known.rstrip('.')}; {stated}"

    stated = (
        DataSource(
            s.name, joined(s.credit, credit), joined(s.terms, terms), s.simulated or simulated
        )
        for s in sources
    )
    return tuple(dict.fromkeys(stated))

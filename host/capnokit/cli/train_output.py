"""What the `capno train` commands print."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from capnokit.cli.output import print_json, print_table

if TYPE_CHECKING:
    from capnokit.training.card import ModelCard
    from capnokit.training.modelfile import TrainedModel

_WIDTH = 100


def print_training(model: "TrainedModel", files: Mapping[str, Path], *, as_json: bool) -> None:
    """Print a model's card and the files that were written."""
    print_card(model.card, model.threshold, files, as_json=as_json)


def print_card(
    card: "ModelCard", threshold: float | None, files: Mapping[str, Path], *, as_json: bool
) -> None:
    if as_json:
        written = {kind: str(path) for kind, path in files.items()}
        print_json({"files": written, "threshold": threshold, **card.to_json()})
        return
    print(textwrap.fill(card.purpose, _WIDTH), end="\n\n")
    for heading, text in card.summary().items():
        first, rest = f"  {heading:<11} ", " " * 14
        print(textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=rest))
    for table in (*card.tables, card.score_table()):
        print(f"\n{textwrap.fill(table.title, _WIDTH)}")
        print_table(table.headings, table.text_rows())
    print()
    for note in (*card.notes, *card.warnings):
        print(textwrap.fill(note, _WIDTH, initial_indent="- ", subsequent_indent="  "))
    print(f"\nWrote {', '.join(map(str, files.values()))}")

"""What the `capno train` commands print."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capnokit.cli.output import print_json, print_note, print_table

if TYPE_CHECKING:
    from capnokit.learning.card import ModelCard
    from capnokit.learning.workflow import Training

_WIDTH = 100


def print_training(training: "Training", files: Mapping[str, Path], *, as_json: bool) -> None:
    """Print a model's card, who was left out, and the files that were written."""
    left_out = training.left_out()
    print_card(training.card, training.model.threshold, files, left_out, as_json=as_json)
    if left_out:
        names = ", ".join(left_out)
        print_note(f"subjects left out, with no usable {training.dataset.row_name}: {names}")


def print_card(
    card: "ModelCard",
    threshold: float | None,
    files: Mapping[str, Path],
    left_out: Sequence[str] = (),
    *,
    as_json: bool,
) -> None:
    if as_json:
        written = {kind: str(path) for kind, path in files.items()}
        print_json(
            {"files": written, "threshold": threshold, "left_out": list(left_out), **card.to_json()}
        )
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

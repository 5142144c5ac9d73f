"""The first step of the commands that work on a recording's cleanest breaths."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from capnokit.cli.output import print_note, progress_bar
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.results import Analysis
from capnokit.training.gate import Gate


def analyser(
    quality_model: Path | None,
    start_s: float | None = None,
    end_s: float | None = None,
    **read_options: Any,
) -> Callable[[Path], tuple[Recording, Analysis]]:
    """Load the models once, and return what reads and analyses a file and prints its notes."""
    gate = Gate(quality_model)

    def analysed(file: Path) -> tuple[Recording, Analysis]:
        recording = read(file, **read_options)
        with progress_bar(file.name) as progress:
            analysis = gate.analyze(recording, progress, start_s, end_s)
        for note in analysis.notes:
            print_note(f"{file}: {note}")
        return recording, analysis

    return analysed

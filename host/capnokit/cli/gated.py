"""The first step of the commands that work on a recording's cleanest breaths."""

from collections.abc import Callable
from pathlib import Path

from capnokit.analysis import analyze
from capnokit.cli.output import print_note, progress_bar
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.results import Analysis
from capnokit.training.gate import gate_models


def analyser(
    quality_model: Path | None, rate: float | None, unit: str | None, column: str | None
) -> Callable[[Path], tuple[Recording, Analysis]]:
    """Load the models once, and return what reads and analyses a file and prints its notes."""
    models = gate_models(quality_model)

    def analysed(file: Path) -> tuple[Recording, Analysis]:
        recording = read(file, rate=rate, unit=unit, column=column)
        with progress_bar(file.name) as progress:
            analysis = analyze(recording, models=models, progress=progress)
        for note in analysis.notes:
            print_note(f"{file}: {note}")
        return recording, analysis

    return analysed

"""The files that `analyze` and `emulate` can write for each input."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from capnokit.files import refuse_overwriting

if TYPE_CHECKING:
    from capnokit.recording import Recording
    from capnokit.results import Analysis

Report = Annotated[Path | None, typer.Option(metavar="OUT.html", help="Write an offline report.")]
BreathsCsv = Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write the breath table.")]
WindowsCsv = Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write the window table.")]
Wave = Annotated[Path | None, typer.Option(metavar="OUT.csv|edf", help="Write the wave in mmHg.")]


def output_for(pattern: Path, file: Path) -> Path:
    """Replace {name} in an output path by the input's name without its suffix."""
    return Path(str(pattern).replace("{name}", file.stem))


def check_outputs(files: Sequence[Path], patterns: dict[str, Path]) -> None:
    """Before any work, refuse outputs that would replace an input or each other."""
    seen = set()
    for option, pattern in patterns.items():
        for file in dict.fromkeys(files):
            output = output_for(pattern, file)
            refuse_overwriting(output, files)
            if output.resolve() in seen:
                remedy = "give each its own path; {name} stands for the input's name"
                message = f"two outputs would be written to {output}: {remedy}"
                raise typer.BadParameter(message, param_hint=f"--{option}")
            seen.add(output.resolve())


class OutputPlan:
    def __init__(self, files: Sequence[Path], **patterns: Path | None) -> None:
        self._patterns = {option: path for option, path in patterns.items() if path is not None}
        check_outputs(files, self._patterns)

    def write(self, file: Path, recording: "Recording", analysis: "Analysis") -> list[Path]:
        from capnokit.results import BREATH_FEATURES, WINDOW_FEATURES
        from capnokit.writers import write_table, write_wave

        paths = {option: output_for(pattern, file) for option, pattern in self._patterns.items()}
        if "breaths" in paths:
            write_table(
                analysis.breaths, paths["breaths"], columns=(*BREATH_FEATURES, "usable", "flaw")
            )
        if "windows" in paths:
            write_table(analysis.windows, paths["windows"], columns=(*WINDOW_FEATURES, "regular"))
        if "wave" in paths:
            write_wave(recording, paths["wave"])
        if "report" in paths:
            from capnokit.report import write_report

            write_report(analysis, recording, paths["report"])
        return list(paths.values())

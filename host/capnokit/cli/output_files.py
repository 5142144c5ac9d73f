"""The files that `analyze` and `emulate` can write for each input."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnokit import outputs
from capnokit.cli.options import positive
from capnokit.cli.output import print_note
from capnokit.outputs import Kind, check_output

if TYPE_CHECKING:
    from capnokit.recording import Recording
    from capnokit.results import Analysis, Row

Report = Annotated[Path | None, typer.Option(metavar="OUT.html", help="Write an offline report.")]
BreathsCsv = Annotated[
    Path | None, typer.Option(metavar="OUT.csv|xlsx", help="Write the breath table.")
]
WindowsCsv = Annotated[
    Path | None, typer.Option(metavar="OUT.csv|xlsx", help="Write the window table.")
]
Wave = Annotated[
    Path | None, typer.Option(metavar="OUT.csv|edf|xlsx", help="Write the wave in mmHg.")
]
Trace = Annotated[
    Path | None,
    typer.Option(metavar="OUT.csv|xlsx", help="Write EtCO2 and rate on an even grid of times."),
]
Step = Annotated[float, typer.Option(metavar="S", callback=positive, help="That of --trace.")]
Clock = Annotated[
    bool, typer.Option("--clock", help="Add the file's own date or time to each table's rows.")
]

_WHOSE = ("file", "subject")
_CLOCK = "clock"


def output_for(pattern: Path, file: Path) -> Path:
    """Replace {name} in an output path by the input's name without its suffix."""
    return Path(str(pattern).replace("{name}", file.stem))


def check_outputs(
    files: Sequence[Path],
    patterns: Mapping[str, tuple[Path, Kind]],
    other_inputs: Sequence[Path | None] = (),
    *,
    force: bool = False,
    shared: Sequence[str] = (),
) -> None:
    """Before any work, refuse outputs that would replace each other, or what they must not.

    `patterns` are by option. Those of the `shared` options hold all the files' results.
    """
    inputs = [*files, *filter(None, other_inputs)]
    seen = set()
    for option, (pattern, kind) in patterns.items():
        for file in files[:1] if option in shared else dict.fromkeys(files):
            output = output_for(pattern, file)
            check_output(output, kind, inputs, force=force)
            if output.resolve() in seen:
                remedy = "give each its own path; {name} stands for the input's name"
                message = f"two outputs would be written to {output}: {remedy}"
                raise typer.BadParameter(message, param_hint=f"--{option}")
            seen.add(output.resolve())


class OutputPlan:
    """With `many` files, a table without {name} in its path takes the rows of them all."""

    def __init__(
        self,
        files: Sequence[Path],
        other_inputs: Sequence[Path],
        *,
        force: bool,
        many: bool = False,
        step_s: float = 1.0,
        clock: bool = False,
        **patterns: Path | None,
    ) -> None:
        from capnokit.results import BREATH_COLUMNS, WINDOW_COLUMNS
        from capnokit.trace import COLUMNS
        from capnokit.writers.table import check_table_name
        from capnokit.writers.wave import check_wave_name

        self._patterns = {option: path for option, path in patterns.items() if path is not None}
        self._columns = {"breaths": BREATH_COLUMNS, "windows": WINDOW_COLUMNS, "trace": COLUMNS}
        self._step_s, self._clock = step_s, (_CLOCK,) * clock
        self._shared: dict[str, list[dict[str, Any]]] = {}
        kinds = {"report": outputs.REPORT, "wave": outputs.WAVE}
        for option in self._columns.keys() & self._patterns:
            columns = self._columns[option]
            check_table_name(self._patterns[option])
            name = "a trace" if option == "trace" else f"a table of {option}"
            kinds[option] = outputs.table(name, columns[:4], (*_WHOSE, _CLOCK, *columns))
            if (many or len(set(files)) > 1) and "{name}" not in str(self._patterns[option]):
                self._shared[option] = []
        if "wave" in self._patterns:
            check_wave_name(self._patterns["wave"])
        wanted = {option: (path, kinds[option]) for option, path in self._patterns.items()}
        check_outputs(files, wanted, other_inputs, force=force, shared=list(self._shared))

    def write(self, file: Path, recording: "Recording", analysis: "Analysis") -> list[Path]:
        from capnokit.readers.folders import presumed_subject
        from capnokit.writers import write_table, write_wave

        paths = {
            option: output_for(pattern, file)
            for option, pattern in self._patterns.items()
            if option not in self._shared
        }
        for option, columns in self._columns.items():
            if option not in self._patterns:
                continue
            rows = self._rows(option, recording, analysis)
            if option in paths:
                write_table(rows, paths[option], columns=(*columns, *self._clock))
            else:
                whose = {"file": str(file), "subject": presumed_subject(file, recording)}
                self._shared[option] += [whose | row for row in rows]
        if self._clock and not recording.start:
            print_note(f"{file}: it does not say when it began, so the clock column is empty")
        if "wave" in paths:
            write_wave(recording, paths["wave"], converted=True)
        if "report" in paths:
            from capnokit.report import write_report

            write_report(analysis, recording, paths["report"])
        return list(paths.values())

    def _rows(self, option: str, recording: "Recording", analysis: "Analysis") -> list["Row"]:
        from capnokit.trace import trace

        if option == "trace":
            arrays = trace(analysis, recording, self._step_s)
            lines = zip(*(array.tolist() for array in arrays.values()), strict=True)
            rows = [dict(zip(arrays, line, strict=True)) for line in lines]
        else:
            rows = getattr(analysis, option)
        if not (self._clock and recording.start):
            return rows
        time = self._columns[option][0]
        return [row | {_CLOCK: recording.start.time_at(row[time])} for row in rows]

    def finish(self) -> None:
        """Write the tables that the files share."""
        from capnokit.writers import write_table

        for option, rows in self._shared.items():
            path = self._patterns[option]
            write_table(rows, path, columns=(*_WHOSE, *self._columns[option], *self._clock))
            print_note(f"wrote {len(rows)} {'rows' if option == 'trace' else option} to {path}")

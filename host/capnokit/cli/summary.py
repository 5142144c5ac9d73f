"""An analysis as a person reads it in a terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capnokit.cli.output import console, number, print_table
from capnokit.clock import clock
from capnokit.results import Alarm, Analysis, Screening

if TYPE_CHECKING:
    from capnokit.emulator import Emulation

_ALARMS_SHOWN = 10
_WINDOWS_DRAWN = 60
_VERDICTS = {True: "regular", False: "irregular", None: "not judged"}
_MARKS = {True: "+", False: "x", None: "?"}


def print_field(name: str, *lines: str, style: str = "") -> None:
    for index, line in enumerate(lines):
        console().print(f"  {'' if index else name:<14}{line}", style=style or None)


def alarm_lines(alarms: Sequence[Alarm]) -> list[str]:
    lines = [
        f"{alarm.name} from {clock(alarm.t0_s)} to "
        + ("the end" if alarm.t1_s is None else clock(alarm.t1_s))
        for alarm in alarms[:_ALARMS_SHOWN]
    ]
    if len(alarms) > _ALARMS_SHOWN:
        lines.append(f"and {len(alarms) - _ALARMS_SHOWN} more, which --json lists")
    return lines or ["none"]


def print_analysis(analysis: Analysis, detail: bool = False, written: Sequence[Path] = ()) -> None:
    """Print the summary; with `detail`, every breath and window too."""
    summary = analysis.summary
    console().print(analysis.source, style="bold")
    print_field("Duration", f"{clock(analysis.duration_s)}, at {analysis.rate_hz} samples/s")
    print_field("Breaths", str(summary.breaths))
    print_field("EtCO2", _median(summary.etco2_mmhg, "mmHg", summary.left_out_s))
    print_field("Inspired CO2", _median(summary.fico2_mmhg, "mmHg", summary.left_out_s))
    print_field("Rate", _median(summary.rr_bpm, "breaths/min", summary.rr_left_out_s))
    print_field("Quality", *_quality_lines(analysis))
    print_field("Alarms", *alarm_lines(analysis.alarms), style="red" if analysis.alarms else "")
    print_field("Screening", _screening_line(analysis.screening))
    print_field("Notes", *analysis.notes)
    print_field("Wrote", *map(str, written))
    if detail:
        _print_tables(analysis)


def print_emulation(
    result: "Emulation", detail: bool = False, written: Sequence[Path] = ()
) -> None:
    print_analysis(result.analysis, detail, written)
    if detail:
        print()
    print_field("Technical", *alarm_lines(result.technical_alarms))
    print_field("Resets", *(f"{reset.cause} at {clock(reset.t_s)}" for reset in result.resets))
    print_field("Emulated", f"{result.board} with {result.sensor}, on {result.runtime}")


def _median(value: float | None, unit: str, left_out_s: float) -> str:
    if value is None:
        return "--"
    return f"{value:.1f} {unit} (median over time, without {clock(left_out_s)} of dashes)"


def _quality_lines(analysis: Analysis) -> list[str]:
    verdicts = [window["regular"] for window in analysis.windows]
    if not verdicts:
        return ["-- (no whole 15 s window)"]
    line = f"{verdicts.count(True)} of {len(verdicts)} windows of 15 s are regular"
    if None in verdicts:
        line += f"; {verdicts.count(None)} could not be judged"
    if len(verdicts) > _WINDOWS_DRAWN or len(set(verdicts)) == 1:
        return [line]
    key = ", ".join(f"{_MARKS[v]} {name}" for v, name in _VERDICTS.items() if v in verdicts)
    return [line, f"{''.join(_MARKS[verdict] for verdict in verdicts)}  ({key})"]


def _screening_line(screening: Screening) -> str:
    if screening.result == "withheld":
        return f"withheld: {screening.reason}"
    finding = "obstructive" if screening.result == "obstructive" else "no obstructive"
    basis = f"score {number(screening.score, 2)}, {screening.breaths} breaths"
    return f"{finding} pattern ({basis}); not a diagnosis"


def _print_tables(analysis: Analysis) -> None:
    breath_columns = {"t_exp_s": 2, "t_insp_s": 2, "etco2_mmhg": 1, "fico2_mmhg": 1, "rr_bpm": 1}
    window_columns = {"t0_s": 0, "activity": 3, "mad": 3, "mobility": 2, "complexity": 2}
    print()
    print_table(
        ["breath", *breath_columns],
        (
            [str(i), *(number(row[name], places) for name, places in breath_columns.items())]
            for i, row in enumerate(analysis.breaths, 1)
        ),
    )
    print()
    print_table(
        ["window", *window_columns],
        (
            [_VERDICTS[row["regular"]], *(number(row[n], p) for n, p in window_columns.items())]
            for row in analysis.windows
        ),
    )

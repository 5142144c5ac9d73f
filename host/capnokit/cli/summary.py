"""An analysis as a person reads it in a terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from capnokit.cli.output import console, number, print_table
from capnokit.clock import clock, local_time
from capnokit.handheld_record import HandheldRecord, limit_lines, model_lines, screening_lines
from capnokit.recording import Mark
from capnokit.results import EXCLUDED, Alarm, Analysis
from capnokit.rise_time import is_restored
from capnokit.screenings import stretches

if TYPE_CHECKING:
    from capnokit.emulator import Emulation

_LINES_SHOWN = 10
_WINDOWS_DRAWN = 60
_VERDICTS = {True: "regular", False: "irregular", None: "not judged"}
_MARKS = {True: "+", False: "x", None: "?"}


def print_field(name: str, *lines: str, style: str = "") -> None:
    for index, line in enumerate(lines):
        console().print(f"  {'' if index else name:<14}{line}", style=style or None)


def alarm_lines(alarms: Sequence[Alarm]) -> list[str]:
    return _first_few([alarm.description for alarm in alarms]) or ["none"]


def _first_few(lines: list[str]) -> list[str]:
    if len(lines) <= _LINES_SHOWN:
        return lines
    return [*lines[:_LINES_SHOWN], f"and {len(lines) - _LINES_SHOWN} more, which --json lists"]


def print_analysis(analysis: Analysis, detail: bool = False, written: Sequence[Path] = ()) -> None:
    """Print the summary; with `detail`, every breath and window too."""
    summary = analysis.summary
    console().print(analysis.source, style="bold")
    if record := analysis.handheld:
        print_field("Subject", record.subject or "no code")
        print_field("Started", local_time(record.started) if record.started else "unknown")
    elif analysis.start:
        print_field("Started", str(analysis.start))
    print_field("Duration", f"{clock(analysis.duration_s)}, at {analysis.rate_hz} samples/s")
    if analysis.span_s:
        print_field("Analysed", " to ".join(map(clock, analysis.span_s)))
    if analysis.rise_time_ms:
        undone = "undone" if is_restored(analysis.rise_time_ms) else "quick enough as it is"
        print_field("Rise time", f"{analysis.rise_time_ms} ms, {undone}")
    usable = sum(bool(breath.get("usable")) for breath in analysis.breaths)
    excluded = sum(breath.get("flaw") == EXCLUDED for breath in analysis.breaths)
    counts = f", {usable} usable" * bool(summary.breaths) + f", {excluded} excluded" * bool(
        excluded
    )
    print_field("Breaths", f"{summary.breaths}{counts}")
    print_field("EtCO2", _median(summary.etco2_mmhg, "mmHg", summary.left_out_s))
    print_field("Inspired CO2", _median(summary.fico2_mmhg, "mmHg", summary.left_out_s))
    print_field("Rate", _median(summary.rr_bpm, "breaths/min", summary.rr_left_out_s))
    print_field("Quality", *_quality_lines(analysis))
    print_field("Alarms", *alarm_lines(analysis.alarms), style="red" if analysis.alarms else "")
    print_field("Screening", *_screening_lines(analysis))
    if not record:
        print_field("Marks", *_mark_lines(analysis.marks))
    print_field("Notes", *analysis.notes)
    print_field("Wrote", *map(str, written))
    if record:
        _print_record(record, analysis.differences, compared=not analysis.span_s)
    if detail:
        _print_tables(analysis)


def _mark_lines(marks: Sequence[Mark]) -> list[str]:
    """A file's text must not reach the terminal as control codes."""
    lines = [f"{clock(mark.t_s)} {mark.name}" for mark in marks]
    return ["".join(filter(str.isprintable, line)) for line in _first_few(lines)]


def _print_record(record: HandheldRecord, differences: Sequence[str], compared: bool) -> None:
    console().print("As the handheld recorded it", style="bold")
    print_field("Device", f"firmware {record.firmware or 'unknown'}, {record.sensor or '?'} sensor")
    print_field("Models", *model_lines(record))
    print_field("Limits", *_first_few(limit_lines(record)))
    print_field("Alarms", *alarm_lines(record.alarms), style="red" if record.alarms else "")
    print_field("Screenings", *_first_few(screening_lines(record)))
    print_field("Marks", *_mark_lines(record.marks))
    agreed = ["none in the alarms, screenings or number of breaths"] * compared
    print_field("Differences", *differences or agreed, style="yellow" if differences else "")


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
        line += f"; {verdicts.count(None)} could not be judged" + " or are excluded" * bool(
            analysis.edits
        )
    if len(verdicts) > _WINDOWS_DRAWN or len(set(verdicts)) == 1:
        return [line]
    key = ", ".join(f"{_MARKS[v]} {name}" for v, name in _VERDICTS.items() if v in verdicts)
    return [line, f"{''.join(_MARKS[verdict] for verdict in verdicts)}  ({key})"]


def _screening_lines(analysis: Analysis) -> list[str]:
    whole, parts = analysis.screening, stretches(analysis.screenings)
    lines = [whole.finding + ("" if whole.result == "withheld" else "; not a diagnosis")]
    if whole.score is not None:
        low, high = number(whole.score_low, 2), number(whole.score_high, 2)
        figures = f"score {number(whole.score, 2)} ({low} to {high}), obstructive from"
        lines.append(f"{figures} {whole.threshold or 0:.3g}")
    if whole.late_rise is not None:
        lines.append(f"late rise {100 * whole.late_rise:.1f} %")
    if whole.severity or whole.severity_reason:
        grade = (
            f"{whole.severity} of 10" if whole.severity else f"withheld: {whole.severity_reason}"
        )
        lines.append(
            f"severity {grade}" + " [trained on simulation]" * bool(whole.severity_simulated)
        )
    if len(parts) > 1:
        lines += _first_few([f"{part.span}: {part.finding}" for part in parts])
    elif whole.span:
        count = len(analysis.screenings)
        breaths = f"{whole.breaths} usable breath{'s' * (whole.breaths != 1)}"
        lines.append(f"{whole.span}: {breaths} in {count} screening{'s' * (count > 1)}")
    return lines


def _print_tables(analysis: Analysis) -> None:
    breath_columns = {"t_exp_s": 2, "t_insp_s": 2, "etco2_mmhg": 1, "fico2_mmhg": 1, "rr_bpm": 1}
    window_columns = {"t0_s": 0, "activity": 3, "mad": 3, "mobility": 2, "complexity": 2}
    print()
    print_table(
        ["breath", *breath_columns, "shape"],
        (
            [
                str(i),
                *(number(row[name], places) for name, places in breath_columns.items()),
                row.get("flaw") or "usable",
            ]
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

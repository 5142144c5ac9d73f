from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from capnokit.cli import options, output, output_files
from capnokit.clock import clock
from capnokit.outputs import REPORT

if TYPE_CHECKING:
    from capnokit.apnea import Night

Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="s|ms", help="Unit of R-R intervals, if it is in doubt."),
]
_VERDICTS = {True: "signs of sleep apnea", False: "no signs of sleep apnea", None: "withheld"}
_MARKS = {True: "#", False: ".", None: "?"}


def command(
    files: options.Files,
    rate: options.Rate = None,
    unit: Unit = None,
    column: options.Column = None,
    start_s: options.Start = None,
    end_s: options.End = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="What labels the clips: hrv, thesis-90, thesis-30, thesis-17 or thesis-floating.",
        ),
    ] = "hrv",
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A model from `capno train apnea`.")
    ] = None,
    report: output_files.Report = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Screen a night's ECG, beats or R-R intervals for sleep apnea.

    Example: capno apnea a01.qrs --report a01.html
    """
    from capnokit.apnea import read_beats, screen
    from capnokit.apnea.model import load_apnea_model
    from capnokit.apnea.screening import require_method

    options.check_span(start_s, end_s)
    if report:
        output_files.check_outputs(files, {"report": (report, REPORT)}, [model], force=force)
    loaded = load_apnea_model(model)
    require_method(loaded, method)

    def work(file: Path) -> None:
        with output.progress_bar(file.name) as progress:
            beats = read_beats(file, rate=rate, unit=unit, column=column, progress=progress)
        night = screen(beats.between(start_s, end_s), method=method, model=loaded)
        page = output_files.output_for(report, file) if report else None
        if page:
            from capnokit.report import write_apnea_report

            write_apnea_report(night, page)
        for note in night.notes:
            output.print_note(f"{file}: {note}")
        if as_json:
            output.print_json({**night.to_json(), "file": str(file)})
        else:
            _print_night(night, page)

    output.for_each_file(files, work, as_json=as_json)


def _print_night(night: "Night", report: Path | None) -> None:
    summary, minutes = night.summary, night.minutes
    clips = [clip["apnea"] for clip in night.to_json()["clips"]]
    ahi = output.number(night.estimated_ahi, 1)
    if night.ahi_interval:
        ahi += " events/h (80 % interval {:.0f} to {:.0f})".format(*night.ahi_interval)
    elif summary["ahi_error"] is not None:
        ahi += f" events/h (off by {summary['ahi_error']:.0f} on average in validation)"
    t0_s, t1_s = night.span_s
    print(f"{night.beats.source}: {len(minutes)} min, {summary['beats']:,} beats")
    if night.beats.start:
        print(f"  Started        {night.beats.start}")
    if night.beats.offset_s is not None:
        print(f"  Span           {clock(t0_s, t1_s)} to {clock(t1_s)}")
    print(f"  Screening      {_VERDICTS[night.osa]}: {summary['reason']}")
    print(f"  Estimated AHI  {ahi}")
    print(f"  Minutes        {_tally(minutes)}")
    print(f"  Clips          {_tally(clips)} ({night.method})")
    print("\n  Each minute:   # apnea   . none   ? unscorable")
    for start in range(0, len(minutes), 60):
        marks = "".join(map(_MARKS.__getitem__, minutes[start : start + 60]))
        print(f"  {clock(t0_s + 60 * start, t1_s):>8}  {marks}")
    print("\n  For research use. This is not a diagnosis.")
    if report:
        print(f"  Wrote {report}")
    print()


def _tally(labels: list[bool | None]) -> str:
    flagged, unscorable = labels.count(True), labels.count(None)
    return f"{flagged} of {len(labels) - unscorable} flagged, {unscorable} unscorable"

"""capno analyze"""

from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli.options import (
    Calibrate,
    Column,
    Detail,
    End,
    Force,
    Json,
    Limits,
    Models,
    NoEdits,
    Pressure,
    Rate,
    RiseTime,
    Start,
    Unit,
    check_span,
    parse_limits,
)
from capnokit.cli.output import for_each_file, print_json, progress_bar
from capnokit.cli.output_files import (
    BreathsCsv,
    Clock,
    OutputPlan,
    Report,
    Step,
    Trace,
    Wave,
    WindowsCsv,
)


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, or folders.", readable=False),
    ],
    rate: Rate = None,
    unit: Unit = None,
    column: Column = None,
    calibrate: Calibrate = None,
    pressure: Pressure = None,
    rise_time: RiseTime = None,
    start: Start = None,
    end: End = None,
    as_json: Json = False,
    detail: Detail = False,
    report: Report = None,
    breaths: BreathsCsv = None,
    windows: WindowsCsv = None,
    wave: Wave = None,
    trace: Trace = None,
    step: Step = 1.0,
    clock: Clock = False,
    model: Models = None,
    limit: Limits = None,
    no_edits: NoEdits = False,
    force: Force = False,
) -> None:
    """Run the firmware's signal path on recordings.

    Finds breaths, EtCO2 and rate, judges signal quality, raises alarms and screens for an
    obstructive pattern. With several files, put {name} in an output's path; without it, --breaths,
    --windows and --trace write one table for them all.

    Example: capno analyze a.csv --report a.html --breaths a-breaths.csv
    """
    from capnokit.analysis import analyze
    from capnokit.cli.summary import print_analysis
    from capnokit.models import load_models
    from capnokit.readers import read
    from capnokit.readers.folders import expand

    check_span(start, end)
    limits = parse_limits(limit)
    files = [file for path in paths for file in expand(path)]
    patterns = {"report": report, "breaths": breaths, "windows": windows, "wave": wave}
    outputs = OutputPlan(
        files,
        model or (),
        force=force,
        many=files != paths,
        step_s=step,
        clock=clock,
        trace=trace,
        **patterns,
    )
    models = load_models(model or ())

    def work(file: Path) -> None:
        with progress_bar(file.name) as progress:
            recording = read(
                file,
                rate=rate,
                unit=unit,
                column=column,
                calibration=calibrate,
                pressure_mmhg=pressure,
                rise_time_ms=rise_time,
                edits=not no_edits,
            )
            analysis = analyze(
                recording, limits=limits, models=models, progress=progress, start_s=start, end_s=end
            )
            written = outputs.write(file, recording, analysis)
        if as_json:
            print_json(analysis.to_json())
        else:
            print_analysis(analysis, detail, written)

    for_each_file(files, work, as_json=as_json, finish=outputs.finish)

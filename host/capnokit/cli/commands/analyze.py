"""capno analyze"""

from pathlib import Path

from capnokit.cli.options import (
    Column,
    Detail,
    Files,
    Json,
    Limits,
    Models,
    Rate,
    RiseTime,
    Unit,
    parse_limits,
)
from capnokit.cli.output import for_each_file, print_json, progress_bar
from capnokit.cli.output_files import BreathsCsv, OutputPlan, Report, Wave, WindowsCsv


def command(
    files: Files,
    rate: Rate = None,
    unit: Unit = None,
    column: Column = None,
    rise_time: RiseTime = None,
    as_json: Json = False,
    detail: Detail = False,
    report: Report = None,
    breaths: BreathsCsv = None,
    windows: WindowsCsv = None,
    wave: Wave = None,
    model: Models = None,
    limit: Limits = None,
) -> None:
    """Run the firmware's signal path on recordings.

    Finds breaths, EtCO2 and rate, judges signal quality, raises alarms and screens for an
    obstructive pattern. With several files, put {name} in an output's path.

    Example: capno analyze a.csv --report a.html --breaths a-breaths.csv
    """
    from capnokit.analysis import analyze
    from capnokit.cli.summary import print_analysis
    from capnokit.models import load_models
    from capnokit.readers import read

    limits = parse_limits(limit)
    outputs = OutputPlan(files, report=report, breaths=breaths, windows=windows, wave=wave)
    models = load_models(model or ())

    def work(file: Path) -> None:
        with progress_bar(file.name) as progress:
            recording = read(file, rate=rate, unit=unit, column=column, rise_time_ms=rise_time)
            analysis = analyze(recording, limits=limits, models=models, progress=progress)
            written = outputs.write(file, recording, analysis)
        if as_json:
            print_json(analysis.to_json())
        else:
            print_analysis(analysis, detail, written)

    for_each_file(files, work, as_json=as_json)

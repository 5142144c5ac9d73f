from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options, train_options
from capnokit.cli.output import for_each_file, print_json
from capnokit.outputs import PICTURE, check_output


def command(
    files: options.Files,
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE.skops", readable=False, help="From `capno train severity`."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.png", help="Draw the course to a .png, .svg or .pdf."),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    quality_model: train_options.QualityModel = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    column: options.Column = None,
    calibrate: options.Calibrate = None,
    pressure: options.Pressure = None,
    rise_time: options.RiseTime = None,
    no_edits: options.NoEdits = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Grade recordings from 1 to 10 with your own model.

    Example: capno severity before.csv after.csv --model severity.skops
    """
    if model is None:
        raise typer.BadParameter(
            "none is shipped, for want of real graded recordings. "
            "Make one with `capno train severity`.",
            param_hint="--model",
        )
    options.check_span(start, end)
    from capnokit.cli.gated import analyser
    from capnokit.severity.grading import Grade, grade, least_clear_change, load_severity_model

    if plot:
        from capnokit.pictures import check_picture_name, save_figure
        from capnokit.severity.plot import plot_grades

        check_picture_name(plot)
        check_output(plot, PICTURE, [*files, model], force=force)
    trained = load_severity_model(model)
    least_change = least_clear_change(trained)
    mark = " [trained on simulation]" if trained.card.simulated else ""
    grades: list[Grade] = []
    analysed = analyser(
        quality_model,
        start,
        end,
        rate=rate,
        unit=unit,
        column=column,
        calibration=calibrate,
        pressure_mmhg=pressure,
        rise_time_ms=rise_time,
        edits=not no_edits,
    )

    def report(file: Path) -> None:
        recording, analysis = analysed(file)
        result = replace(grade(recording, trained, analysis), source=str(file))
        first = next((earlier for earlier in grades if earlier.severity), None)
        grades.append(result)
        change = result.change_from(first) if first else None
        clear = None if change is None else abs(change) >= least_change
        if as_json:
            course = {
                "change": change,
                "change_from": first and first.source,
                "change_is_clear": clear,
                "edits": analysis.edits_json(),
            }
            print_json(result.to_json() | course | {"warnings": trained.card.warnings})
        elif result.severity is None:
            print(f"{file}: withheld, {result.reason}{mark}")
        else:
            text = f"severity {result.severity} of 10, at {result.t0_s:.0f}-{result.t1_s:.0f} s"
            if first and change == 0:
                text += f"; the same as {first.source}"
            elif first:
                text += f"; {change:+} from {first.source}"
                text += "" if clear else ", within the model's error"
            print(f"{file}: {text}{mark}")

    try:
        for_each_file(files, report, as_json=as_json)
    finally:
        if plot and grades:
            save_figure(plot_grades(grades, trained), plot)
        if grades and not as_json:
            print("", *trained.card.warnings, sep="\n")

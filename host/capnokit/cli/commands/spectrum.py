import math
from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options, train_options
from capnokit.cli.output import for_each_file, print_json, print_table
from capnokit.cli.output_files import check_outputs, output_for
from capnokit.outputs import PICTURE


def command(
    files: options.Files,
    order: Annotated[
        str,
        typer.Option(metavar="N|aic", help="Burg's order, 2-150. The papers use 10."),
    ] = "aic",
    window: Annotated[
        int | None,
        typer.Option(
            min=16, metavar="N", help="FFT window in samples, if not all. The papers use 256."
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.png", help="Or .svg, .pdf; {name} is the input's name."),
    ] = None,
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
    """Give the spectra of five clean breaths.

    Example: capno spectrum recording.csv --plot spectrum.png
    """
    from capnokit.cli.gated import analyser
    from capnokit.spectral.spectra import HIGHEST_ORDER, spectrum
    from capnokit.spectral.table import describe_stretch, table_rows

    fixed_order = int(order) if order.isdecimal() else None
    if order.lower() != "aic" and not 2 <= (fixed_order or 0) <= HIGHEST_ORDER:
        raise typer.BadParameter(f"must be aic, or 2 to {HIGHEST_ORDER}", param_hint="--order")
    options.check_span(start, end)
    if plot:
        from capnokit.pictures import check_picture_name, save_figure
        from capnokit.spectral.plot import plot_spectra

        check_picture_name(plot)
        check_outputs(files, {"plot": (plot, PICTURE)}, [quality_model], force=force)
    analysed = analyser(
        quality_model,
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
        spectra = spectrum(
            recording,
            analysis,
            t0_s=start or 0,
            t1_s=end or math.inf,
            order=fixed_order,
            window=window,
        )
        if plot:
            figure = plot_spectra(spectra)
            figure.suptitle(file.name, parse_math=False)
            save_figure(figure, output_for(plot, file))
        if as_json:
            print_json(spectra.to_json() | {"file": str(file), "edits": analysis.edits_json()})
            return
        print(f"{file}\n  {describe_stretch(spectra)}")
        if spectra.lpc:
            print_table(["", "FFT", "Burg"], table_rows(spectra))
            print("  Prediction coefficients:", *(f"{value:.3f}" for value in spectra.lpc))
        if plot:
            print(f"  Plot: {output_for(plot, file)}")

    for_each_file(files, report, as_json=as_json)

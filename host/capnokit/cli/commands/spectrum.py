import math
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options
from capnokit.cli.output import for_each_file, print_json, print_note, print_table, progress_bar
from capnokit.files import refuse_overwriting

_PICTURES = (".png", ".svg", ".pdf")


def _plot_paths(plot: Path, files: list[Path]) -> dict[Path, Path]:
    """One picture for one file; or a folder of them, where namesakes get a number."""
    if plot.suffix.lower() in _PICTURES:
        if len(files) > 1:
            raise typer.BadParameter("must be a folder for several files", param_hint="--plot")
        return {files[0]: plot}
    if plot.suffix and not plot.is_dir():
        raise typer.BadParameter("must be a .png, .svg, .pdf or a folder", param_hint="--plot")
    paths: dict[Path, Path] = {}
    seen: Counter[str] = Counter()
    for file in dict.fromkeys(files):
        seen[file.stem.casefold()] += 1
        count = seen[file.stem.casefold()]
        paths[file] = plot / f"{file.stem}.spectrum{f'-{count}' if count > 1 else ''}.png"
    return paths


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
    start: Annotated[float, typer.Option(metavar="SECONDS", help="Look from here on.")] = 0,
    end: Annotated[float | None, typer.Option(metavar="SECONDS", help="Look up to here.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Draw to a .png, .svg, .pdf or folder.")
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    column: options.Column = None,
    as_json: options.Json = False,
) -> None:
    """Give the FFT, Burg and linear prediction features of five clean breaths.

    Example: capno spectrum recording.csv --plot spectrum.png
    """
    from capnokit.analysis import analyze
    from capnokit.readers import read
    from capnokit.spectral.spectra import HIGHEST_ORDER, spectrum
    from capnokit.spectral.table import describe_stretch, table_rows

    fixed_order = int(order) if order.isdecimal() else None
    if order.lower() != "aic" and not 2 <= (fixed_order or 0) <= HIGHEST_ORDER:
        raise typer.BadParameter(f"must be aic, or 2 to {HIGHEST_ORDER}", param_hint="--order")
    t1_s = math.inf if end is None else end
    if not start < t1_s:
        raise typer.BadParameter("must come before --end", param_hint="--start")
    pictures = _plot_paths(plot, files) if plot else {}
    for picture in pictures.values():
        refuse_overwriting(picture, files)

    def report(file: Path) -> None:
        recording = read(file, rate=rate, unit=unit, column=column)
        for note in recording.notes:
            print_note(f"{file}: {note}")
        with progress_bar(file.name) as progress:
            analysis = analyze(recording, progress=progress)
        spectra = spectrum(
            recording, analysis, t0_s=start, t1_s=t1_s, order=fixed_order, window=window
        )
        if plot:
            from capnokit.spectral.plot import save_plot

            save_plot(spectra, pictures[file])
        if as_json:
            print_json(spectra.to_json() | {"file": str(file)})
            return
        print(f"{file}\n  {describe_stretch(spectra)}")
        if spectra.lpc:
            print_table(["", "FFT", "Burg"], table_rows(spectra))
            print("  Prediction coefficients:", *(f"{value:.3f}" for value in spectra.lpc))
        if plot:
            print(f"  Plot: {pictures[file]}")

    for_each_file(files, report, as_json=as_json)

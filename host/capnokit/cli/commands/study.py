from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from capnokit.cli import options
from capnokit.cli.output import number, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from capnokit.studies.result import Study

_MOST_LISTED = 8


def command(
    source: Annotated[
        Path, typer.Argument(metavar="MANIFEST|FOLDER", help="The recordings.", readable=False)
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Compare the groups that it names.")
    ] = None,
    pair: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Compare each subject's conditions, as it names them."),
    ] = None,
    features: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="Test only these, which makes the correction milder."),
    ] = None,
    reports: Annotated[bool, typer.Option(help="Write a report of each recording.")] = True,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Processes. By default one a core, up to 4."),
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    column: options.Column = None,
    calibrate: options.Calibrate = None,
    pressure: options.Pressure = None,
    rise_time: options.RiseTime = None,
    model: options.Models = None,
    no_edits: options.NoEdits = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure a cohort, one row for each subject, and compare groups.

    A manifest is a table with the column file, and usually subject and others of your own. A bad
    file is a row with its problem, and the rest go on.

    Example: capno study manifest.csv --by group --out results
    """
    from capnokit.errors import CapnoError
    from capnokit.studies.folder import PAGE
    from capnokit.studies.running import study

    with progress_bar("Recordings") as progress:
        result = study(
            source,
            out,
            by=by,
            pair=pair,
            features=features.replace(",", " ").split() if features else None,
            rate=rate,
            unit=unit,
            column=column,
            calibration=calibrate,
            pressure_mmhg=pressure,
            rise_time_ms=rise_time,
            models=model or (),
            edits=not no_edits,
            reports=reports,
            force=force,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        print_json(result.to_json() | {"page": str(out / PAGE)})
    else:
        _print_study(result)
        print(f"Open {out / PAGE}")
    if result.subjects.empty:
        remedy = f"The problem column of {out / 'recordings.csv'} says why."
        raise CapnoError(source, "has no recording that could be measured", remedy)


def _print_study(study: "Study") -> None:
    summary, good = study.to_json(), study.recordings[study.recordings["problem"].isna()]
    simulated = f", {count} simulated" if (count := sum(good["simulated"])) else ""
    print(
        f"Measured {len(good)} of {summary['recordings']} recordings of {summary['subjects']} "
        f"subjects ({good['edits'].count()} with edits, {summary['reused']} unchanged since the "
        f"last run{simulated})"
    )
    wholly = [row for row in summary["left_out"] if row["left_out_of"] != "some features"]
    for row in wholly[:_MOST_LISTED]:
        print(f"  Left out {row['file'] or row['subject'] or 'a row'}: {row['reason']}")
    if more := len(summary["left_out"]) - len(wholly[:_MOST_LISTED]):
        print(f"  left_out.csv lists {more} that lack some features or are left out besides")
    tested = study.comparison.dropna(subset="p").sort_values("p", kind="stable")
    if len(tested):
        first, found = tested.iloc[0], (tested["p_adjusted"] < 0.05).sum()
        print(f"{first['compared']}: {found} of {len(tested)} features differ after correction")
        rows = [
            [
                row.feature,
                number(row.effect_size, 2),
                f"{number(row.effect_low, 2)} to {number(row.effect_high, 2)}",
                f"{row.p:.2g}",
                f"{row.p_adjusted:.2g}",
            ]
            for row in tested.head(_MOST_LISTED).itertuples()
        ]
        print_table(["feature", first["effect"], "95 % interval", "p", "adjusted"], rows)
    for warning in study.warnings:
        print(f"Warning: {warning}")

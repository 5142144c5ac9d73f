"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from capnokit.errors import CapnoError

_UNITS = {"mmhg": "mmHg", "kpa": "kPa", "percent": "percent", "%": "percent", "ppm": "ppm"}
_UNITS |= {"10ppm": "10ppm", "100ppm": "100ppm"}  # a SprintIR's counts


def positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter("must be a number above zero")
    return value


def _unit(value: str | None) -> str | None:
    if value is None:
        return None
    if value.lower() not in _UNITS:
        raise typer.BadParameter("must be mmHg, kPa, percent or ppm")
    return _UNITS[value.lower()]


def _rise_time(value: int | None) -> int | None:
    if value is not None:
        from capnokit.rise_time import LONGEST_MS, SHORTEST_MS, is_possible

        if not is_possible(value):
            raise typer.BadParameter(f"must be in milliseconds, from {SHORTEST_MS} to {LONGEST_MS}")
    return value


# readable=False: an unreadable file is that file's error, not a usage error for the whole batch.
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings.", readable=False)]
Rate = Annotated[
    float | None,
    typer.Option(
        "--rate", metavar="HZ", callback=positive, help="Samples/s, if the file does not say."
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="mmHg|kPa|percent|ppm",
        callback=_unit,
        help="Unit of CO2, if the file does not say.",
    ),
]
Column = Annotated[
    str | None,
    typer.Option("--column", metavar="NAME", help="Column or channel to read, by name or number."),
]
RiseTime = Annotated[
    int | None,
    typer.Option(
        "--rise-time",
        metavar="MS",
        callback=_rise_time,
        help="The sensor's measured 10-90 % rise time, to undo its lag. 0: unknown.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object per line, and no more.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that is not an earlier output of its kind.")
]
NoEdits = Annotated[
    bool, typer.Option("--no-edits", help="Ignore the corrections in <name>.edits.json.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seed of every random choice.")]
Detail = Annotated[bool, typer.Option("--detail", help="List every breath and window too.")]
Models = Annotated[
    list[Path] | None,
    typer.Option("--model", metavar="FILE", help="Use this model in place of the shipped one."),
]
Limits = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="NAME=N", help="Set an alarm limit, such as no_breath_s=30."),
]


def parse_limits(settings: list[str] | None) -> dict[str, int]:
    from capnokit.analysis import alarm_limits

    try:
        pairs = [setting.split("=") for setting in settings or ()]
        given = {name.strip(): int(value) for name, value in pairs}
        alarm_limits(given)
        return given
    except ValueError:
        raise typer.BadParameter(
            "write NAME=N, with a whole number", param_hint="--limit"
        ) from None
    except CapnoError as error:
        raise typer.BadParameter(str(error), param_hint="--limit") from None

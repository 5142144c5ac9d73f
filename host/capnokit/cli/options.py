"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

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


def _seconds(text: str) -> float:
    """From seconds, m:ss or h:mm:ss."""
    try:
        parts = [float(part) for part in str(text).split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise typer.BadParameter("must be the time from the first sample, as 90, 1:30 or 0:01:30")
    return float(sum(part * 60**place for place, part in enumerate(reversed(parts))))


def check_span(start_s: float | None, end_s: float | None) -> None:
    if end_s is not None and end_s <= (start_s or 0):
        raise typer.BadParameter("must come before --end", param_hint="--start")


def _calibration(text: str) -> Any:
    try:
        points = (map(float, point.split("=")) for point in text.split(","))
        (reading_1, co2_1), (reading_2, co2_2) = points
    except ValueError:
        raise typer.BadParameter("write two points as READING=CO2, such as 0.4=0,2.9=38") from None
    if reading_1 == reading_2 or co2_1 == co2_2:
        raise typer.BadParameter("its two points must differ in both reading and CO2")
    return (reading_1, co2_1), (reading_2, co2_2)


def _pressure_mmhg(text: str) -> float:
    from capnokit.readers.calibration import MMHG_PER
    from capnokit.readers.tables.cells import parse_number

    number, unit = parse_number(text) or (0, None)
    # A bare 1013 or 101.3 was not meant as mmHg.
    if unit in ("mmHg", "kPa", "hPa") or (unit is None and 300 <= number <= 830):
        return number * MMHG_PER[unit or "mmHg"]
    raise typer.BadParameter("must be 300 to 830 mmHg, or have its unit, as in 840hPa or 84kPa")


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
Calibrate = Annotated[
    Any,
    typer.Option(
        "--calibrate",
        metavar="R1=C1,R2=C2",
        parser=_calibration,
        help="Two readings, in volts or counts, and the CO2 of each, in --unit or mmHg.",
    ),
]
Pressure = Annotated[
    float | None,
    typer.Option(
        "--pressure",
        metavar="MMHG",
        parser=_pressure_mmhg,
        help="Ambient pressure, for CO2 in percent or ppm. [default: 760]",
    ),
]
Start = Annotated[
    float | None,
    typer.Option("--start", metavar="S", parser=_seconds, help="Begin here: seconds, or h:mm:ss."),
]
End = Annotated[
    float | None, typer.Option("--end", metavar="S", parser=_seconds, help="Stop here, likewise.")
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

"""What the commands that talk to a handheld share."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from capnofw.ui.units import slow
from capnokit.cli.output import number

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Serial port, or 'emulator'. By default $CAPNO_PORT, or else found by its USB ids.",
    ),
]


def status_line(status: Mapping[str, Any]) -> str:
    rate = number(status["rr_bpm"], 1 if slow(round(100 * (status["rr_bpm"] or 0))) else 0)
    vitals = f"EtCO2 {number(status['etco2_mmhg'])} mmHg, rate {rate} /min"
    alarms = status["alarms"] + status["technical"]
    return vitals + (f", ALARM {' '.join(alarms)}" if alarms else "")

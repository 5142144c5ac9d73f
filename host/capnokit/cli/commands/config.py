import re
import time
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from capnokit.cli.options import Json
from capnokit.cli.output import number, print_json, print_note, print_table
from capnokit.cli.usb import Port, status_line


def command(
    changes: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Settings to change.")
    ] = None,
    clock: Annotated[
        bool, typer.Option("--clock", help="Set the clock to this computer's.")
    ] = False,
    zero: Annotated[bool, typer.Option("--zero", help="Zero the sensor, in room air.")] = False,
    force_zero: Annotated[
        bool, typer.Option("--force-zero", help="Zero it even if it reads far from room air.")
    ] = False,
    recording: Annotated[
        bool | None, typer.Option("--start/--stop", help="Start or end a recording in flash.")
    ] = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Show or change a handheld's settings, or zero its sensor.

    Limits are in mmHg, whatever unit the screen shows.

    Example: capno config etco2_high_mmhg=55 unit=kPa --clock
    """
    wanted = dict(map(_parse, changes or ()))
    from capnokit.device import Handheld

    with Handheld(port) as handheld:
        for problem in handheld.info["problems"]:
            print_note(problem)
        if wanted:
            handheld.change_settings(wanted)
        if clock:
            handheld.set_clock()
        if zero or force_zero:
            print_note("keep breath away from the sensor; zeroing takes up to a minute")
            handheld.zero(force=force_zero)
            print_note("the sensor is zeroed")
        if recording is not None:
            (handheld.start_recording if recording else handheld.stop_recording)()
        facts = {name: handheld.info[name] for name in ("firmware", "board", "rate_hz")}
        facts |= {"port": handheld.port, "settings": handheld.settings()}
        facts["status"] = handheld.status()
    (print_json if as_json else _print)(facts)


def _parse(change: str) -> tuple[str, int | str]:
    from capnofw.storage.settings import CHOICES

    name, equals, value = (part.strip() for part in change.partition("="))
    if not (equals and change.isascii()):
        raise typer.BadParameter(f"{change!r} is not NAME=VALUE, as in unit=kPa")
    name = name.lower().replace("-", "_")
    spellings = {choice.lower(): choice for choice in CHOICES.get(name, ())} | {"%": "percent"}
    if re.fullmatch(r"[+-]?\d{1,9}(\.0*)?", value):
        return name, int(float(value))
    return name, spellings.get(value.lower(), value)


def _print(facts: Mapping[str, Any]) -> None:
    from capnofw.storage.settings import CHOICES, RANGES

    allowed = {name: f"{lowest} to {highest}" for name, (_, lowest, highest) in RANGES.items()}
    allowed |= {name: " ".join(choices) for name, choices in CHOICES.items()}
    status = facts["status"]
    clock = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(status["clock_s"] or 0))
    print(f"{facts['port']}: firmware {facts['firmware']} on {facts['board']}")
    print(f"sensor {status['sensor_state']}, {status_line(status)}")
    print(
        f"battery {number(status['battery_percent'], 0)} %,",
        "clock not set," if status["clock_s"] is None else f"clock {clock},",
        f"recording number {status['recording']}\n" if status["recording"] else "not recording\n",
    )
    rows = [[name, str(value), allowed.get(name, "")] for name, value in facts["settings"].items()]
    print_table(["setting", "value", "allowed"], rows)

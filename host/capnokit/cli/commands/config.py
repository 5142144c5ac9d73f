import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from capnokit.cli.options import Json
from capnokit.cli.output import number, print_json, print_note, print_table
from capnokit.cli.usb import Clock, Port, Subject, offer_clock, status_line, turn_to_subject
from capnokit.clock import local_time


def command(
    changes: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Settings to change.")
    ] = None,
    subject: Subject = None,
    correct_subject: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Correct the present patient's code; '' removes it."),
    ] = None,
    new_patient: Annotated[
        bool, typer.Option("--new-patient", help="Clear the last patient, and record the next.")
    ] = False,
    mark: Annotated[str | None, typer.Option(metavar="TEXT", help="Set an event mark.")] = None,
    clock: Clock = None,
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
    """Show or change a handheld's settings and patient, or zero its sensor.

    Limits are in mmHg, whatever unit the screen shows.

    Example: capno config etco2_high_mmhg=55 unit=kPa --subject P31 --clock
    """
    wanted = dict(map(_parse, changes or ()))
    if correct_subject is not None and (subject is not None or new_patient):
        raise typer.BadParameter(
            "goes without --subject and --new-patient", param_hint="--correct-subject"
        )
    from capnokit.device import Handheld

    with Handheld(port) as handheld:
        for problem in handheld.info["problems"]:
            print_note(problem)
        if wanted:
            handheld.change_settings(wanted)
        if new_patient:
            handheld.new_patient(subject)
        elif subject is not None:
            turn_to_subject(handheld, subject)
        elif correct_subject is not None:
            handheld.set_subject(correct_subject)
        if mark is not None:
            handheld.mark(mark)
            if not handheld.status()["recording"]:
                print_note("the handheld is not recording, so only its history has the mark")
        offer_clock(handheld, clock)
        if zero or force_zero:
            print_note("keep breath away from the sensor; zeroing takes up to a minute")
            handheld.zero(force=force_zero)
            print_note("the sensor is zeroed")
        if recording is not None:
            (handheld.start_recording if recording else handheld.stop_recording)()
        facts = {name: handheld.info[name] for name in ("firmware", "board", "rate_hz")}
        facts |= {name: handheld.info.get(name) for name in ("build", "models", "clock_chip")}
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
    from capnokit.handheld_record import model_name

    allowed = {name: f"{lowest} to {highest}" for name, (_, lowest, highest) in RANGES.items()}
    allowed |= {name: " ".join(choices) for name, choices in CHOICES.items()}
    status = facts["status"]
    clock = local_time(datetime.fromtimestamp(status["clock_s"] or 0, UTC))
    clock += " (DS3231)" * bool(facts["clock_chip"])
    build = f" (build {facts['build']})" if facts["build"] else ""
    print(f"{facts['port']}: firmware {facts['firmware']}{build} on {facts['board']}")
    for task, identity in sorted((facts["models"] or {}).items()):
        print(f"{task} model: {model_name(identity)}")
    if facts["models"] is None:
        print("this firmware does not name its models or patient; capno flash upgrades it")
    else:
        print(f"subject {status['subject']}" if status["subject"] else "no subject code")
    print(f"sensor {status['sensor_state']}, {status_line(status)}")
    print(
        f"battery {number(status['battery_percent'], 0)} %,",
        "clock not set," if status["clock_s"] is None else f"clock {clock},",
        f"recording number {status['recording']}\n" if status["recording"] else "not recording\n",
    )
    rows = [[name, str(value), allowed.get(name, "")] for name, value in facts["settings"].items()]
    print_table(["setting", "value", "allowed"], rows)

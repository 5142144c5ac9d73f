"""What the commands that talk to a handheld share."""

import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnofw.ui.units import slow
from capnokit.cli.output import number, print_note

if TYPE_CHECKING:
    from capnokit.device import Handheld

_CLOCK_SLACK_S = 120
_ANSWER_S = 15

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Serial port, or 'emulator'. By default $CAPNO_PORT, or else found by its USB ids.",
    ),
]
Clock = Annotated[
    bool | None,
    typer.Option(
        "--clock/--no-clock",
        help="Set the handheld's clock to this computer's, or do not offer to.",
        show_default=False,
    ),
]
Subject = Annotated[
    str | None,
    typer.Option(
        "--subject",
        metavar="CODE",
        help="Who is measured. If the handheld has another code, this starts a new patient.",
    ),
]


def offer_clock(handheld: "Handheld", wanted: bool | None) -> None:
    """Set the clock if that is `wanted`. If nobody has said, and it is unset or wrong, ask."""
    if wanted is None:
        clock_s = handheld.status()["clock_s"]
        off_s = None if clock_s is None else abs(clock_s - time.time())
        if off_s is not None and off_s <= _CLOCK_SLACK_S:
            return
        state = "is not set" if off_s is None else f"is {_roughly(off_s)} off this computer's"
        wanted = _ask(f"The handheld's clock {state}. Set it, to date its recordings? [Y/n] ")
        if wanted is None:
            print_note(f"the handheld's clock {state}; --clock sets it, and dates its recordings")
    if wanted:
        handheld.set_clock()


def _roughly(span_s: float) -> str:
    if span_s < 2 * 3600:
        return f"{span_s / 60:.0f} min"
    return f"{span_s / 3600:.0f} h" if span_s < 2 * 86_400 else f"{span_s / 86_400:.0f} days"


def _ask(question: str) -> bool | None:
    """None if nobody answers: a script that runs in a terminal must not wait for ever."""
    if not (sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty()):
        return None
    print(question, end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if _typed_within(_ANSWER_S) else ""
    if not answer:
        print(file=sys.stderr)
        return None
    return answer.strip().lower() in ("", "y", "yes")


def _typed_within(timeout_s: float) -> bool:
    if sys.platform == "win32":
        import msvcrt

        deadline = time.monotonic() + timeout_s
        while not msvcrt.kbhit() and time.monotonic() < deadline:
            time.sleep(0.05)
        return msvcrt.kbhit()
    import select

    return bool(select.select([sys.stdin], [], [], timeout_s)[0])


def turn_to_subject(handheld: "Handheld", subject: str) -> None:
    from capnokit.clock import clock

    before = handheld.status()
    if handheld.turn_to_subject(subject):
        print_note("new patient: the handheld has cleared the last one, and begun a new recording")
    elif before["recording"] and before["subject"] is None:
        span = clock(before["case_s"])
        print_note(
            f"the code applies to all of recording {before['recording']}, up to {span} so far"
        )


def status_line(status: Mapping[str, Any]) -> str:
    rate = number(status["rr_bpm"], 1 if slow(round(100 * (status["rr_bpm"] or 0))) else 0)
    vitals = f"EtCO2 {number(status['etco2_mmhg'])} mmHg, rate {rate} /min"
    alarms = status["alarms"] + status["technical"]
    unseen = f", missed alarm {' '.join(status['unseen'])}" if status.get("unseen") else ""
    return vitals + (f", ALARM {' '.join(alarms)}" if alarms else "") + unseen

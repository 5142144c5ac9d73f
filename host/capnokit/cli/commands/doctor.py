import sys
from typing import Annotated

import typer

from capnokit.cli.options import Json
from capnokit.cli.output import print_json, print_note
from capnokit.cli.usb import Port


class _AtTheTerminal:
    def tell(self, request: str) -> None:
        print(f"> {request}", file=sys.stderr, flush=True)

    def choose(self, question: str, answers: tuple[str, ...]) -> str | None:
        while True:
            print(f"> {question} [{'/'.join(answers)}] ", end="", file=sys.stderr, flush=True)
            if not (line := sys.stdin.readline()):
                print(file=sys.stderr)
                return None
            meant = [answer for answer in answers if answer.startswith(line.strip().lower())]
            if len(meant) == 1:
                return meant[0]


def command(
    ask: Annotated[
        bool | None,
        typer.Option(
            "--ask/--no-ask",
            help="Have you press the keys, look and listen. By default, in a terminal.",
            show_default=False,
        ),
    ] = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Check a newly built handheld's wiring, and say what to do about each fault.

    Monitoring stops for up to a minute. Exits with 1 if it finds a fault.

    Example: capno doctor
    """
    from dataclasses import asdict

    from capnokit.doctor import examine

    if ask is None:
        ask = sys.stdin.isatty() and sys.stderr.isatty() and not as_json
    print_note("the handheld does not monitor while it is checked")
    findings = []
    for finding in examine(port, builder=_AtTheTerminal() if ask else None):
        findings.append(finding)
        if not as_json:
            state = "FAULT" if finding.state == "fault" else finding.state
            print(f"{state:<9}  {finding.part:<12}  {finding.detail}", flush=True)
            if finding.remedy and finding.code != "not_asked":
                print(f"{'':25}{finding.remedy}", flush=True)
    faults = [finding.part for finding in findings if finding.state == "fault"]
    if as_json:
        print_json({"ok": not faults, "findings": [asdict(finding) for finding in findings]})
    else:
        print(f"\nTo mend: {', '.join(faults)}." if faults else "\nNo fault was found.")
        if any(finding.code == "not_asked" for finding in findings):
            print("To check the keys, lights and sounder, run capno doctor --ask.")
    if faults:
        raise typer.Exit(1)

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import serving
from capnokit.cli.output import print_note
from capnokit.cli.usb import Clock, Port, offer_clock
from capnokit.errors import CapnoError


def command(
    port: Port = None,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Start an emulated handheld, and show its screen too.")
    ] = False,
    patient: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="With --emulate: the first patient.")
    ] = None,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --emulate: the sensor.")
    ] = None,
    model: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", readable=False, help="With --emulate: a model to install."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", readable=False, help="Where the record button writes.")
    ] = Path(),
    http_port: serving.HttpPort = 0,
    clock: Clock = None,
    browser: serving.Browser = True,
) -> None:
    """Watch a handheld live in a browser, or try an emulated one.

    Example: capno monitor --emulate
    """
    if emulate and port:
        raise typer.BadParameter("cannot be combined with --emulate", param_hint="--port")
    if not emulate and (patient or sensor or model):
        raise typer.BadParameter("--patient, --sensor and --model need --emulate")
    from capnokit.device import Handheld, find_port
    from capnokit.monitor import serve_monitor
    from capnokit.monitor.session import check_folder

    with serving.until_stopped(), ExitStack() as stack:
        if emulate:
            from capnokit.emulator import LiveEmulator

            clock_s = None if clock is False else round(time.time())
            emulator = LiveEmulator(sensor=sensor, models=model or (), clock_s=clock_s)
            stack.enter_context(emulator)
            print_note(f"emulating on {emulator.runtime}")
        else:
            try:
                find_port(port)
            except CapnoError as error:
                remedy = f"{error.remedy} With no hardware, try: capno monitor --emulate"
                raise CapnoError(error.subject, error.cause, remedy) from error
            check_folder(out)
            with Handheld(port) as handheld:
                offer_clock(handheld, clock)
        page = serve_monitor(
            emulator if emulate else port,
            folder=out,
            http_port=http_port,
            patient=patient or "healthy",
        )
        serving.announce("Monitor", stack.enter_context(page), browser)
        while True:
            if emulate:
                emulator.run(1)  # raises if the emulator has died
            else:
                time.sleep(1)

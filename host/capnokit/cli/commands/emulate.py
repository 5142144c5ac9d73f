"""capno emulate"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnokit.cli.options import (
    Calibrate,
    Column,
    Detail,
    Force,
    Json,
    Limits,
    Models,
    Pressure,
    Rate,
    RiseTime,
    Seed,
    Unit,
    positive,
)
from capnokit.cli.output import for_each_file, print_json, print_note, progress_bar
from capnokit.cli.output_files import (
    BreathsCsv,
    OutputPlan,
    Report,
    WindowsCsv,
    check_outputs,
    output_for,
)
from capnokit.emulator import script
from capnokit.errors import CapnoError
from capnokit.outputs import PICTURE

if TYPE_CHECKING:
    from capnokit.recording import Recording


def _list_faults(wanted: bool) -> None:
    if wanted:
        for name, description in script.FAULTS.items():
            amount = f"={script.AMOUNTS[name][0]}" if name in script.AMOUNTS else ""
            print(f"{name + amount:<22}{description}")
        raise typer.Exit


def _option(name: str, metavar: str, description: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=description, **more)


Texts = list[str] | None


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Recordings.", readable=False)
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    column: Column = None,
    calibrate: Calibrate = None,
    pressure: Pressure = None,
    rise_time: RiseTime = None,
    as_json: Json = False,
    detail: Detail = False,
    report: Report = None,
    breaths: BreathsCsv = None,
    windows: WindowsCsv = None,
    model: Models = None,
    limit: Limits = None,
    board: Annotated[str | None, _option("--board", "NAME", "pico (default) or esp32.")] = None,
    sensor: Annotated[
        str | None,
        _option("--sensor", "NAME", "capnostat (default), sprintir-w, sprintir-6s or sprintir-r."),
    ] = None,
    ds3231: Annotated[
        bool, typer.Option("--ds3231", help="Fit a clock chip, set to this computer's time.")
    ] = False,
    setting: Annotated[
        Texts, _option("--set", "NAME=VALUE", "A setting, such as unit=kPa.")
    ] = None,
    fault: Annotated[
        Texts,
        _option("--fault", "NAME[=N][@T0[-T1]]", "Inject a fault, such as sensor_unplugged@30-45."),
    ] = None,
    key: Annotated[Texts, _option("--key", "KEY@T0[-T1]", "Press left, ok or right.")] = None,
    screen: Annotated[
        Texts, _option("--screen", "OUT.png[@T]", "Save the display, at the end or at T seconds.")
    ] = None,
    tree: Annotated[
        Path | None, _option("--tree", "DIR", "Boot the files that capno flash --to wrote.")
    ] = None,
    flash: Annotated[
        Path | None, _option("--flash", "IMAGE", "Keep the flash in this file from run to run.")
    ] = None,
    heap_kb: Annotated[int, _option("--heap", "KB", "Cap on the heap.", min=16, max=16_384)] = 240,
    runtime: Annotated[
        str | None, _option("--runtime", "micropython|cpython", "By default the former, if found.")
    ] = None,
    seed: Seed = 0,
    force: Force = False,
    live: Annotated[
        bool, typer.Option("--live", help="Keep running behind a serial port, until Ctrl-C.")
    ] = False,
    speed: Annotated[
        float, _option("--speed", "N", "With --live, times real time.", callback=positive)
    ] = 1,
    list_faults: Annotated[
        bool,
        typer.Option(
            "--list-faults", callback=_list_faults, is_eager=True, help="List the faults."
        ),
    ] = False,
) -> None:
    """Run the whole firmware on MicroPython, with no hardware.

    Times are seconds from the first sample. --set, --fault, --key and --screen can be repeated.
    With --live the recording, or else a simulated patient, repeats, and the other commands reach
    the emulator with --port emulator.

    Example: capno emulate a.csv --fault sensor_unplugged@30-45 --screen alarm.png@40
    """
    from capnokit.cli.summary import print_emulation
    from capnokit.device.tree import port_of
    from capnokit.emulator import emulate, provision
    from capnokit.readers import read

    hardware: dict[str, Any] = {
        "board": board,
        "sensor": sensor,
        "settings": dict(map(_parse_setting, [*(limit or ()), *(setting or ())])),
        "models": model or (),
        "tree": tree,
        "flash": flash,
        "heap_kb": heap_kb,
        "runtime": runtime,
        "seed": seed,
        "clock_s": round(time.time()) if ds3231 else None,
    }
    if rise_time is not None:
        hardware["settings"]["rise_time_ms"] = rise_time
    screens = [_parse_screen(text) for text in screen or ()]
    try:
        faults, keys = script.parse_faults(fault or ()), script.parse_keys(key or ())
        provision.check_settings(hardware["settings"] | ({"sensor": sensor} if sensor else {}))
        port_of(board or "pico")
    except CapnoError as error:
        raise typer.BadParameter(str(error)) from None
    files = files or []
    reading: dict[str, Any] = {"rate": rate, "unit": unit, "column": column, "edits": False}
    reading |= {"calibration": calibrate, "pressure_mmhg": pressure}
    if live:
        if len(files) > 1 or screens or report or breaths or windows or detail:
            raise typer.BadParameter(
                "takes one recording at most, and no outputs", param_hint="--live"
            )
        patient = read(files[0], **reading) if files else None
        # It runs from the moment it is made, so what is due at power-on goes in with it.
        hardware["faults"] = [text for text in fault or () if "@" not in text]
        hardware["held"] = [entry.name for entry in keys if not entry.start_s]
        timed = [entry for entry in faults if entry.start_s is not None]
        _serve(patient, timed, keys, speed, as_json, hardware)
        return
    if not files:
        raise typer.BadParameter("give a recording, or --live", param_hint="FILE")
    outputs = OutputPlan(
        files, model or (), force=force, report=report, breaths=breaths, windows=windows
    )
    for path, _ in screens:
        check_outputs(files, {"screen": (path, PICTURE)}, force=force)

    def work(file: Path) -> None:
        with progress_bar(file.name) as progress:
            recording = read(file, **reading)
            result = emulate(
                recording,
                faults=fault or (),
                keys=key or (),
                screens_at_s=[t_s for _, t_s in screens if t_s is not None],
                progress=progress,
                **hardware,
            )
            written = outputs.write(file, recording, result.analysis)
        for path, t_s in screens:
            written.append(output_for(path, file))
            (result.screen if t_s is None else result.screens[t_s]).save_png(written[-1])
        if as_json:
            print_json(result.to_json())
        else:
            print_emulation(result, detail, written)

    for_each_file(files, work, as_json=as_json, finish=outputs.finish)


def _parse_setting(text: str) -> tuple[str, int | str]:
    name, equals, value = map(str.strip, text.partition("="))
    if not equals:
        raise typer.BadParameter(f"write {text!r} as NAME=VALUE")
    return name, int(value) if value.isdecimal() else value


def _parse_screen(text: str) -> tuple[Path, float | None]:
    path, _, at_s = text.rpartition("@")
    if text.lower().endswith(".png"):
        return Path(text), None
    if not path.lower().endswith(".png") or not at_s.replace(".", "", 1).isdecimal():
        raise typer.BadParameter("write it like a.png or a.png@40", param_hint="--screen")
    return Path(path), float(at_s)


def _serve(
    patient: "Recording | None",
    faults: list[script.Entry],
    keys: list[script.Entry],
    speed: float,
    as_json: bool,
    hardware: dict[str, Any],
) -> None:
    import signal
    from contextlib import suppress

    from capnokit.device.ports import announce_emulator
    from capnokit.emulator import LiveEmulator
    from capnokit.emulator.schedule import plan
    from capnokit.simulator import simulate

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    patient = patient or simulate("healthy", duration_s=600, seed=hardware["seed"])[0]
    with (
        suppress(KeyboardInterrupt),
        LiveEmulator(patient, speed=speed, **hardware) as emulator,
        announce_emulator(emulator.port),
    ):
        actions = plan(emulator, faults, keys)
        facts = {name: getattr(emulator, name) for name in ("port", "board", "sensor", "runtime")}
        if as_json:
            print_json(facts)
        else:
            print(emulator.port, flush=True)
        print_note("{board} with {sensor}, on {runtime}".format(**facts))
        print_note("reach it with --port emulator; Ctrl-C stops it.")
        for t_s, action in actions:
            emulator.run(t_s - emulator.time_s)
            action()
        while True:
            emulator.run(3600)

"""Stop the firmware, check each part from the REPL, and see that the firmware starts again."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from mpremote.transport import TransportExecError
from mpremote.transport_serial import SerialTransport

from capnofw import VERSION
from capnofw.storage.settings import FILE as SETTINGS
from capnofw.storage.settings import Settings
from capnokit.device.client import Handheld, wait_for_handheld
from capnokit.device.connection import LinkLost
from capnokit.device.flash import require_micropython
from capnokit.device.repl import raw_repl, restart
from capnokit.doctor import controls
from capnokit.doctor.bench import Bench
from capnokit.doctor.bus import check_bus
from capnokit.doctor.controls import Builder
from capnokit.doctor.finding import Finding
from capnokit.doctor.sensor import check_sensor
from capnokit.errors import CapnoError

_SENSOR_START_S = 15
_SENSOR_STATES = {
    "warming": "It is warming up, which takes up to 2 min.",
    "zeroing": "It is zeroing. Keep it in fresh air.",
    "zero_needed": "It asks for a zero: in fresh air, run capno config --zero.",
    "check_line": "It reports a blocked line or a dirty adapter. Clean or replace that.",
}


def examine(
    port: str | None = None, *, builder: Builder | None = None, timeout_s: float = 30.0
) -> Iterator[Finding]:
    """Yield a finding for each part. Monitoring stops meanwhile; nothing stored is changed.

    Without a `builder` to press keys, look and listen, those parts are left unchecked.
    """
    found: dict[str, Finding] = {}
    with raw_repl(port, timeout_s, "capno doctor") as repl:
        try:
            for finding in _check_parts(repl, builder):
                found[finding.part] = finding
                yield finding
        finally:
            restart(repl)
    working = {part for part, finding in found.items() if finding.state == "ok"}
    # With the OK key down it starts in safe mode.
    if {"MicroPython", "board"} <= working and found["OK key"].code != "stuck":
        yield from _check_firmware(port, timeout_s, "sensor" in working)
        if "display" in working and builder:
            yield _check_picture(builder)


def _check_parts(repl: SerialTransport, builder: Builder | None) -> Iterator[Finding]:
    repl.exec("import os, sys")
    version, platform = repl.eval("(sys.implementation.version[:3], sys.platform)")
    try:
        name = require_micropython(repl.device_name, version)
        yield Finding("MicroPython", "ok", "ok", f"{name} for {platform}")
    except CapnoError as error:
        yield Finding("MicroPython", "fault", "too_old", error.cause, error.remedy)
        return
    names = repl.eval("os.listdir()")
    flash = f"Run capno flash --board {'pico' if platform == 'rp2' else platform}."
    if not {"main.py", "capnofw"} <= set(names):
        yield Finding("board", "fault", "not_flashed", "the firmware is not installed", flash)
        return
    try:
        bench = Bench(repl, platform)
    except TransportExecError as error:
        detail = f"its board file fails ({str(error).strip().splitlines()[-1]})"
        yield Finding("board", "fault", "board_file", detail, flash)
        return
    yield Finding("board", "ok", "ok", str(bench.call("(lambda: parts.name)")))
    settings = _settings(bytes(repl.fs_readfile(SETTINGS)) if SETTINGS in names else None)
    yield from check_bus(bench, settings)
    yield check_sensor(bench, settings.values["sensor"])
    yield controls.check_battery(bench)
    yield from controls.check_keys(bench, builder)
    yield from controls.check_lights(bench, builder)
    yield controls.check_sounder(bench, builder)
    if "crash.log" in names:
        last = bytes(repl.fs_readfile("crash.log")).decode(errors="replace").strip()
        detail = f"ends with: {last.splitlines()[-1] if last else ''}"
        remedy = "In safe mode, mpremote cat crash.log shows it; mpremote rm clears it."
        yield Finding("crash log", "warning", "crashed", detail, remedy)


def _settings(stored: bytes | None) -> Settings:
    with tempfile.TemporaryDirectory() as scratch:
        if stored is not None:
            Path(scratch, SETTINGS).write_bytes(stored)
        return Settings(scratch + "/")


def _check_firmware(port: str | None, timeout_s: float, with_sensor: bool) -> Iterator[Finding]:
    try:
        handheld = wait_for_handheld(port, timeout_s)
    except LinkLost:
        remedy = "Run capno flash again. mpremote cat crash.log shows any error."
        yield Finding("firmware", "fault", "not_starting", "does not start", remedy)
        return
    with handheld:
        running, problems = handheld.info["firmware"], handheld.info["problems"]
        if problems:
            remedy = "capno flash puts the models back, and capno config saves new settings."
            yield Finding("firmware", "fault", "damaged", "; ".join(problems), remedy)
        elif running != VERSION:
            detail = f"is {running}, and these tools are {VERSION}"
            yield Finding("firmware", "warning", "other_version", detail, "Run capno flash.")
        else:
            yield Finding("firmware", "ok", "ok", f"{running} is monitoring again")
        if with_sensor:
            yield _check_measuring(handheld)


def _check_measuring(handheld: Handheld) -> Finding:
    deadline = time.monotonic() + _SENSOR_START_S
    while handheld.status()["sensor_state"] == "starting" and time.monotonic() < deadline:
        time.sleep(0.25)
    time.sleep(1.2)  # A Capnostat sends its status once a second.
    state = handheld.status()["sensor_state"]
    if state == "ok":
        return Finding("measuring", "ok", "ok", "the sensor is set up, and sends CO2")
    remedy = _SENSOR_STATES.get(state, "Measure its supply while it runs: it may sag under load.")
    passing = state in ("warming", "zeroing")
    detail = f"the sensor gives no CO2 ({state})"
    return Finding("measuring", "warning" if passing else "fault", state, detail, remedy)


def _check_picture(builder: Builder) -> Finding:
    answer = builder.choose("Does the display show clean text and numbers?", ("yes", "no"))
    if answer is None:
        return controls.unseen("picture", "was drawn")
    if answer == "yes":
        return Finding("picture", "ok", "ok", "is clean")
    remedy = "It must be a 128 x 64 SSD1306. Many 1.3-inch modules have an SH1106, which is not."
    return Finding("picture", "fault", "garbled", "is dark or garbled", remedy)

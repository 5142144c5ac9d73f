"""The I2C bus, and the display, barometer and clock on it."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from capnofw.drivers import bmp280, ds3231
from capnofw.storage.settings import RANGES, Settings
from capnokit.doctor.bench import Bench
from capnokit.doctor.finding import Finding

_DISPLAY, _OTHER_DISPLAY = 0x3C, 0x3D
_BAROMETERS = (0x76, 0x77)
_CHIP_ID = 0xD0
# With SDA held low, every address seems to answer.
_TOO_MANY_PARTS = 20
_PA_PER_MMHG = 133.322
_CLOCK_SLACK_S = 120


def check_bus(bench: Bench, settings: Settings) -> Iterator[Finding]:
    found = bench.call("parts.i2c.scan")
    if not 0 < len(found) < _TOO_MANY_PARTS:
        yield _dead_bus(bench)
        yield Finding("display", "unchecked", "bus_dead", "nothing on the bus answers")
        yield _without_barometer(settings)
        return
    yield Finding("I2C bus", "ok", "ok", "answers at " + ", ".join(f"{a:02X}" for a in found))
    yield _display(bench, found)
    yield _barometer(bench, found, settings)
    yield _clock(bench, found)


def _wires(bench: Bench) -> str:
    sda, scl = bench.pins.get("sda", "its pin"), bench.pins.get("scl", "its pin")
    return f"SDA goes to {sda}, SCL to {scl}"


def _dead_bus(bench: Bench) -> Finding:
    if "sda" in bench.pins and "scl" in bench.pins:
        for role in ("sda", "scl"):
            if bench.call("share_high", role, True) < 0.5:
                detail = f"{role.upper()} ({bench.pins[role]}) is held low"
                remedy = (
                    "Look for a short to ground, or a module without power. "
                    "Take the modules off one at a time."
                )
                return Finding("I2C bus", "fault", "stuck", detail, remedy)
        if bench.call("scan_swapped"):
            remedy = f"Swap them: {_wires(bench)}."
            return Finding("I2C bus", "fault", "swapped", "SDA and SCL are swapped", remedy)
    remedy = f"Check that the display has 3.3 V and ground, and that {_wires(bench)}."
    return Finding("I2C bus", "fault", "empty", "no part answers", remedy)


def _display(bench: Bench, found: list[int]) -> Finding:
    if _DISPLAY in found:
        return Finding("display", "ok", "ok", "answers at 3C")
    if _OTHER_DISPLAY in found:
        remedy = "Move the address resistor on its back to 3C, which is often printed as 0x78."
        return Finding("display", "fault", "wrong_address", "answers at 3D, not 3C", remedy)
    remedy = f"Check its 3.3 V and ground, whose order differs by module, and that {_wires(bench)}."
    return Finding("display", "fault", "missing", "does not answer", remedy)


def _barometer(bench: Bench, found: list[int], settings: Settings) -> Finding:
    address = next((address for address in _BAROMETERS if address in found), None)
    if address is None:
        return _without_barometer(settings)
    bus: Any = bench
    bmp280.pressure_pa(bus, address)  # starts a reading
    time.sleep(0.05)
    pressure_pa = bmp280.pressure_pa(bus, address)
    _, lowest, highest = RANGES["pressure_mmhg"]
    if pressure_pa is not None and lowest <= pressure_pa / _PA_PER_MMHG <= highest:
        return Finding("barometer", "ok", "ok", f"reads {pressure_pa / _PA_PER_MMHG:.0f} mmHg")
    chip = bench.readfrom_mem(address, _CHIP_ID, 1)[0]
    detail = f"the part at {address:02X} (chip id {chip:02X}) gives no usable pressure"
    remedy = "Fit a BMP280 or a BME280 (a BMP180 will not do), or take it off and set the pressure."
    return Finding("barometer", "fault", "unusable", detail, remedy)


def _without_barometer(settings: Settings) -> Finding:
    pressure_mmhg = settings.values["pressure_mmhg"]
    if settings.pressure_given or pressure_mmhg != RANGES["pressure_mmhg"][0]:
        detail = f"none answers; the pressure is set to {pressure_mmhg} mmHg"
        return Finding("barometer", "ok", "not_fitted", detail)
    detail = "none answers, and the pressure was never set, so sea level is assumed"
    remedy = (
        "Above sea level that makes CO2 wrong. Fit a BMP280, or give the local pressure "
        "(not the forecast's sea-level figure) with: capno config pressure_mmhg=760"
    )
    return Finding("barometer", "warning", "pressure_never_set", detail, remedy)


def _clock(bench: Bench, found: list[int]) -> Finding:
    if ds3231.ADDRESS not in found:
        return Finding("clock", "ok", "not_fitted", "none answers; a computer can date recordings")
    bus: Any = bench
    unix_s = ds3231.read(bus)
    if unix_s is None:
        remedy = "Run capno config --clock. If it forgets again, replace its coin cell."
        return Finding("clock", "warning", "not_set", "has stopped, or was never set", remedy)
    shown = f"reads {datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M} UTC"
    if abs(unix_s - time.time()) > _CLOCK_SLACK_S:
        detail = f"{shown}, unlike this computer"
        return Finding("clock", "warning", "wrong", detail, "Run capno config --clock.")
    return Finding("clock", "ok", "ok", shown)

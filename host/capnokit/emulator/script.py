"""What can be done to an emulated handheld, and the short texts that schedule it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from capnokit.errors import CapnoError

KEYS = ("left", "ok", "right")
PRESS_S = 0.12

FAULTS = {
    "sensor_unplugged": "the sensor has no power and sends nothing",
    "corrupt_bytes": "this share of the sensor's bytes has a bit flipped",
    "drop_bytes": "this share of the sensor's bytes is lost",
    "sensor_clock": "the sensor runs fast by this many percent, or slow if negative",
    "sensor_misconfigured": "another host left the sensor with other settings; resets the board",
    "zero_drift": "the sensor reads high by this many mmHg, until it is zeroed",
    "check_line": "a Capnostat reports a blocked line or a dirty adapter",
    "zero_needed": "a Capnostat asks for a zero, until it gets one",
    "sensor_warming": "a Capnostat reports that it is warming up",
    "sensor_fault": "a Capnostat reports a hardware fault",
    "low_pressure": "ambient pressure is this many mmHg",
    "barometer_missing": "the BMP280 does not answer",
    "clock_cell_flat": "a DS3231 has stopped and lost the time, which shows at the next start",
    "display_missing": "the display does not answer",
    "battery_low": "the cell is at this many mV; 0 for none fitted",
    "storage_full": "another file takes up the free flash",
    "slow_flash": "a flash erase takes this many ms, which can overflow an ESP32's UART",
    "flash_failure": "every flash write fails",
    "power_cut": "power is lost and comes back: now, or in the middle of the Nth flash write",
    "damaged_settings": "the settings file is cut short; resets the board",
    "damaged_model": "both model files are cut short; resets the board",
    "crash": "the main loop raises an exception",
    "hang": "the main loop stops, until the watchdog resets the board",
    "usb_unplugged": "the USB cable is out",
    "sensor_crossed": "the sensor's TX and RX are swapped",
    "sensor_deaf": "the wire to the sensor's RX is off",
    "sensor_inverted": "the sensor has RS-232's inverted levels",
    "sensor_baud": "the sensor runs at this baud rate",
    "sensor_other_protocol": "the sensor speaks the Phasein protocol",
    "i2c_swapped": "SDA and SCL are swapped",
    "i2c_stuck": "SDA is shorted to ground",
    "display_address": "the display is at address 3D",
    "keys_swapped": "the left and right keys are swapped",
    "lights_swapped": "the two LEDs are swapped",
    "sounder_missing": "the sounder is not connected",
}
# Default, lowest and highest.
AMOUNTS = {
    "corrupt_bytes": (0.002, 0, 1),
    "drop_bytes": (0.002, 0, 1),
    "sensor_clock": (1, -10, 10),
    "zero_drift": (3, -50, 50),
    "low_pressure": (600, 400, 850),
    "battery_low": (3450, 0, 6600),
    "slow_flash": (400, 1, 2000),
    "sensor_baud": (57600, 300, 1_000_000),
    "power_cut": (0, 0, 1_000_000),
}
_CAPNOSTAT_ONLY = ("check_line", "zero_needed", "sensor_warming", "sensor_fault")

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ENTRY = re.compile(rf"(\w+)(?:=(-?(?:{_NUMBER})))?(?:@({_NUMBER})(?:-({_NUMBER}))?)?")


@dataclass(frozen=True)
class Entry:
    """NAME[=AMOUNT][@START[-END]], with times in seconds from the first sample."""

    name: str
    amount: float | None
    start_s: float | None
    end_s: float | None


def parse_faults(texts: Iterable[str]) -> list[Entry]:
    entries = [_parse(text, "sensor_unplugged@30-45 or corrupt_bytes=0.01") for text in texts]
    for entry in entries:
        fault_amount(entry.name, entry.amount)
    return entries


def parse_keys(texts: Iterable[str]) -> list[Entry]:
    entries = []
    for text in texts:
        entry = _parse(text, "right@30, or ok@30-32 to hold the key")
        check_key(entry.name)
        if entry.start_s is None or entry.amount is not None:
            raise CapnoError(text, "does not say when to press", "Write it like right@30.")
        entries.append(
            Entry(entry.name, None, entry.start_s, entry.end_s or entry.start_s + PRESS_S)
        )
    return entries


def check_key(key: str) -> None:
    if key not in KEYS:
        raise CapnoError(key, "is not a key", f"Choose one of: {', '.join(KEYS)}.")


def fault_amount(name: str, amount: float | None, sensor: str = "capnostat") -> float:
    """Check a fault and its amount, and return the latter or its default."""
    if name not in FAULTS:
        raise CapnoError(name, "is not a known fault", f"Choose one of: {', '.join(FAULTS)}.")
    if name in _CAPNOSTAT_ONLY and sensor != "capnostat":
        remedy = "Choose another fault, or the capnostat."
        raise CapnoError(name, f"cannot be reported by a {sensor}", remedy)
    if name not in AMOUNTS:
        if amount is not None:
            raise CapnoError(name, "takes no amount", "Leave the amount out.")
        return 1
    default, lowest, highest = AMOUNTS[name]
    if amount is None:
        return default
    if not lowest <= amount <= highest:
        raise CapnoError(name, f"cannot be {amount:g}", f"Give {lowest} to {highest}.")
    return amount


def _parse(text: str, example: str) -> Entry:
    match = _ENTRY.fullmatch(text.strip())
    numbers = [None if n is None else float(n) for n in match.groups()[1:]] if match else []
    if not match or math.inf in numbers:
        raise CapnoError(text, "is not understood", f"Write it like {example}.")
    entry = Entry(match[1], *numbers)
    if entry.start_s is not None and entry.end_s is not None and entry.end_s <= entry.start_s:
        raise CapnoError(text, "ends before it starts", "Give the start first.")
    return entry

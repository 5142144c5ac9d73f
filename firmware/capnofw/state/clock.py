"""Set the time of day, and give their dates to the recordings made since power-on."""

import json
import os

from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.storage.recorder import NOTE_BLOCK, write_block

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.state.device import Device

_AS_GOOD_S = const(2)


def set_clock(device: "Device", unix_s: int) -> "Iterator[bool]":
    """Yields between flash writes. Raises ValueError if a clock chip did not take the time."""
    before_s, power_on_s = device.power_on_s, unix_s - device.uptime_s()
    device.power_on_s = power_on_s
    recorder = device.recorder
    if before_s is None or abs(power_on_s - before_s) > _AS_GOOD_S:
        for number, began_s in list(recorder.began_s.items()):
            if recorder.active and number == recorder.number:
                recorder.began_at(began_s, power_on_s + began_s)
            else:
                add_date(recorder.path_of(number), power_on_s + began_s)
            yield True
    if device.clock_bus:
        try:
            borrow("drivers", "ds3231").write(device.clock_bus, power_on_s + device.uptime_s())
        except OSError:
            raise ValueError("the clock chip does not answer, so the time lasts until power-off")


def add_date(path: str, unix_s: int) -> None:
    """Only appends. A power cut or a full flash leaves the recording as it was."""
    try:
        os.stat(path)  # One that has been deleted must not come back.
        with open(path, "ab") as file:
            write_block(file, NOTE_BLOCK, 0, json.dumps({"clock_s": unix_s}).encode())
    except OSError:
        pass

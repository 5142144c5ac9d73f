"""Build the device's state and the first case. In memory only while the handheld starts."""

import json
import sys

from capnofw.clinical.monitor import Monitor
from capnofw.dsp.records import Breath, Window
from capnofw.models.model import Model, ModelError
from capnofw.ondemand import borrow
from capnofw.state.case import Case
from capnofw.state.device import Device
from capnofw.storage.recorder import Recorder
from capnofw.storage.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.app.hardware import Board
    from capnofw.drivers.sensor import Sensor

# In 1.26.0 a write to an unplugged Pico's USB never returns. Before it, fonts cannot be drawn.
OLDEST_MICROPYTHON = (1, 26, 1)
# Written by `capno flash`. docs/formats.md describes it.
_BUILD = "capnofw/build.json"


def first_case(board: "Board", restarted: "str | None", now_ms: int) -> Case:
    python = sys.implementation
    if python.name == "micropython" and python.version[:3] < OLDEST_MICROPYTHON:
        raise OSError("needs MicroPython %d.%d.%d or later" % OLDEST_MICROPYTHON)
    settings = Settings()
    values = settings.values
    sensor = _open_sensor(board, values["sensor"], values["pressure_mmhg"], now_ms)
    device = Device(board.name, settings, sensor, Recorder(sensor.rate_hz))
    try:
        with open(_BUILD) as file:
            build = json.load(file)
        device.build, named = build["checksum"], build["models"]
    except (OSError, ValueError, KeyError, TypeError):
        named = {}
    quality = _load_model(device, "quality", Window.FIELDS, named)
    obstruction = _load_model(device, "obstruction", Breath.FIELDS, named)
    severity = _load_model(device, "severity", Breath.FIELDS, named)
    case = Case(device, Monitor(device.rate_hz, values, quality, obstruction, None, severity))
    # After a power-off it may be anybody, and no code is better than the last patient's.
    if restarted:
        case.subject = device.recorder.subject
    else:
        device.recorder.set_subject(None)
    _read_clock(device, board)
    return case


def tell_problems(device: Device, restarted: "str | None", during_alarm: bool) -> None:
    if during_alarm:
        device.tell("Restarted during an alarm. Check the patient.")
    if restarted:
        device.tell("Restarted after a fault (%s). See crash.log." % restarted)
    if device.settings.problem:
        device.tell(device.settings.problem + ". Check the limits, then save one.")
    if device.model_error:
        device.tell(device.model_error)


def _open_sensor(board: "Board", kind: str, pressure_mmhg: int, now_ms: int) -> "Sensor":
    """Only the fitted sensor's driver takes up memory."""
    if kind == "capnostat":
        from capnofw.drivers.capnostat import Capnostat

        return Capnostat(board.open_uart(19200), 100, pressure_mmhg, now_ms)
    from capnofw.drivers.sprintir import SprintIR

    baud, rate_hz = (38400, 50) if kind == "sprintir-r" else (9600, 20)
    return SprintIR(board.open_uart(baud), rate_hz, pressure_mmhg, now_ms)


def _load_model(
    device: Device, task: str, fields: "tuple[str, ...]", named: "dict[str, Any]"
) -> "Model | None":
    try:
        model: Model = borrow("models", "loader").load(task, fields)
    except ModelError as error:
        if task != "severity" or str(error) != "missing":  # None is shipped.
            device.refuse_model(task, str(error))
        return None
    # Names are filed under the seal, so a model that was copied in later cannot inherit one.
    device.models[task] = named.get(model.checksum) or {"name": None, "checksum": model.checksum}
    return model


def _read_clock(device: Device, board: "Board") -> None:
    try:
        device.power_on_s = borrow("drivers", "ds3231").read(board.i2c)
        device.clock_bus = board.i2c
    except OSError:
        pass

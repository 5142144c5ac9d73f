"""The instrument's own state: what stays the same from one patient to the next."""

from capnofw.compat import const
from capnofw.drivers.battery import Battery
from capnofw.ondemand import borrow
from capnofw.state.fresh_air import FreshAir
from capnofw.storage import bootlog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from machine import I2C

    from capnofw.drivers.sensor import Sensor
    from capnofw.storage.recorder import Recorder
    from capnofw.storage.settings import Settings

_TICKS_PER_S = const(4)
# Long enough for a host to have its reply.
_STOP_TICKS = const(2)


class Device:
    """`ticks` are quarter seconds since power-on. `tell` puts a sentence on the screen."""

    def __init__(
        self, board: str, settings: "Settings", sensor: "Sensor", recorder: "Recorder"
    ) -> None:
        self.board = board
        self.settings = settings
        self.sensor = sensor
        self.rate_hz = sensor.rate_hz
        self.recorder = recorder
        self.battery = Battery()
        self.battery_percent: "int | None" = None
        self.fresh_air = FreshAir()
        self.tell: "Callable[[str], None]" = print
        self.pressure_mmhg: int = settings.values["pressure_mmhg"]
        self.measured_mmhg = self.technical = self.ticks = self.stop_ticks = 0
        self.next_boot = ""
        # The checksum of the firmware's source, and by task each model's name and checksum.
        self.build: "str | None" = None
        self.models: "dict[str, Any]" = {}
        self.model_error: "str | None" = None
        self.zeroing: "Iterator[bool] | None" = None
        self.zeroed: "bool | None" = None  # the last zero's outcome, once it is known
        self.power_on_s: "int | None" = None  # Unix time
        self.clock_bus: "I2C | None" = None  # if a DS3231 is on it

    def uptime_s(self) -> int:
        return self.ticks // _TICKS_PER_S

    def clock_s(self) -> "int | None":
        return None if self.power_on_s is None else self.power_on_s + self.uptime_s()

    def change_settings(self, changes: "dict[str, Any]") -> None:
        """Raises ValueError or OSError, with nothing changed. Another sensor means a restart."""
        values = self.settings.values
        sensor = values["sensor"]
        self.settings.change(changes)
        self.recorder.note({"settings": values})
        self.set_pressure(self.measured_mmhg)
        if sensor != values["sensor"]:
            self.stop_ticks = _STOP_TICKS

    def set_pressure(self, measured_mmhg: int) -> None:
        """With 0 for no barometer, the setting applies."""
        self.measured_mmhg = measured_mmhg
        pressure_mmhg = measured_mmhg or self.settings.values["pressure_mmhg"]
        if pressure_mmhg != self.pressure_mmhg:
            self.pressure_mmhg = pressure_mmhg
            self.sensor.set_pressure(pressure_mmhg)

    def refuse_model(self, task: str, reason: str) -> str:
        self.models.pop(task, None)
        text = "The %s model is refused: %s." % (task, reason)
        self.model_error = self.model_error + " " + text if self.model_error else text
        return text

    def zero(self, force: bool = False) -> "str | None":
        """Start zeroing in fresh air, or return why not."""
        refusal: str | None = borrow("state", "zeroing").start(self, force)
        return refusal

    def enter_repl(self) -> None:
        """Reset into the REPL, with no watchdog."""
        # At once: a host that has its reply may reset an ESP32 just by closing the port.
        self.recorder.stop()
        bootlog.leave_note("repl")
        self.next_boot = "repl"
        self.stop_ticks = _STOP_TICKS

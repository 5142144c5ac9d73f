"""Virtual time, and the parts around the processor, which outlive its resets.

Code takes no time. Time passes while the firmware sleeps, or waits for the I2C bus or the flash.
"""

from binascii import b2a_base64

from .bmp280_twin import BMP280Twin
from .flash import PowerLost
from .sensor_line import SensorLine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ds3231_twin import DS3231Twin

TICKS_PERIOD = 1 << 30
_FIRST_WRAP_MS = 30_000
_ERASE_MS = 45  # typical of a W25Q16JV
_ESP32_TICK_US = 10_000
_PAGE_US = 400
_NEVER = 1 << 61


class World:
    """`pause` is called when time reaches `pause_us`, and `emit` takes news for the host."""

    def __init__(
        self, port: str, emit: "Callable[[str, Any], None]", pause: "Callable[[], None]"
    ) -> None:
        self.port = port
        self.emit = emit
        self.now_us = 0
        self.pause_us = 0
        self.faults: "dict[str, float]" = {}
        self.line = SensorLine("capnostat", self.faults)
        self.barometer = BMP280Twin()
        self.clock: "DS3231Twin | None" = None
        self.wiring: "dict[str, int]" = {}
        self.pressed: "list[str]" = []
        self.usb_in = b""
        self.usb_out = b""
        self.usb_room = 0
        self.usb_unsent = 0  # bytes written since the cable came out
        self.spun_us = 0  # spent in a busy wait, where the code had asked to sleep
        self._display_traffic = bytearray()
        self._pause = pause
        self.observe: "Callable[[], None]" = lambda: None
        self.reset_processor("power")

    def reset_processor(self, cause: str) -> None:
        self.reset_cause = cause
        self.halted: "str | None" = None
        self.in_firmware = False
        self.interrupt_character = 3
        self.watchdog_us = _NEVER
        self.levels: "dict[int, int]" = {}
        self.tone_hz = 0
        self.line.open(0, 0)
        # The clock starts near its end, so that every run crosses the wrap.
        self._ticks_offset_ms = TICKS_PERIOD - _FIRST_WRAP_MS - self.now_us // 1000

    def halt(self, cause: str) -> None:
        """Unwind the running code. If it survives that, it is halted again when it next waits."""
        self.halted = self.halted or cause
        raise PowerLost

    def driven(self, gpio: int) -> "int | None":
        """The level at which some part holds an input, if any does."""
        faults, wiring = self.faults, self.wiring
        for key in self.pressed:
            if "keys_swapped" in faults:
                key = {"left": "right", "right": "left"}.get(key, key)
            if wiring.get(key) == gpio:
                return 0
        if not faults.get("sensor_unplugged") and gpio == wiring.get(
            "tx" if "sensor_crossed" in faults else "rx"
        ):
            return int("sensor_inverted" not in faults)
        return 0 if "i2c_stuck" in faults and gpio == wiring.get("sda") else None

    def lit(self, colour: str) -> bool:
        if "lights_swapped" in self.faults:
            colour = "red" if colour == "yellow" else "yellow"
        return bool(self.levels.get(self.wiring.get(colour, -1)))

    def ticks_ms(self) -> int:
        return (self.now_us // 1000 + self._ticks_offset_ms) % TICKS_PERIOD

    def ticks_us(self) -> int:
        return self.now_us % TICKS_PERIOD

    def delay_ms(self, duration_ms: int) -> None:
        """`time.sleep_ms`. An ESP32 sleeps whole ticks only, and spins through the rest."""
        self.sleep_ms(duration_ms)
        if self.port == "esp32" and duration_ms > 0:
            self.spun_us += min(1000 * duration_ms, self.now_us % _ESP32_TICK_US or _ESP32_TICK_US)

    def await_usb(self, timeout_ms: int) -> None:
        """Sleep until a byte comes. An ESP32 notices a timeout only at its next tick."""
        end_us = self.now_us + 1000 * timeout_ms
        if self.port == "esp32":
            end_us += -end_us % _ESP32_TICK_US
        self._sleep_until(end_us, True)

    def sleep_ms(self, duration_ms: int) -> None:
        self._sleep_until(self.now_us + 1000 * duration_ms, False)

    def _sleep_until(self, end_us: int, or_usb: bool) -> None:
        self.observe()
        while end_us >= self.pause_us and end_us < self.watchdog_us and not self.halted:
            self.now_us = max(self.now_us, self.pause_us)
            self.line.catch_up(self.now_us)
            self._pause()
            if "hang" in self.faults:
                end_us = max(end_us, self.pause_us)
            elif or_usb and self.usb_in:
                end_us = self.now_us
        self.now_us = min(end_us, max(self.now_us, self.watchdog_us))
        if self.halted or end_us >= self.watchdog_us:
            self.halt("watchdog")

    def flash_busy(self, pages: int) -> None:
        """Interrupts are off meanwhile, so without DMA the UART keeps only what its FIFO can."""
        self.line.catch_up(self.now_us)
        self.now_us += pages * _PAGE_US or int(1000 * self.faults.get("slow_flash", _ERASE_MS))
        self.line.catch_up(self.now_us, 128 if self.port == "esp32" else 32)

    def to_display(self, data: bytes) -> None:
        traffic = self._display_traffic
        traffic.append(len(data) >> 8)
        traffic.append(len(data) & 0xFF)
        traffic.extend(data)
        if len(traffic) > 1500:
            self.flush_display()

    def flush_display(self) -> None:
        if self._display_traffic:
            self.emit("display", b2a_base64(self._display_traffic).decode())
            self._display_traffic = bytearray()

"""MicroPython's `machine` module, as far as board files use it, wired to the simulated parts.

A pin that the chip cannot use in that way is refused, as it would be on the board.
"""

from . import fake_rp2
from .bmp280_twin import ADDRESS as BAROMETER
from .ds3231_twin import ADDRESS as CLOCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .world import World

world: "World" = None  # type: ignore[assignment]  # set before any board file is imported

PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3
mem32 = fake_rp2.mem32

_DISPLAY = 0x3C
_ENODEV = 19
_FULL_CELL_MV = 4000
_START_UP_US = 300_000
_ESP32_PINS = (0, 1, 2, 3, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
_ESP32_INPUTS = (34, 35, 36, 39)


def reset() -> None:
    world.halt("reset")


def soft_reset() -> None:
    world.halt("soft")


def reset_cause() -> int:
    if world.reset_cause == "reset" and world.port == "esp32":
        return HARD_RESET
    # An RP2040 resets itself by means of the watchdog.
    return WDT_RESET if world.reset_cause in ("reset", "watchdog") else PWRON_RESET


def unique_id() -> bytes:
    return b"emulated"


def freq() -> int:
    return 160_000_000 if world.port == "esp32" else 125_000_000


def idle() -> None:
    world.sleep_ms(1)


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2

    def __init__(self, gpio: int, mode: int = 0, pull: int = 0, *, value: int = 0) -> None:
        usable = _ESP32_PINS if mode or pull else _ESP32_PINS + _ESP32_INPUTS
        _require(gpio in (usable if world.port == "esp32" else range(30)), "invalid pin")
        self.gpio = gpio
        self.init(mode, pull)
        self.value(value)

    def init(self, mode: int, pull: int = 0) -> None:
        self._output = mode == Pin.OUT
        self._at_rest = int(pull == Pin.PULL_UP)

    def __repr__(self) -> str:
        return ("Pin(%d)" if world.port == "esp32" else "Pin(GPIO%d)") % self.gpio

    def value(self, level: "int | None" = None) -> "int | None":
        if level is not None:
            if self._output:
                world.levels[self.gpio] = int(bool(level))
            return None
        if self._output:
            return world.levels[self.gpio]
        driven = world.driven(self.gpio)
        return self._at_rest if driven is None else driven

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class UART:
    INV_TX, INV_RX = 1, 2

    def __init__(
        self,
        unit: int,
        baudrate: int,
        *,
        tx: Pin,
        rx: Pin,
        rxbuf: int = 256,
        txbuf: int = 256,
        invert: int = 0,
    ) -> None:
        if world.port == "rp2":
            fake_rp2.start_uart(unit)
            _require(tx.gpio % 4 == 0 and (tx.gpio + 4) // 8 % 2 == unit, "bad TX pin")
            _require(rx.gpio % 4 == 1 and (rx.gpio + 4) // 8 % 2 == unit, "bad RX pin")
        world.wiring.update({"tx": tx.gpio, "rx": rx.gpio})
        self._line = world.line
        self._line.catch_up(world.now_us)
        self._line.open(baudrate, rxbuf, invert == UART.INV_TX | UART.INV_RX)

    def any(self) -> int:
        line = self._line
        if line.next_us <= world.now_us:
            line.catch_up(world.now_us)
        return len(line.received)

    def readinto(self, buffer: bytearray) -> "int | None":
        if len(self._line.received) < len(buffer):
            self.any()
        received = self._line.received
        data = received[: len(buffer)]
        count = len(data)
        buffer[:count] = data
        self._line.received = received[count:]
        return count or None

    def read(self, count: int = 4096) -> "bytes | None":
        buffer = bytearray(min(count, self.any()))
        return bytes(buffer) if self.readinto(buffer) else None

    def write(self, data: bytes) -> int:
        self._line.catch_up(world.now_us)
        self._line.send(bytes(data))
        return len(data)


class I2C:
    def __init__(self, unit: int, *, sda: Pin, scl: Pin, freq: int = 400_000) -> None:
        if world.port == "rp2":
            _require(sda.gpio % 4 == 2 * unit, "bad SDA pin")
            _require(scl.gpio % 4 == 2 * unit + 1, "bad SCL pin")
        self.sda, self.scl = sda, scl
        self._byte_us = 9_000_000 // freq + 1

    def scan(self) -> "list[int]":
        faults = world.faults
        if "i2c_stuck" in faults:
            return list(range(0x08, 0x78))  # A low SDA reads as an acknowledgement.
        if not self._connected():
            return []
        display = _DISPLAY + ("display_address" in faults)
        parts = ((display, "display_missing"), (BAROMETER, "barometer_missing"))
        found = [address for address, fault in parts if fault not in faults]
        return sorted(found + [CLOCK]) if world.clock else found

    def _connected(self) -> bool:
        as_drawn = self.sda.gpio == world.wiring.get("sda", self.sda.gpio)
        return as_drawn != ("i2c_swapped" in world.faults) and "i2c_stuck" not in world.faults

    def _transfer(self, answers: bool, count: int) -> None:
        answers = answers and self._connected()
        world.now_us += self._byte_us * (1 + count * answers)
        if not answers:
            raise OSError(_ENODEV)

    def writeto(self, address: int, data: bytes) -> int:
        there = "display_missing" not in world.faults and "display_address" not in world.faults
        self._transfer(address == _DISPLAY and there, len(data))
        world.to_display(data)
        return len(data)

    def writevto(self, address: int, pieces: "list[bytes]") -> int:
        return self.writeto(address, b"".join([bytes(piece) for piece in pieces]))

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self._transfer(address != _DISPLAY and address in self.scan(), 2 + count)
        if address == CLOCK and world.clock:
            return world.clock.read(register, count, world.now_us)
        return world.barometer.read(register, count)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._transfer(address != _DISPLAY and address in self.scan(), 1 + len(data))
        if address == CLOCK and world.clock:
            world.clock.write(register, data, world.now_us)
        else:
            world.barometer.write(register, data[0], world.line.ambient_mmhg())


class SoftI2C(I2C):
    """On any two pins."""

    def __init__(self, *, sda: Pin, scl: Pin, freq: int = 400_000) -> None:
        self.sda, self.scl = sda, scl
        self._byte_us = 9_000_000 // freq + 1


class ADC:
    """Reads half the cell's voltage."""

    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int = 0) -> None:
        usable = (32, 33) + _ESP32_INPUTS if world.port == "esp32" else range(26, 30)
        _require(pin.gpio in usable, "invalid pin")
        self._full_scale_uv = (3_100_000 if atten else 950_000) if world.port == "esp32" else 0
        world.wiring["battery"] = pin.gpio

    def read_uv(self) -> int:
        level_uv = int(500 * world.faults.get("battery_low", _FULL_CELL_MV))
        return min(level_uv, self._full_scale_uv or 3_300_000)

    def read_u16(self) -> int:
        return self.read_uv() * 65535 // (self._full_scale_uv or 3_300_000)


class PWM:
    def __init__(self, pin: Pin, *, freq: int = 1000, duty_u16: int = 0) -> None:
        self.gpio = pin.gpio
        self._hz = freq
        self.duty_u16(duty_u16)

    def freq(self, hz: int) -> None:
        _require(hz >= 8, "freq too small")
        self._hz = hz
        self.duty_u16(self._duty)

    def duty_u16(self, duty: int) -> None:
        self._duty = duty
        world.tone_hz = self._hz if duty and "sounder_missing" not in world.faults else 0


class WDT:
    """Once started, only a hard reset stops it."""

    def __init__(self, unit: int = 0, timeout: int = 5000) -> None:
        _require(world.port != "rp2" or timeout <= 8388, "timeout exceeds 8388")
        # Code takes no time here, but a firmware's start is slow enough to matter: it ends now.
        world.now_us += _START_UP_US
        self._timeout_us = 1000 * timeout
        world.watchdog_us = world.now_us + self._timeout_us

    def feed(self) -> None:
        world.observe()
        world.watchdog_us = world.now_us + self._timeout_us
        if "crash" in world.faults:
            del world.faults["crash"]
            raise RuntimeError("injected crash")


class RTC:
    """mpremote sets it; nothing reads it."""

    _set: "tuple[int, ...]" = (2021, 1, 1, 4, 0, 0, 0, 0)

    def datetime(self, value: "tuple[int, ...] | None" = None) -> "tuple[int, ...]":
        RTC._set = value or RTC._set
        return RTC._set

"""Sent to the board's REPL. It only measures: the host draws the conclusions."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

machine: "Any" = __import__("machine")
time: "Any" = __import__("time")
board: "Any" = __import__("board")

_LOOKS = 100
calls: "dict[str, Any]" = {}  # the arguments that the board file gives to I2C and UART
pins: "dict[str, Any]" = {}


class _Seen(Exception):
    pass


def _spy_on_i2c(*arguments: "Any", **options: "Any") -> "Any":
    calls["i2c"] = arguments, options
    return machine.I2C(*arguments, **options)


def _spy_on_uart(*arguments: "Any", **options: "Any") -> None:
    calls["uart"] = arguments, options
    raise _Seen  # before the board file hands the UART to DMA


def connect() -> "dict[str, str]":
    """Learn the pins by watching the board file, so that one written by a user needs no more."""
    global parts
    board.I2C, board.UART = _spy_on_i2c, _spy_on_uart
    parts = board.create()
    try:
        parts.open_uart(9600)
    except _Seen:
        pass
    for _, options in calls.values():
        pins.update({role: options[role] for role in ("sda", "scl", "tx", "rx") if role in options})
    pins.update(zip(("left", "ok", "right"), parts.keys))
    pins.update({"red": parts.red, "yellow": parts.yellow})
    return {role: repr(pin) for role, pin in pins.items()}


parts: "Any" = None


def share_high(role: str, pulled_up: bool) -> float:
    pin = pins[role]
    pin.init(machine.Pin.IN, machine.Pin.PULL_UP if pulled_up else machine.Pin.PULL_DOWN)
    high = 0
    for _ in range(_LOOKS):
        time.sleep_us(730)  # out of step with any sensor's packets
        high += pin.value()
    return high / _LOOKS


def scan_swapped() -> "Any":
    return machine.SoftI2C(scl=pins["sda"], sda=pins["scl"], freq=100_000).scan()


def converse(baud: int, inverted: bool, request: bytes, listen_ms: int) -> bytes:
    uart_type = machine.UART
    invert = uart_type.INV_TX | uart_type.INV_RX if inverted else 0
    unit = calls["uart"][0][0]
    uart = uart_type(unit, baudrate=baud, tx=pins["tx"], rx=pins["rx"], rxbuf=1024, invert=invert)
    time.sleep_ms(20)
    uart.read()
    if request:
        uart.write(request)
    time.sleep_ms(listen_ms)
    return bytes(uart.read() or b"")


def pressed() -> "list[str]":
    return [role for role in ("left", "ok", "right") if not pins[role].value()]


def await_press(timeout_ms: int, stuck: "list[str]") -> "list[str]":
    """Return the keys that go down, once they are up again."""
    seen: "list[str]" = []
    for _ in range(timeout_ms // 20):
        down = [role for role in pressed() if role not in stuck]
        if seen and not down:
            break
        seen += [role for role in down if role not in seen]
        time.sleep_ms(20)
    return seen


def battery_mv() -> "list[int]":
    readings = []
    for _ in range(10):
        time.sleep_ms(7)
        readings.append(parts.battery_mv())
    return readings

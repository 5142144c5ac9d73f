"""The parts that a board file hands to the firmware."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import I2C, PWM, Pin

    from capnofw.drivers.sensor import Serial


class Board:
    """`keys` are left, ok and right, and read 0 when pressed. `open_uart` takes the baud rate."""

    def __init__(
        self,
        name: str,
        open_uart: "Callable[[int], Serial]",
        i2c: "I2C",
        keys: "tuple[Pin, Pin, Pin]",
        red: "Pin",
        yellow: "Pin",
        speaker: "PWM",
        battery_mv: "Callable[[], int]",
    ) -> None:
        self.name = name
        self.open_uart = open_uart
        self.i2c = i2c
        self.keys = keys
        self.red = red
        self.yellow = yellow
        self.speaker = speaker
        self.battery_mv = battery_mv

    def darken(self) -> None:
        """Switch the display off: it keeps its last numbers through a crash and a reset."""
        try:
            self.i2c.writeto(0x3C, b"\x00\xae")
        except OSError:
            pass

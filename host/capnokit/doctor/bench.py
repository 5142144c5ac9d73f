"""The board on the bench: call on_board.py, and name its pins as its wiring diagram does."""

import ast
import re
from pathlib import Path
from typing import Any

from mpremote.transport_serial import SerialTransport

_SCRIPT = Path(__file__).with_name("on_board.py")


class Bench:
    """Also stands in for the board's I2C bus, so that the firmware's drivers can run here."""

    def __init__(self, repl: SerialTransport, platform: str) -> None:
        self._repl = repl
        repl.exec(_SCRIPT.read_text("utf-8"))
        prefix = "IO" if platform == "esp32" else "GP"
        self.pins = {
            role: prefix + number[0] if (number := re.search(r"\d+", text)) else f"the {role} pin"
            for role, text in self.call("connect").items()
        }

    def call(self, function: str, *arguments: Any) -> Any:
        printed = self._repl.exec(f"print(repr({function}(*{arguments!r})))")
        return ast.literal_eval(printed.decode().strip())

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return bytes(self.call("parts.i2c.readfrom_mem", address, register, count))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.call("parts.i2c.writeto_mem", address, register, data)

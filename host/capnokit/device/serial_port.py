"""Open and close a serial port without resetting the board.

An ESP32 resets whenever RTS is asserted and DTR is not. So DTR goes up first and comes down last,
which Windows does not see to by itself. Both stay up between, since a Pico speaks only with DTR.
"""

import os
from contextlib import suppress

import serial
from serial.tools import list_ports

_BAUD = 115200
_SILICON_LABS = 0x10C4


def open_port(path: str) -> serial.Serial:
    port = serial.Serial(None, _BAUD, timeout=0.05, write_timeout=2, exclusive=True)
    port.port = path
    if _raises_lines_apart(path):
        port.dtr = port.rts = False
        port.open()
        port.dtr = True
        port.rts = True
    else:
        port.open()
    return port


def close_port(port: serial.Serial) -> None:
    with suppress(OSError):  # A pseudo-terminal has no such lines, and a board may be gone.
        port.rts = False
        port.dtr = False
    port.close()


def _raises_lines_apart(path: str) -> bool:
    """Windows's driver for the CP210x does, the first time after power-on."""
    return _on_windows() and any(
        found.device.upper() == path.upper() and found.vid == _SILICON_LABS
        for found in list_ports.comports()
    )


def _on_windows() -> bool:
    return os.name == "nt"

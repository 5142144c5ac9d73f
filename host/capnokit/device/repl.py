"""A board at MicroPython's raw REPL, through mpremote."""

import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from struct import error as ShortReply

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from capnokit.device.client import Handheld
from capnokit.device.connection import LinkLost, NoAnswer
from capnokit.device.ports import find_port
from capnokit.errors import CapnoError

_RESET_S = 0.5
# The last two come from replies that stop half way.
_FAILURES = (TransportError, OSError, ShortReply, SyntaxError)
# Ctrl-C can land early in a slow boot, before main.py has taken down the last run's note. Left
# there, it would start the board in safe mode, or have our reset taken for the watchdog's.
_CLEAR_BOOT_NOTE = """
import os
if "boot.txt" in os.listdir():
    with open("boot.txt", "rb") as file:
        note = file.read(8)
    if note in (b"repl", b"running"):
        os.remove("boot.txt")
"""


@contextmanager
def raw_repl(
    port: str | None, timeout_s: float, command: str = "capno flash"
) -> Iterator[SerialTransport]:
    """Reach the REPL whether the board runs our firmware, another program or nothing."""
    # mpremote prints what it did not expect, which would spoil a command's output.
    with redirect_stdout(io.StringIO()):
        board = _enter(port, timeout_s)
    try:
        yield board
    except _FAILURES as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[-1]
        remedy = f"Run {command} again; recordings and settings are safe."
        raise CapnoError(board.device_name, f"{command} stopped ({reason})", remedy) from error
    finally:
        _close(board)


def restart(repl: SerialTransport) -> None:
    repl.exec(_CLEAR_BOOT_NOTE)
    # The pause lets the acknowledgement out before a Pico's port vanishes.
    repl.exec_raw_no_follow("import machine, time\ntime.sleep_ms(100)\nmachine.reset()")


def _enter(port: str | None, timeout_s: float) -> SerialTransport:
    path = find_port(port)
    deadline = time.monotonic() + timeout_s
    port_was_there = False
    while time.monotonic() < deadline:
        try:
            with Handheld(port, timeout_s=1) as handheld:
                port_was_there = True
                # The firmware ignores Ctrl-C, and its watchdog would reset in mid-upload.
                handheld.enter_repl()
        except NoAnswer as silence:
            port_was_there = True
            if board := _interrupt(silence.subject):
                return board
        except LinkLost:
            if not port_was_there:  # Otherwise it is resetting, which drops a Pico's port.
                raise
        time.sleep(_RESET_S)
    remedy = (
        "Install MicroPython from micropython.org/download if the board is new; "
        "otherwise hold the OK key while you switch it on, and try again."
    )
    raise CapnoError(path, "no MicroPython prompt answers", remedy)


def _interrupt(path: str) -> SerialTransport | None:
    board = None
    try:
        board = SerialTransport(path)
        board.serial.timeout = board.serial.write_timeout = 5
        board.enter_raw_repl(soft_reset=True, timeout_overall=3)
    except _FAILURES:
        if board:
            _close(board)
        return None
    return board


def _close(board: SerialTransport) -> None:
    with suppress(OSError):
        board.close()
    board.serial.close()

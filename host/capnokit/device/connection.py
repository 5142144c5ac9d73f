"""Requests and replies over a serial port, with retries."""

import errno
import os
import random
import re
import time
from typing import Any

from capnofw.link import frame
from capnokit.device.serial_port import close_port, open_port
from capnokit.errors import CapnoError

_RETRY_S = 0.5
_LONGEST_LINE = 4096
_REPLY = re.compile(rb"#\d<")
_REMEDIES = {
    "settings": "Nothing was changed; capno config lists the settings and their ranges.",
    "zero": "Zero only a warmed-up sensor, away from breath.",
    "clock": "Check the DS3231's wiring, and this computer's date.",
    "start": "Make room with capno download --delete.",
    "read": "See capno download --list.",
    "delete": "See capno download --list, and stop a running recording with --stop.",
}


class LinkLost(CapnoError):
    """The port cannot be used or nothing answers on it. Trying again later may work."""


class NoAnswer(LinkLost):
    """The port is open, but no firmware of ours answers."""


class Refused(CapnoError):
    """The handheld understood a request, and did not carry it out."""


class TooOld(Refused):
    """The request is of a kind that came after the handheld's firmware."""


class Connection:
    def __init__(self, port: str) -> None:
        self.port = port
        # Not from zero: the handheld takes a repeat of its last request for a retry.
        self._id = random.SystemRandom().randrange(1 << 29)
        self._pending = b""
        try:
            self._serial = open_port(port)
        except Exception as error:  # pyserial lets termios.error through, among others
            raise _cannot_open(port, error) from error

    def close(self) -> None:
        close_port(self._serial)

    def request(self, do: str, timeout_s: float, **arguments: Any) -> dict[str, Any]:
        """Ask until the reply comes. The handheld acts on a repeated request only once."""
        self._id += 1
        line = frame.encode(frame.REQUEST, {"id": self._id, "do": do, **arguments})
        if len(line.strip()) > frame.LONGEST_REQUEST:
            raise Refused(self.port, "the request is too long", "Check the names and values.")
        reply = None
        # Counted in tries, so that a host that was suspended does not blame the handheld.
        for _ in range(max(1, round(timeout_s / _RETRY_S))):
            try:
                self._serial.write(line)
                reply = self._await_reply()
            except OSError as error:
                remedy = "Check the cable, and try again."
                raise LinkLost(self.port, "the connection was lost", remedy) from error
            if reply is not None:
                break
        if reply is None:
            remedy = "Check the port and restart the handheld. A new board needs capno flash."
            raise NoAnswer(self.port, "no handheld answers", remedy)
        if "error" in reply:
            if reply["error"] == "unknown request":
                remedy = "Upgrade it with capno flash, which keeps its recordings and settings."
                raise TooOld(self.port, "the handheld's firmware is too old for that", remedy)
            remedy = _REMEDIES.get(do, "Check the request.")
            raise Refused(self.port, f"refused: {reply['error']}", remedy)
        return reply

    def _await_reply(self) -> dict[str, Any] | None:
        deadline = time.monotonic() + _RETRY_S
        while True:
            late = time.monotonic() > deadline
            self._pending += self._serial.read(self._serial.in_waiting or 1)
            *lines, rest = self._pending.split(b"\n")
            self._pending = rest[-_LONGEST_LINE:]
            for line in lines:
                reply = self._reply_in(line.rstrip(b"\r"))
                if reply is not None:
                    return reply
            if late:
                return None

    def _reply_in(self, line: bytes) -> dict[str, Any] | None:
        reply = frame.decode(line) if _REPLY.match(line) else None
        if reply is None or reply.get("id") != self._id:
            return None
        if not line.startswith(frame.REPLY):
            cause = f"the handheld speaks version {chr(line[1])} of the protocol"
            remedy = "Upgrade capnokit, or hold OK while switching on and run capno flash."
            raise CapnoError(self.port, cause, remedy)
        return reply


def _cannot_open(port: str, error: Exception) -> LinkLost:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY):
        return LinkLost(port, "is in use", "Close the other program that has it open.")
    if code == errno.EACCES:
        remedy = "On Linux, join the group that owns it (dialout or uucp) and log in again."
        return LinkLost(port, "may not be opened by this user", remedy)
    reason = os.strerror(code) if code else "not a usable serial port"
    return LinkLost(port, f"cannot be opened ({reason})", "Plug the handheld in, or check --port.")

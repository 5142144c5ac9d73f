"""What one run tells the next: why it stopped, and the traceback if it crashed.

An RP2040 reports every software reset as the watchdog's, so the reset cause alone cannot tell.
A full or failing flash never stops a boot: nothing here raises OSError.
"""

import io
import os
import sys

from capnofw import VERSION
from capnofw.compat import const
from capnofw.ondemand import borrow

_NOTE = "boot.txt"
_LOG = "crash.log"
_LOG_BYTES = const(3000)


def read_note() -> str:
    """Return "running", "alarm" if running with one on, or "crash".

    After an orderly stop it is "repl", "resume" if an alarm was on, or else "".
    """
    try:
        with open(_NOTE) as file:
            return str(file.read(8))
    except (OSError, UnicodeError):
        return ""


def leave_note(note: str) -> None:
    try:
        if note != read_note():
            with open(_NOTE, "w") as file:
                file.write(note)
    except OSError:
        pass


def log(what: str, error: "Exception | None" = None) -> None:
    """Append to crash.log, which becomes crash.old before it outgrows one flash block."""
    try:
        with open(_LOG, "a") as file:
            file.write("capnofw %s: %s\n" % (VERSION, what))
            if error:
                file.write(_traceback(error))
        if os.stat(_LOG)[6] > _LOG_BYTES:
            os.rename(_LOG, "crash.old")
    except OSError:
        pass


def _traceback(error: Exception) -> str:
    printed = io.StringIO()
    sys.print_exception(error, printed)
    text: str = printed.getvalue()
    try:
        text = borrow("storage", "tracebacks").with_sources(text)
    except Exception:
        pass  # The flash or the heap may be what has failed.
    return text

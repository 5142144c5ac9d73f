"""The process in which the firmware runs, and the commands that it is sent."""

import json
import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from capnokit.errors import CapnoError

SUBJECT = "the emulator"

# Room for the simulated hardware. What it does not use is withheld from the firmware.
_GUEST_HEAP_BYTES = 400_000
_STUCK_AFTER_S = 120
_START = "import guest.session; guest.session.main()"


class Interpreter:
    """MicroPython if its path is given, else this CPython. `on_news` hears all but the replies."""

    def __init__(
        self, micropython: str | None, heap_bytes: int, on_news: Callable[[str, Any], None]
    ) -> None:
        folder = str(Path(__file__).parent)
        if micropython:
            command = [
                micropython,
                "-X",
                f"heapsize={heap_bytes + _GUEST_HEAP_BYTES}",
                "-c",
                _START,
            ]
        else:
            # Isolated from installed packages, so that only the emulated flash has a capnofw.
            start = f"import sys; sys.path.append({folder!r}); {_START}"
            command = [sys.executable, "-I", "-S", "-B", "-c", start]
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**os.environ, "MICROPYPATH": folder},
                start_new_session=True,  # Ctrl-C is for the host, which then shuts down in order.
            )
        except OSError as error:
            remedy = "Reinstall it, or use --runtime cpython."
            raise CapnoError(command[0], f"cannot be run ({error.strerror})", remedy) from error
        self._on_news = on_news
        self._stray: deque[str] = deque(maxlen=4)
        self._asked_at: float | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._guard, daemon=True).start()

    def ask(self, message: Any) -> Any:
        """Send one message and return its reply."""
        commands, replies = self._process.stdin, self._process.stdout
        assert commands
        assert replies
        if self._closed.is_set():
            raise CapnoError(SUBJECT, "has been closed", "Start another.")
        text = json.dumps(message).encode()
        self._asked_at = time.monotonic()
        try:
            with suppress(OSError):
                commands.write(b"%08d%s" % (len(text), text))
                commands.flush()
            for line in replies:
                try:
                    kind, content = json.loads(line)
                except (ValueError, TypeError):
                    self._stray.append(line.decode(errors="replace").strip())
                    continue
                if kind == "reply":
                    return content
                if kind == "error":
                    raise GuestError(content)
                self._on_news(kind, content)
        finally:
            self._asked_at = None
        reason = " ".join(self._stray) or f"status {self._process.wait()}"
        if "MemoryError" in reason:
            raise CapnoError(
                "the firmware", "ran out of heap (MemoryError)", "Give it a larger one."
            )
        raise CapnoError(SUBJECT, f"stopped ({reason})", "Check the firmware and models given.")

    def _guard(self) -> None:
        """Code that loops without ever waiting stops virtual time, and the watchdog with it."""
        while not self._closed.wait(1):
            asked_at = self._asked_at
            if asked_at is not None and time.monotonic() - asked_at > _STUCK_AFTER_S:
                self._stray.append(f"stuck for {_STUCK_AFTER_S} s in a loop that never waits")
                self._process.kill()
                return

    def close(self) -> None:
        self._closed.set()
        self._process.kill()
        with suppress(OSError), self._process:
            pass


class GuestError(Exception):
    """A command failed inside the interpreter, which carries on."""

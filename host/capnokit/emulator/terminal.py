"""A pseudo-terminal under a fixed name, which can be unplugged like a USB serial port."""

import os
import select
import sys
import tempfile
import time
from pathlib import Path

from capnokit.errors import CapnoError

_DRAIN_S = 0.5


class Terminal:
    def __init__(self) -> None:
        if sys.platform == "win32":
            remedy = "Use WSL, or emulate a file without --live."
            raise CapnoError(
                "a live emulator", "needs a pseudo-terminal, which Windows lacks", remedy
            )
        self._folder = tempfile.TemporaryDirectory(prefix="capno-")
        self.path = str(Path(self._folder.name, "port"))
        self._ends: tuple[int, int] | None = None
        self.plug_in()

    def plug_in(self) -> None:
        import tty

        if self._ends is None:
            # The host's end stays open too, or ours would report errors between two programs.
            self._ends = ours, hosts = os.openpty()
            tty.setraw(hosts)
            os.set_blocking(ours, False)
            os.symlink(os.ttyname(hosts), self.path)

    def unplug(self) -> None:
        if self._ends is None:
            return
        # Virtual time may be far ahead of a host that has yet to read its last reply.
        deadline = time.monotonic() + _DRAIN_S
        while select.select(self._ends[1:], [], [], 0)[0] and time.monotonic() < deadline:
            time.sleep(0.01)
        os.unlink(self.path)
        for end in self._ends:
            os.close(end)
        self._ends = None

    def read(self) -> bytes:
        try:
            return os.read(self._ends[0], 4096) if self._ends else b""
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> int:
        """Return how many bytes were taken."""
        try:
            return os.write(self._ends[0], data) if self._ends and data else len(data)
        except BlockingIOError:
            return 0

    def wait(self, timeout_s: float) -> None:
        """Return as soon as the host has written."""
        select.select(self._ends[:1] if self._ends else [], [], [], timeout_s)

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()

"""The board's USB console as a byte stream that does not block."""

import select
import sys

import micropython


class Console:
    def __init__(self) -> None:
        # Otherwise a stray 0x03 from the host would end the monitoring.
        micropython.kbd_intr(-1)
        self._byte = bytearray(1)
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)

    def read(self) -> int:
        """The next byte, or -1 if none is waiting."""
        for _ in self._input.ipoll(0):
            if sys.stdin.buffer.readinto(self._byte):
                return self._byte[0]
        return -1

    def write(self, data: bytes) -> int:
        """Write a short piece, unless the host has stopped reading. Return the bytes taken."""
        for _ in self._output.ipoll(0):
            return sys.stdout.buffer.write(data) or 0
        return 0

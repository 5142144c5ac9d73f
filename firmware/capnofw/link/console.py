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
        # Sleeps for up to so many ms, or until a byte comes. Unlike `time.sleep_ms`, it does not
        # spin through the last 10 ms on an ESP32.
        self.wait = self._input.ipoll
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)

    def read(self) -> int:
        """The next byte, or -1 if none is waiting."""
        for _ in self._input.ipoll(0):
            if sys.stdin.buffer.readinto(self._byte):
                return self._byte[0]
        return -1

    def write(self, data: bytes) -> int:
        """Write a short piece and return the bytes taken, or -1 if there is no room just now.

        Fewer than all means that it waited 500 ms in vain, as when a Pico's cable is pulled.
        """
        for _ in self._output.ipoll(0):
            return sys.stdout.buffer.write(data) or 0
        return -1

"""Answer the host's requests, a little in each pass of the main loop.

The handheld never speaks unasked, so a host that stops reading has one reply waiting and cannot
stall the loop. The live wave is fetched too, from a ring of the latest samples.
"""

from array import array

from capnofw.compat import const
from capnofw.link import frame
from capnofw.link.requests import answer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import BinaryIO

    from capnofw.link.console import Console
    from capnofw.state.case import Case

_RING_SAMPLES = const(512)
_READ_BYTES = const(32)
# One USB packet, and half an ESP32's UART FIFO.
_WRITE_BYTES = const(64)


class Link:
    def __init__(self, console: "Console", case: "Case") -> None:
        self.case = case
        self.ring = array("h", bytes(2 * _RING_SAMPLES))
        self.count = 0
        # Drawn at the first request. It tells a host whether `count` has started again.
        self.boot = 0
        # The finished recording that is being downloaded: to open it again takes up to 20 ms.
        self.reading: "tuple[int, BinaryIO] | None" = None
        self._console = console
        self._line = bytearray(frame.LONGEST_REQUEST)
        self._length = self._sent = 0
        self._checksum = self._reply = b""
        self._work: "Iterator[bool] | None" = None
        keeper = self._keep()
        next(keeper)
        self.sample = keeper.send

    def _keep(self) -> "Generator[None, int, None]":
        ring, count = self.ring, 0
        while True:
            ring[count % _RING_SAMPLES] = yield
            self.count = count = count + 1

    def poll(self) -> bool:
        """Return True if any byte moved, in which case more are likely to."""
        if self._work:
            if not next(self._work):
                self._work = None
            return True
        if self._sent < len(self._reply):
            piece = self._reply[self._sent : self._sent + _WRITE_BYTES]
            taken = self._console.write(piece)
            if taken >= 0:
                # After a short write each further one would stall too. The host will ask again.
                self._sent = self._sent + taken if taken == len(piece) else len(self._reply)
                return True
        moved = 0
        while moved < _READ_BYTES:
            byte = self._console.read()
            if byte < 0:
                break
            moved += 1
            if self._take(byte):
                break
        return moved > 0

    def _take(self, byte: int) -> bool:
        """Add a byte to the line, and say if that may have ended a request. Drop control bytes."""
        length = self._length
        if byte == 10 or byte == 13:
            self._length = 0
            if length and self._line[0] == 35:
                self._work = self._serve(bytes(self._line[:length]))
                return True
        elif 32 <= byte < 127 and length < len(self._line):
            self._line[length] = byte
            self._length = length + 1
        return False

    def _serve(self, line: bytes) -> "Iterator[bool]":
        """Yields after each pass's worth of work, and False at the end."""
        request = frame.decode(line)
        if request is not None and line[2:3] == b">":
            # A request that comes again, because its reply was lost, is not carried out again.
            if line[-8:] != self._checksum:
                self._checksum = line[-8:]
                if line[:3] == frame.REQUEST:
                    reply = yield from answer(self, request)
                else:
                    reply = {"error": "unknown protocol version"}
                yield True
                reply["id"] = request.get("id")
                self._reply = frame.encode(frame.REPLY, reply)
            self._sent = 0
        yield False

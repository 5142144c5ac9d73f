"""The gas at the sensor: a recording in mmHg x 100, at the sensor's rate, played in a loop."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_GAP = -32768
_CHUNK_BYTES = 200


class Patient:
    """Waits at the first sample until `started`. With no recording there is only air."""

    def __init__(self) -> None:
        self.started = False
        self.index = 0
        self._file: "BinaryIO | None" = None
        self._chunk: "tuple[int, ...]" = ()
        self._at = 0

    def play(self, file: "BinaryIO | None") -> None:
        """Take little-endian 16-bit samples from this file from now on."""
        if self._file:
            self._file.close()
        self._file = file
        self._chunk, self._at = (), 0

    def sample(self) -> "int | None":
        """Return the next sample, or None in a gap."""
        if self._at == len(self._chunk):
            self._chunk, self._at = self._read(), 0
        value = self._chunk[self._at]
        if not self.started:
            return 0 if value == _GAP else value
        self._at += 1
        self.index += 1
        return None if value == _GAP else value

    def _read(self) -> "tuple[int, ...]":
        if self._file is None:
            return (0,) * 100
        data = self._file.read(_CHUNK_BYTES)
        if not data:
            self._file.seek(0)
            data = self._file.read(_CHUNK_BYTES)
        return struct.unpack("<%dh" % (len(data) // 2), data)

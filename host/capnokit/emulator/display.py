"""The display's I2C traffic, decoded only when somebody looks."""

import copy

from capnokit.emulator.oled import Oled

_MOST_PENDING_BYTES = 8_000_000


class Display:
    def __init__(self) -> None:
        self._oled = Oled()
        self._pending = bytearray()

    def add(self, traffic: bytes) -> None:
        """Take whole transfers, each behind its length in two bytes."""
        self._pending += traffic
        if len(self._pending) > _MOST_PENDING_BYTES:
            self._decode()

    def lose_power(self) -> None:
        self._pending.clear()
        self._oled.reset()

    def look(self) -> Oled:
        self._decode()
        return copy.deepcopy(self._oled)

    def _decode(self) -> None:
        traffic, at = bytes(self._pending), 0
        self._pending.clear()
        while at < len(traffic):
            start = at + 2
            at = start + int.from_bytes(traffic[at:start], "big")
            self._oled.write(traffic[start:at])

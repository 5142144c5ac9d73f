"""An RP2040's DMA and UART registers, as far as receiving into a ring needs them.

Set up wrongly they deliver nothing, or lose bytes to the UART's interrupt, as the chip would.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World

world: "World" = None  # type: ignore[assignment]  # set before any board file is imported

_UART0, _UART_SPACING = 0x40034000, 0x4000
_INTERRUPT_MASK, _RECEIVE_INTERRUPTS = 0x38, 0x50
_UART0_RECEIVE_REQUEST, _UNPACED = 21, 63
_WRITE_ADDRESS_TRIGGER = 11
_RING_ADDRESS = 0x20004AB0
_CHANNELS = 12

mem32: "dict[int, int]" = {}
_claimed: "list[DMA]" = []


def reset() -> None:
    mem32.clear()
    _claimed.clear()
    if world.port == "rp2":
        sys.modules["rp2"] = sys.modules[__name__]


def start_uart(unit: int) -> None:
    """As machine.UART leaves it."""
    base = _UART0 + unit * _UART_SPACING
    mem32.update({base + _INTERRUPT_MASK: 0x70, base + 0x48: 0x03})


class _Registers:
    def __init__(self, channel: "DMA") -> None:
        self._channel = channel

    def __getitem__(self, registers: slice) -> "tuple[DMA, int]":
        return self._channel, registers.start


class DMA:
    def __init__(self) -> None:
        if len(_claimed) == _CHANNELS:
            raise OSError(16)
        self.channel = len(_claimed)
        self.registers = _Registers(self)
        self._offset = self._left = 0
        _claimed.append(self)

    def pack_ctrl(self, **fields: int) -> "dict[str, int]":
        mode = {"size": 2, "inc_read": 1, "inc_write": 1, "treq_sel": _UNPACED}
        mode["chain_to"] = self.channel
        mode.update(fields)
        return mode

    def config(self, read: "Any", write: "Any", count: int, ctrl: "Any", trigger: int = 0) -> None:
        self._source, self._target, self._count, self._mode = read, write, count, ctrl
        if trigger:
            self._trigger()

    @property
    def write(self) -> int:
        line = world.line
        if line.next_us <= world.now_us:
            line.catch_up(world.now_us)
        while line.received and self._left:
            data = line.received[: self._left]
            line.received = line.received[len(data) :]
            self._target[self._offset : self._offset + len(data)] = data
            self._offset += len(data)
            self._left -= len(data)
            if not self._left and self._mode["chain_to"] != self.channel:
                _claimed[self._mode["chain_to"]]._trigger()
        return _RING_ADDRESS + self._offset

    def _trigger(self) -> None:
        mode = self._mode
        if mode["treq_sel"] == _UNPACED:
            other, register = self._target
            if register == _WRITE_ADDRESS_TRIGGER and mode["size"] == 2:
                other._offset = self._source[0] - _RING_ADDRESS
                other._trigger()
            return
        base = _UART0 + (mode["treq_sel"] - _UART0_RECEIVE_REQUEST) // 2 * _UART_SPACING
        bytewise = (mode["size"], mode["inc_read"], mode["inc_write"]) == (0, 0, 1)
        unmasked = mem32.get(base + _INTERRUPT_MASK, -1) & _RECEIVE_INTERRUPTS
        if self._source == base and bytewise and not unmasked:
            self._left = self._count
            world.line.by_dma = True


class RingIO:
    """micropython.RingIO, for CPython."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._held = bytearray()

    def any(self) -> int:
        return len(self._held)

    def write(self, data: bytearray, start: int, count: int) -> None:
        self._held += data[start : start + min(count, self._size - len(self._held))]

    def readinto(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self._held))
        buffer[:count] = self._held[:count]
        del self._held[:count]
        return count

"""An RP2040's UART that receives by DMA, which goes on while a flash erase has interrupts off.

Without it only the 32-byte FIFO does, and a typical erase outlasts that. Costs 1.7 kB of heap.
"""

from array import array

from micropython import RingIO

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import UART

# 2.5 s of a Capnostat: six of the slowest erases in a row. After that the oldest bytes go.
_RING_BYTES = const(1536)
_READY_BYTES = const(63)

_UART0 = 0x40034000
_UART_SPACING = const(0x4000)
_INTERRUPT_MASK = const(0x38)
_RECEIVE_INTERRUPTS = const(0x50)
_DMA_CONTROL = const(0x48)
_UART0_RECEIVE_REQUEST = const(21)
_WRITE_ADDRESS_TRIGGER = const(11)


class DmaUart:
    """Has a UART's `any`, `readinto` and `write`. Read no more than `any` has reported."""

    def __init__(self, uart: "UART", unit: int, channel: "Any", mem32: "Any") -> None:
        """`channel` is `rp2.DMA`, and `mem32` is `machine.mem32`."""
        self.write = uart.write
        self._ring = bytearray(_RING_BYTES)
        # Copying a stretch of the ring into this, and out again, is done in C with no allocation.
        self._ready: Any = RingIO(_READY_BYTES)
        self.readinto = self._ready.readinto
        self._taken = 0

        registers = _UART0 + unit * _UART_SPACING
        mem32[registers + _INTERRUPT_MASK] &= ~_RECEIVE_INTERRUPTS
        mem32[registers + _DMA_CONTROL] |= 1
        # One channel fills the ring, and the other then sends it back to the start. The hardware's
        # own wrapping needs an aligned ring, which would waste as much heap again.
        self._filler = filler = channel()
        self._rewinder = rewinder = channel()
        request = _UART0_RECEIVE_REQUEST + 2 * unit
        mode = filler.pack_ctrl(size=0, inc_read=False, treq_sel=request, chain_to=rewinder.channel)
        filler.config(read=registers, write=self._ring, count=_RING_BYTES, ctrl=mode)
        self._start = array("I", [filler.write])
        rewinder.config(
            read=self._start,
            write=filler.registers[_WRITE_ADDRESS_TRIGGER:],
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False),
            trigger=True,
        )

    def any(self) -> int:
        ready, taken = self._ready, self._taken
        filled = (self._filler.write - self._start[0]) % _RING_BYTES
        waiting: int = ready.any()
        while taken != filled and waiting < _READY_BYTES:
            count = min((filled if filled > taken else _RING_BYTES) - taken, _READY_BYTES - waiting)
            ready.write(self._ring, taken, count)
            self._taken = taken = (taken + count) % _RING_BYTES
            waiting += count
        return waiting

"""Put the virtual clock and the emulated USB console behind `time`, `sys`, `select` and `print`."""

import builtins
import gc
import io
import sys
import time

from . import fake_machine, fake_rp2
from .world import TICKS_PERIOD, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ON_MICROPYTHON = sys.implementation.name == "micropython"

_POLLIN, _POLLOUT = 1, 4
_WRITE_TIMEOUT_MS = 500
_USB_FIFO_BYTES = 256


class Overlay:
    """A module with some of its names replaced."""

    def __init__(self, module: "Any", **names: "Any") -> None:
        self._module = module
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._module, name)


class Console:
    """The USB serial port: sys.stdin and sys.stdout at once."""

    def __init__(self, world: World, text: bool = True) -> None:
        self._world = world
        self._text = text
        self.buffer: Console = Console(world, False) if text else self

    def read(self, count: int = 1) -> "Any":
        world = self._world
        while len(world.usb_in) < count:
            world.sleep_ms(1)
        data, world.usb_in = world.usb_in[:count], world.usb_in[count:]
        return data.decode() if self._text else data

    def readinto(self, buffer: "Any", count: "int | None" = None) -> int:
        count = len(buffer) if count is None else count
        buffer[:count] = self.buffer.read(count)
        return count

    def write(self, data: "Any") -> int:
        """Stall while the host does not read; the firmware gives up, as it would on a Pico."""
        world = self._world
        raw = data.encode() if isinstance(data, str) else bytes(data)
        if world.port == "rp2" and "usb_unplugged" in world.faults:
            # The chip takes that for a suspended bus, and stays "writable" with its FIFO full.
            taken = min(len(raw), _USB_FIFO_BYTES - world.usb_unsent)
            world.usb_unsent += taken
            if taken < len(raw):
                world.sleep_ms(_WRITE_TIMEOUT_MS)
            return taken
        waited_ms = 0
        while len(world.usb_out) >= world.usb_room:
            if world.in_firmware and waited_ms >= _WRITE_TIMEOUT_MS:
                return 0
            world.sleep_ms(10)
            waited_ms += 10
        if not world.halted:
            world.usb_out += raw.replace(b"\n", b"\r\n") if self._text else raw
        return len(data)


class Poll:
    def __init__(self, world: World) -> None:
        self._world = world
        self._mask = 0

    def register(self, console: Console, mask: int = _POLLIN | _POLLOUT) -> None:
        self._console, self._mask = console, mask

    def poll(self, timeout_ms: int = -1) -> "tuple[tuple[Console, int], ...]":
        world = self._world
        while True:
            ready = _POLLIN if world.usb_in else 0
            if self._mask & _POLLOUT and len(world.usb_out) < world.usb_room:
                ready |= _POLLOUT
            if ready & self._mask:
                return ((self._console, ready & self._mask),)
            if not timeout_ms:
                return ()
            if timeout_ms > 0 and self._mask == _POLLIN:
                world.await_usb(timeout_ms)
                timeout_ms = 0
            else:
                world.sleep_ms(1)
                timeout_ms -= 1

    ipoll = poll


def describe(error: BaseException) -> str:
    """The traceback, as text."""
    if not ON_MICROPYTHON:
        import traceback

        return "".join(traceback.format_exception(error))
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    return text.getvalue()


def install(world: World) -> Console:
    """Replace the modules for all that is imported from now on."""
    console = Console(world)

    def console_print(*values: "Any", sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
        (file or console).write(sep.join([str(value) for value in values]) + end)

    fake_machine.world = fake_rp2.world = world
    half = TICKS_PERIOD // 2
    modules: "dict[str, Any]" = sys.modules
    modules["machine"] = fake_machine
    modules["micropython"] = Overlay(
        __import__("micropython") if ON_MICROPYTHON else fake_rp2,
        const=lambda value: value,
        kbd_intr=lambda character: setattr(world, "interrupt_character", character),
    )
    modules["select"] = Overlay(None, poll=lambda: Poll(world), POLLIN=_POLLIN, POLLOUT=_POLLOUT)
    modules["time"] = Overlay(
        time,
        ticks_ms=world.ticks_ms,
        ticks_us=world.ticks_us,
        ticks_add=lambda ticks, delta: (ticks + delta) % TICKS_PERIOD,
        ticks_diff=lambda end, start: (end - start + half) % TICKS_PERIOD - half,
        sleep_ms=world.delay_ms,
        sleep_us=lambda duration_us: world.sleep_ms((duration_us + 999) // 1000),
        sleep=lambda duration_s: world.sleep_ms(round(1000 * duration_s)),
    )
    modules["sys"] = Overlay(
        sys,
        stdin=console,
        stdout=console,
        stderr=console,
        platform=world.port,
        print_exception=lambda error, file=console: file.write(describe(error)),
    )
    if not ON_MICROPYTHON:
        modules["gc"] = Overlay(gc, threshold=lambda amount: None)
    builtins.print = console_print  # type: ignore[assignment]
    return console

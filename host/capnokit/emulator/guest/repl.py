"""A board's REPL on the emulated console: the raw mode that mpremote uses, and a plain prompt."""

import sys

from .fake_system import Console, describe
from .world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RAW, _PLAIN, _CANCEL, _END, _PASTE = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"
_WINDOW_BYTES = 2048


class Repl:
    """`raw` outlasts a soft reset, which in that mode does not run main.py."""

    def __init__(self, world: World, console: Console) -> None:
        self.raw = False
        self._world = world
        self._console = console
        self._port = console.buffer

    def serve(self, names: "dict[str, Any]") -> None:
        """Run until the board resets."""
        self._world.interrupt_character = -1
        while True:
            if self.raw:
                self._serve_raw(names)
            else:
                self._serve_plain(names)
            self.raw = not self.raw

    def run(self, source: "str | bytes", name: str, mode: str, names: "dict[str, Any]") -> str:
        """Run code with Ctrl-C on, and return its traceback, if any."""
        self._world.interrupt_character = 3
        try:
            value = eval(compile(source, name, mode), names)
            if value is not None:
                self._console.write(repr(value) + "\n")
        except SystemExit:
            pass
        except (Exception, KeyboardInterrupt) as error:
            return describe(error)
        finally:
            self._world.interrupt_character = -1
        return ""

    def _soft_reset(self) -> None:
        self._console.write("MPY: soft reboot\n")
        self._world.halt("soft")

    def _read_until(self, controls: bytes) -> "tuple[bytes, bytes]":
        """Take what has come, up to the first control character; the latter may be empty."""
        world = self._world
        while not world.usb_in:
            world.sleep_ms(1)
        found = [world.usb_in.find(bytes([control])) for control in controls]
        end = min([at for at in found if at >= 0] + [len(world.usb_in)])
        data, world.usb_in = world.usb_in[: end + 1], world.usb_in[end + 1 :]
        return data[:end], data[end:]

    def _serve_raw(self, names: "dict[str, Any]") -> None:
        self._console.write("raw REPL; CTRL-B to exit\n>")
        source = b""
        while True:
            text, control = self._read_until(_RAW + _PLAIN + _CANCEL + _END)
            source += text
            if control == _PLAIN:
                return
            if control == _RAW and source == _PASTE + b"A":
                self._run_raw(self._paste(), names)
            elif control == _RAW:
                self._console.write("raw REPL; CTRL-B to exit\n>")
            elif control == _END:
                self._console.write("OK" if source else "OK\n")
                if not source:
                    self._soft_reset()
                self._run_raw(source, names)
            if control:
                source = b""

    def _paste(self) -> bytes:
        self._port.write(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + _RAW)
        source, granted = b"", _WINDOW_BYTES
        while True:
            text, control = self._read_until(_CANCEL + _END)
            source += text
            if control:
                self._port.write(_END)
                return source if control == _END else b"raise KeyboardInterrupt"
            while len(source) >= granted:
                granted += _WINDOW_BYTES
                self._port.write(_RAW)

    def _run_raw(self, source: bytes, names: "dict[str, Any]") -> None:
        failure = self.run(source, "<stdin>", "exec", names)
        self._console.write("\x04" + failure + "\x04>")

    def _serve_plain(self, names: "dict[str, Any]") -> None:
        """One line at a time, with no editing but backspace."""
        self._console.write("\n%s; emulated %s\n>>> " % (sys.version, self._world.port))
        line = b""
        while True:
            key = self._port.read(1)
            if key == _RAW:
                self._console.write("\n")
                return
            if key == _END and not line:
                self._console.write("\n")
                self._soft_reset()
            if key in (b"\r", _CANCEL):
                self._console.write("\n")
                if key != _CANCEL:
                    self._run_line(line, names)
                self._console.write(">>> ")
                line = b""
            elif key in (b"\x08", b"\x7f"):
                self._port.write(b"\x08 \x08" if line else b"")
                line = line[:-1]
            elif b" " <= key < b"\x7f":
                self._port.write(key)
                line += key

    def _run_line(self, line: bytes, names: "dict[str, Any]") -> None:
        try:
            compile(line, "<stdin>", "eval")
            mode = "eval"
        except SyntaxError:
            mode = "exec"
        self._console.write(self.run(line, "<stdin>", mode, names))

"""Boot the board again and again, and obey the host whenever virtual time pauses.

The host sends a command as JSON behind its length, and reads lines of JSON until the reply. Time
stands still between commands, so that a run repeats exactly.
"""

import gc
import json
import os
import random
import sys
from binascii import a2b_base64, b2a_base64

from . import fake_rp2, fake_system, files
from .disks import FolderDisk, LittleDisk
from .ds3231_twin import DS3231Twin
from .flash import PowerLost
from .heap import cap_heap
from .probe import Probe
from .repl import Repl
from .sensor_line import SensorLine
from .world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILLER = "filler.bin"
_BOOT_US = 300_000


def emit(kind: str, content: "Any") -> None:
    sys.stdout.write(json.dumps([kind, content]) + "\n")


def next_command() -> "Any":
    length = sys.stdin.read(8)
    if not length:
        raise HostLeft
    return json.loads(sys.stdin.read(int(length)))


class HostLeft(BaseException):
    pass


class Session:
    """The public methods from `status` on are the host's commands."""

    def __init__(self, options: "dict[str, Any]") -> None:
        random.seed(options["seed"])
        self._world = world = World(options["port"], emit, self._pause)
        with open(options["journal"]) as file:
            self._probe = Probe(world, compile(file.read(), "journal.py", "exec"))
        world.observe = self._probe.observe
        self._disk = (
            LittleDisk(options["disk"], options["blocks"], options["blank"])
            if fake_system.ON_MICROPYTHON
            else FolderDisk(options["disk"], options["blocks"])
        )
        self._disk.flash.on_cut = lambda: world.halt("power")
        self._cut_after = 0
        self._console = fake_system.install(world)
        self._repl = Repl(world, self._console)
        self._names: "dict[str, Any]" = {}
        self._state = "off"
        self._ballast = cap_heap(options["heap_bytes"]) if fake_system.ON_MICROPYTHON else []

    def serve(self) -> None:
        try:
            self._disk.mount()
        except OSError:
            emit("error", "holds no littlefs file system")
            return
        emit("reply", "%d.%d.%d" % sys.implementation.version[:3])
        cause = "power"
        try:
            self._pause()
        except PowerLost:
            pass
        while True:
            try:
                self._boot(cause)
            except PowerLost:
                cause = self._world.halted or "power"
            self._world.flush_display()
            emit("reset", [self._world.now_us, cause])

    def _boot(self, cause: str) -> None:
        world = self._world
        watchdog_us = world.watchdog_us
        world.faults.pop("hang", None)
        world.line.catch_up(world.now_us)
        if cause == "power" and self._state != "off":
            world.line.twin.power_on()
        self._state = "booting"
        self._disk.mount()
        self._names.clear()
        self._probe.watch(self._names)
        self._trace_wiring()
        world.reset_processor(world.reset_cause if cause == "soft" else cause)
        fake_rp2.reset()
        self._names["__name__"] = "__main__"
        self._unload()
        if cause == "soft":
            world.watchdog_us = watchdog_us
        else:
            self._repl.raw = False
            world.interrupt_character = -1
            world.sleep_ms(_BOOT_US // 1000)
            world.usb_in = b""
        if not self._repl.raw and "main.py" in os.listdir():
            with open("main.py") as file:
                source = file.read()
            world.in_firmware = True
            failure = self._repl.run(source, "main.py", "exec", self._names)
            world.in_firmware = False
            if "MemoryError" in failure:
                self._ballast.clear()  # or the emulator would run out too
            emit("stopped", failure)
            self._console.write(failure)
        self._state = "repl"
        self._repl.serve(self._names)

    def _unload(self) -> None:
        for name in list(sys.modules):
            if name.split(".")[0] in ("capnofw", "board"):
                # Emptied, so that a stale pointer keeps little of the last run in the heap.
                sys.modules.pop(name).__dict__.clear()
        gc.collect()

    def _trace_wiring(self) -> None:
        """Wire the parts to whichever pins the board file names, so a new board needs no more."""
        self._unload()
        fake_rp2.reset()
        try:
            board = __import__("board").create()
            board.open_uart(9600)
            parts = dict(zip(("left", "ok", "right"), board.keys))
            parts.update({"red": board.red, "yellow": board.yellow, "speaker": board.speaker})
            parts.update({"sda": board.i2c.sda, "scl": board.i2c.scl})
            self._world.wiring.update({role: part.gpio for role, part in parts.items()})
        except Exception:
            pass  # main.py will meet the same error, and show it.

    def _pause(self) -> None:
        world, flash = self._world, self._disk.flash
        # The host's own writes take no time, never fail, and bring no power cut nearer.
        self._cut_after = flash.cut_at - flash.operations if flash.cut_at else 0
        flash.busy, flash.cut_at, flash.failing = None, None, False
        if self._state != "off":
            world.flush_display()
            emit("reply", [self.status(), b2a_base64(world.usb_out).decode()])
            world.usb_out = b""
        while True:
            name, arguments = next_command()
            if name == "run":
                break
            try:
                emit("reply", getattr(self, name)(*arguments))
            except Exception as error:
                emit("error", "%s: %s" % (type(error).__name__, error))
        world.pause_us, world.usb_room, usb_text = arguments
        flash.busy, flash.failing = world.flash_busy, "flash_failure" in world.faults
        flash.cut_at = flash.operations + self._cut_after if self._cut_after else None
        arrived = a2b_base64(usb_text)
        if world.halted:
            raise PowerLost
        if world.interrupt_character >= 0 and bytes([world.interrupt_character]) in arrived:
            world.usb_in = arrived[arrived.rfind(bytes([world.interrupt_character])) + 1 :]
            raise KeyboardInterrupt
        world.usb_in += arrived

    def status(self) -> "dict[str, Any]":
        world, line = self._world, self._world.line
        monitoring = world.in_firmware and self._probe.app is not None
        return {
            "now_us": world.now_us,
            "state": "monitoring" if monitoring else self._state,
            "red": world.lit("red"),
            "yellow": world.lit("yellow"),
            "tone_hz": world.tone_hz,
            "faults": list(world.faults),
            "usb_waiting": len(world.usb_in),
            "patient_index": line.patient.index,
            "patient_us": line.next_us - line.patient.index * 1_000_000 // line.twin.rate_hz,
            "missing": self._probe.missing,
            "finished": self._probe.finished,
        }

    def fit(self, sensor: "str | None", changes: "dict[str, Any]") -> "list[Any]":
        """Change settings as the firmware would, and fit the sensor: by default, the one set."""
        flashed = "main.py" in os.listdir()
        try:
            if flashed or changes:
                settings = __import__("capnofw.storage.settings").storage.settings.Settings()
                if changes:
                    settings.change(changes)
                sensor = sensor or settings.values["sensor"]
        except ImportError:
            if not flashed:  # A broken firmware says why when it boots, as on a board.
                raise
        self._world.line = SensorLine(sensor or "capnostat", self._world.faults)
        return [sensor or "capnostat", self._world.line.twin.rate_hz]

    def change_settings(self, changes: "dict[str, Any]") -> None:
        if self._world.in_firmware and self._probe.app:
            self._probe.app.change_settings(changes)

    def fit_clock(self, unix_s: int) -> None:
        self._world.clock = DS3231Twin(unix_s)

    def play(self, host_path: "str | None") -> None:
        self._world.line.patient.play(self._disk.open_host(host_path, "rb") if host_path else None)

    def keep_journal(self, samples: int) -> None:
        self._probe.samples = samples

    def start_patient(self) -> None:
        self._world.line.patient.started = True

    def finish(self) -> None:
        self._probe.finish()
        if self._world.in_firmware and self._probe.app:
            self._probe.app.stop_recording()

    def hold(self, keys: "list[str]") -> None:
        self._world.pressed = keys

    def inject(self, fault: str, amount: float) -> None:
        world = self._world
        if fault == "power_cut" and amount:
            self._cut_after = int(amount)
            return
        if fault == "damaged_settings":
            files.damage("settings.cfg")
        elif fault == "damaged_model":
            for path in files.sizes("capnofw/models"):
                if "/quality." in path or "/obstruction." in path:
                    files.damage(path)
        elif fault not in ("power_cut", "sensor_misconfigured"):
            world.faults[fault] = amount
            if fault == "clock_cell_flat" and world.clock:
                world.clock.stop(world.now_us)
            elif fault == "storage_full":
                files.fill(_FILLER)
            return
        if fault == "sensor_misconfigured":
            world.line.twin.misconfigure()
        # These show only at boot.
        world.halted = "power" if fault == "power_cut" else "button"
        if self._state != "off":
            self._disk.mount()

    def clear(self, fault: str) -> None:
        if self._world.faults.pop(fault, None) is None:
            return
        if fault == "usb_unplugged":
            self._world.usb_unsent = 0
        elif fault == "sensor_unplugged":
            self._world.line.twin.power_on()
        elif fault == "storage_full":
            files.unfill(_FILLER)
            # On a board only a deletion over USB makes room, and that has the firmware look.
            if self._world.in_firmware and hasattr(self._probe.app, "use_room"):
                self._probe.app.use_room()

    def evaluate(self, expression: str) -> "Any":
        names = {"app": self._probe.app, "world": self._world, "probe": self._probe, "gc": gc}
        value = eval(expression, names)
        # MicroPython writes what is not JSON as its repr, which the host could not read.
        return json.loads(json.dumps(value))

    def sizes(self) -> "dict[str, int]":
        return files.sizes()

    def put(self, host_path: str, path: str) -> None:
        files.copy(self._disk.open_host(host_path, "rb"), files.create(path))

    def get(self, path: str, host_path: str) -> None:
        files.copy(open(path, "rb"), self._disk.open_host(host_path, "wb"))  # noqa: SIM115


def main() -> None:
    if not fake_system.ON_MICROPYTHON:
        from . import framebuf_standin

        sys.modules["framebuf"] = framebuf_standin
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        Session(next_command()).serve()
    except HostLeft:
        pass

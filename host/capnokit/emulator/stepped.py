"""An emulated handheld that is stepped: virtual time passes only in `run` and `press`."""

import tempfile
import threading
from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from capnokit.device.tree import port_of
from capnokit.emulator import provision, script
from capnokit.emulator.display import Display
from capnokit.emulator.interpreter import SUBJECT, GuestError, Interpreter
from capnokit.emulator.oled import Oled
from capnokit.emulator.provision import PathLike
from capnokit.errors import CapnoError
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.recording import Recording
from capnokit.resample import to_samples

_USB_BUFFER_BYTES = 4096
_LONGEST_SLICE_US = 60_000_000


class Emulator:
    """A handheld, switched on at time 0. Use it in a `with` block, or call `close`.

    The `patient` starts when the sensor streams, and repeats; without one there is only air.
    The flash holds the installed firmware with any `models`, or the files of `tree`, or with
    `blank` nothing. `flash` names an image file that keeps it from run to run. `heap_kb` caps
    the firmware's heap, of which it needs half as much again here as with a board's 32-bit words.
    `faults`, as NAME or NAME=AMOUNT, and `held` keys are there from power-on. With `clock_s`, a
    DS3231 is fitted, and holds that Unix time.
    """

    def __init__(
        self,
        patient: Recording | None = None,
        *,
        board: str | None = None,
        sensor: str | None = None,
        settings: Mapping[str, Any] | None = None,
        models: Iterable[PathLike] = (),
        tree: PathLike | None = None,
        flash: PathLike | None = None,
        blank: bool = False,
        faults: Iterable[str] = (),
        held: Iterable[str] = (),
        heap_kb: int = 240,
        runtime: str | None = None,
        seed: int = 0,
        clock_s: int | None = None,
    ) -> None:
        models = list(models)
        changes = {**(settings or {}), **({"sensor": sensor} if sensor else {})}
        provision.check_settings(changes)
        initial_faults = script.parse_faults(faults)
        if any(fault.start_s is not None for fault in initial_faults):
            raise CapnoError("faults", "cannot have times here", "Call inject() when they are due.")
        micropython = provision.choose_interpreter(runtime)
        if tree is not None and models:
            raise CapnoError(tree, "has its models already", "Give them to capno flash --to.")
        if flash is not None and not micropython:
            raise CapnoError(flash, "needs MicroPython's littlefs", "Leave the flash image out.")
        files = provision.read_tree(tree, compiled=bool(micropython)) if tree is not None else {}
        self.board = board or provision.board_of(files)
        self._chip = port_of(self.board) or "unknown"
        self.resets: list[tuple[float, str]] = []
        """When the board reset, in seconds from the start, and why."""
        self._lock = threading.RLock()
        self._display = Display()
        self._held: set[str] = set()
        self._to_device = bytearray()
        self._from_device = bytearray()
        self._failure: str | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="capno-", ignore_cleanup_errors=True)
        self._scratch = Path(self._folder.name)
        self._interpreter = Interpreter(micropython, 1000 * heap_kb, self._hear)
        try:
            disk = self._scratch / "flash" if flash is None else Path(flash).absolute()
            new = self._start(disk, bool(micropython), 1000 * heap_kb, seed)
            if not files and not blank and (new or models):
                files = provision.installed_firmware(self.board, models, bool(micropython))
            self._install(files, sensor, {} if blank else changes)
            if clock_s is not None:
                self._call("fit_clock", clock_s)
            self.set_patient(patient)
            self._status: dict[str, Any] = self._call("status")
            for fault in initial_faults:
                self.inject(fault.name, fault.amount)
            for key in held:
                self.hold(key)
        except BaseException:
            self.close()
            raise

    def _start(self, disk: Path, on_micropython: bool, heap_bytes: int, seed: int) -> bool:
        if not on_micropython:
            disk.mkdir()
        new = not on_micropython or provision.prepare_image(disk, self._chip)
        options = {
            "port": self._chip,
            "disk": str(disk),
            "blocks": provision.flash_blocks(self._chip),
            "blank": new,
            "heap_bytes": heap_bytes,
            "journal": str(FIRMWARE_PACKAGE / "clinical" / "journal.py"),
            "seed": seed,
        }
        try:
            version = self._interpreter.ask(options)
        except GuestError as error:
            raise CapnoError(disk, str(error), "Name a new file.") from error
        self.runtime = (
            f"MicroPython {version} (unix port)"
            if on_micropython
            else f"CPython {version} (not MicroPython: no heap cap and no littlefs)"
        )
        return new

    def _install(self, files: Mapping[str, bytes], sensor: str | None, changes: Any) -> None:
        for path, content in files.items():
            self.write_file(path, content)
        self.sensor: str
        self.rate_hz: int
        self.sensor, self.rate_hz = self._call("fit", sensor, changes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Switch the power off."""
        self._interpreter.close()
        self._folder.cleanup()

    @property
    def time_s(self) -> float:
        """Virtual time since the start."""
        return float(self._status["now_us"] / 1e6)

    def run(self, duration_s: float) -> None:
        self._run_until(self._status["now_us"] + round(1e6 * duration_s))

    def press(self, key: str, hold_s: float = script.PRESS_S) -> None:
        """Press a key and let go, and give the firmware a moment to see that."""
        self.hold(key)
        self.run(hold_s)
        self.release(key)
        self.run(script.PRESS_S)

    def hold(self, key: str) -> None:
        script.check_key(key)
        with self._lock:
            self._held.add(key)
            self._call("hold", sorted(self._held))

    def release(self, key: str) -> None:
        with self._lock:
            self._held.discard(key)
            self._call("hold", sorted(self._held))

    def set_patient(self, patient: Recording | None) -> None:
        with self._lock:
            self._call("play", None)
            self._patient_samples = 0
            if patient is not None:
                samples = to_samples(patient, self.rate_hz)
                if not len(samples):
                    raise CapnoError(patient.source, "has no samples", "Give a longer recording.")
                self._patient_samples = len(samples)
                samples.astype("<i2").tofile(self._scratch / "patient")
                self._call("play", str(self._scratch / "patient"))

    def inject(self, fault: str, amount: float | None = None) -> None:
        """Start one of FAULTS."""
        amount = script.fault_amount(fault, amount, self.sensor)
        with self._lock:
            self._call("inject", fault, amount)
            self._status = self._call("status")
            if fault == "display_missing":
                self._display.lose_power()

    def clear(self, fault: str) -> None:
        script.fault_amount(fault, None)
        with self._lock:
            self._call("clear", fault)
            self._status = self._call("status")

    def status(self) -> dict[str, Any]:
        """The `state` (off, booting, monitoring or repl), lights, sound and lasting `faults`."""
        names = ("state", "red", "yellow", "tone_hz", "faults")
        return {"time_s": self.time_s} | {name: self._status[name] for name in names}

    def screen(self) -> Oled:
        """The display as it is now."""
        with self._lock:
            return self._display.look()

    def usb_write(self, data: bytes) -> None:
        self._to_device += data

    def usb_read(self) -> bytes:
        """Take what the handheld has sent. Its writes stall when 4 kB lie unread."""
        with self._lock:
            data = bytes(self._from_device)
            self._from_device.clear()
            return data

    def files(self) -> dict[str, int]:
        """The size of each file in the flash."""
        return dict(self._call("sizes"))

    def read_file(self, path: str) -> bytes:
        with self._lock:
            self._call("get", path, str(self._scratch / "file"), subject=path)
            return (self._scratch / "file").read_bytes()

    def write_file(self, path: str, content: bytes) -> None:
        with self._lock:
            (self._scratch / "file").write_bytes(content)
            self._call("put", str(self._scratch / "file"), path, subject=path)

    def evaluate(self, expression: str) -> Any:
        """Evaluate Python inside the interpreter, where `app` is the running firmware."""
        return self._call("evaluate", expression, subject=expression)

    def _call(self, command: str, *arguments: Any, subject: str = SUBJECT) -> Any:
        try:
            with self._lock:
                return self._interpreter.ask([command, arguments])
        except GuestError as error:
            cause = f"failed on the emulated board ({error})"
            raise CapnoError(subject, cause, "Check it and try again.") from error

    def _run_until(self, end_us: int) -> None:
        while self._status["now_us"] < end_us:
            self._run_slice(min(end_us, self._status["now_us"] + _LONGEST_SLICE_US))

    def _run_slice(self, end_us: int) -> None:
        with self._lock:
            sent = bytes(self._to_device[: max(0, _USB_BUFFER_BYTES - self._status["usb_waiting"])])
            del self._to_device[: len(sent)]
            room = _USB_BUFFER_BYTES - len(self._from_device)
            plugged = "usb_unplugged" not in self._status["faults"]
            text = b64encode(sent).decode() if plugged else ""
            self._status, received = self._call("run", end_us, room, text)
            if plugged:
                self._from_device += b64decode(received)

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "display":
            self._display.add(b64decode(content))
        elif kind == "reset":
            self.resets.append((content[0] / 1e6, content[1]))
            if content[1] == "power":
                self._display.lose_power()
        elif kind == "stopped":
            self._failure = content

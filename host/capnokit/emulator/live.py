"""An emulated handheld that runs by itself, behind a serial port."""

import threading
import time
from typing import Any

from capnokit.emulator.stepped import Emulator
from capnokit.emulator.terminal import Terminal
from capnokit.errors import CapnoError
from capnokit.recording import Recording

_SLICE_S = 0.02
_LONGEST_SLICE_S = 0.2


class LiveEmulator(Emulator):
    """Runs at `speed` times real time, or as near as it can. Its methods are thread-safe.

    pyserial and mpremote can open `port`. Like a real one it vanishes while the cable is out, and
    for a moment when a Pico resets, and then comes back under the same name.
    """

    def __init__(
        self, patient: Recording | None = None, *, speed: float = 1.0, **options: Any
    ) -> None:
        if not speed > 0:
            raise CapnoError("speed", "must be above zero", "Give 1 for real time.")
        self.speed = speed
        self._stopping = threading.Event()
        self._ticked = threading.Condition()
        self._thread = threading.Thread(target=self._keep_running, daemon=True)
        self._error: CapnoError | None = None
        self._terminal = Terminal()
        self.port = self._terminal.path
        try:
            super().__init__(patient, **options)
        except BaseException:
            self._terminal.close()
            raise
        self._thread.start()

    def run(self, duration_s: float) -> None:
        """Wait until that much virtual time has passed."""
        end_s = self.time_s + duration_s
        with self._ticked:
            self._ticked.wait_for(lambda: self.time_s >= end_s or self._stopping.is_set())
        if self._error:
            raise self._error

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(5)  # Longer means that the firmware is stuck.
        super().close()
        if self._thread.is_alive():
            self._thread.join()
        self._terminal.close()

    def _keep_running(self) -> None:
        try:
            due = time.monotonic()
            while not self._stopping.is_set():
                began_s = self.time_s
                talking = self._advance()
                now = time.monotonic()
                # An upload is not paced: no patient's time depends on it. Nor is lost time made up.
                hurry = talking and self._status["state"] == "repl"
                due = now if hurry else max(due + (self.time_s - began_s) / self.speed, now - 0.2)
                self._wait_until(due)
        except CapnoError as error:
            self._error = error
        finally:
            self._stopping.set()
            self._terminal.unplug()
            with self._ticked:
                self._ticked.notify_all()

    def _advance(self) -> bool:
        """Run a slice of time, and say whether any byte went over USB."""
        resets = len(self.resets)
        self.usb_write(self._terminal.read())
        talking = bool(self._to_device)
        slice_s = min(_SLICE_S * max(1, self.speed), _LONGEST_SLICE_S)
        self._run_slice(self._status["now_us"] + round(1e6 * slice_s))
        with self._lock:
            talking |= bool(self._from_device)
            del self._from_device[: self._terminal.write(bytes(self._from_device))]
        hard_reset = any(cause != "soft" for _, cause in self.resets[resets:])
        # A Pico is its own USB device, while an ESP32 sits behind a bridge chip.
        if "usb_unplugged" in self._status["faults"] or (hard_reset and self._chip == "rp2"):
            self._terminal.unplug()
            self.usb_read()
        elif self._status["state"] != "booting":
            self._terminal.plug_in()
        with self._ticked:
            self._ticked.notify_all()
        return talking

    def _wait_until(self, due: float) -> None:
        delay_s = max(0.0, due - time.monotonic())
        if self._status["state"] == "repl":
            self._terminal.wait(min(delay_s, _SLICE_S))
        else:
            self._stopping.wait(delay_s)

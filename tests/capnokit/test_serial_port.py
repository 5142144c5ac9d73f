"""An ESP32's reset circuit, behind a serial driver that moves DTR and RTS as Windows does."""

from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from capnokit.device import Handheld, serial_port
from capnokit.device.flash import flash
from capnokit.emulator import LiveEmulator

pytestmark = pytest.mark.usefixtures("micropython")


@pytest.fixture
def esp32(monkeypatch):
    class WindowsPort(serial.Serial):
        first_time = True

        def open(self):
            self.lines = {"dtr": False, "rts": False}
            self.opening = True
            super().open()
            self.opening = False
            if WindowsPort.first_time:  # Then a CP210x raises them apart.
                self._update_rts_state()
            WindowsPort.first_time = False
            self._move(dtr=self.dtr, rts=self.rts)

        def close(self):
            if self.is_open:
                self._move(dtr=False)
                self._move(rts=False)
            super().close()

        def _update_dtr_state(self):
            self._move(dtr=self.dtr)

        def _update_rts_state(self):
            self._move(rts=self.rts)

        def _move(self, **line):
            if not self.opening:
                self.lines |= line
                if self.lines == {"dtr": False, "rts": True}:
                    emulator.inject("power_cut")

    with LiveEmulator(board="esp32", sensor="sprintir-w", speed=3) as emulator:
        bridge = SimpleNamespace(device=emulator.port, vid=0x10C4, pid=0xEA60)
        monkeypatch.setattr(list_ports, "comports", lambda: [bridge])
        monkeypatch.setattr(serial_port, "_on_windows", lambda: True)
        monkeypatch.setattr(serial, "Serial", WindowsPort)
        emulator.run(7)
        yield emulator


def test_opening_and_closing_the_port_does_not_split_the_recording(esp32):
    for _ in range(2):
        with Handheld(esp32.port) as handheld:
            assert handheld.status()["recording"] == 1
        esp32.run(1)
    assert esp32.resets == []


def test_a_plain_open_and_close_would(esp32):
    serial.Serial(esp32.port).close()
    esp32.run(1)
    assert esp32.resets


def test_running_firmware_is_flashed_over(esp32):
    assert flash("esp32", port=esp32.port, timeout_s=60).firmware
    assert "power" not in [cause for _, cause in esp32.resets]

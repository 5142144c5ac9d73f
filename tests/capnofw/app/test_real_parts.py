"""What real chips do, and simple fakes would not."""

from itertools import pairwise

import pytest

from capnofw.link import frame
from capnokit import simulate
from capnokit.emulator import Emulator
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers.handheld import read_log

pytestmark = pytest.mark.usefixtures("micropython")

PATIENT = simulate("healthy", duration_s=60)[0]


def request(do, **arguments):
    return frame.encode(frame.REQUEST, {"id": 1, "do": do, **arguments})


def pulses_in_ten_seconds(emulator):
    tones = []
    for _ in range(400):
        emulator.run(0.025)
        tones.append(emulator.status()["tone_hz"])
    return sum(not before and bool(after) for before, after in pairwise([tones[-1], *tones]))


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_the_alarm_keeps_its_ten_pulses_when_usb_is_pulled_in_a_long_reply(board):
    with Emulator(PATIENT, board=board, settings={"no_breath_s": 10}) as emulator:
        emulator.run(20)
        emulator.usb_write(request("wave", first=0))
        emulator.evaluate("world.faults.update(usb_unplugged=1)")  # after the request has left
        emulator.set_patient(None)
        emulator.run(20)
        assert board != "pico" or emulator.evaluate("world.usb_unsent") == 256
        assert pulses_in_ten_seconds(emulator) == 10
        assert (emulator.evaluate("app.sensor.lost"), emulator.resets) == (0, [])
        emulator.clear("usb_unplugged")
        emulator.usb_write(b"\n" + request("status"))
        emulator.run(0.5)
        assert frame.decode(emulator.usb_read().splitlines()[-1])["alarms"] == ["no_breath"]


def test_the_request_for_the_repl_is_stored_before_it_is_answered():
    with Emulator(PATIENT, board="esp32") as emulator:
        emulator.run(8)
        emulator.usb_write(request("repl"))
        while not emulator.usb_read():
            emulator.run(0.001)
        emulator.inject("power_cut")
        emulator.run(2)
        assert emulator.status()["state"] == "repl"


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_a_start_makes_no_sound_and_records_no_alarm(board, tmp_path):
    with Emulator(PATIENT, board=board, sensor="sprintir-w") as emulator:
        for _ in range(300):
            emulator.run(0.01)
            assert not emulator.status()["tone_hz"] and not emulator.status()["yellow"]
        emulator.run(10)
        assert emulator.evaluate("app.case.history.unseen") == 0
        (tmp_path / "a.cap").write_bytes(emulator.read_file("rec/0001.cap"))
    assert not read_log(tmp_path / "a.cap").alarms


def test_an_esp32_never_waits_by_spinning():
    with Emulator(PATIENT, board="esp32") as emulator:
        emulator.run(1)
        at_start_us = emulator.evaluate("world.spun_us")
        emulator.run(15)
        emulator.press("right")
        assert emulator.evaluate("world.spun_us") == at_start_us > 0


@pytest.mark.parametrize("sensor", ["capnostat", "sprintir-r"])
def test_a_flood_of_noise_from_the_sensor_raises_the_alarm(sensor):
    with Emulator(PATIENT, sensor=sensor) as emulator:
        emulator.run(10)
        emulator.inject("sensor_baud")
        emulator.run(4)
        assert emulator.evaluate("app.sensor.state") in ("silent", "fault")
        assert emulator.evaluate("app.monitor.vitals.etco2_mmhg_e2") is None


def test_the_crash_log_names_the_source_file_and_line_of_the_joined_firmware():
    with Emulator(PATIENT) as emulator:
        emulator.run(8)
        emulator.evaluate("setattr(app.board, 'battery_mv', lambda: 1 // 0)")
        emulator.run(8)
        log = emulator.read_file("crash.log").decode()
    line = int(log.rsplit('"capnofw.app.loop", line ', 1)[1].split()[0])
    assert "battery_mv()" in (FIRMWARE_PACKAGE / "app/loop.py").read_text().splitlines()[line - 1]

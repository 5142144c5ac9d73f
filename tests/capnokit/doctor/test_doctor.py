"""`capno doctor` against emulated boards that are wired wrongly."""

import io
import random
import threading
import time

import pytest

from capnokit.device import Handheld
from capnokit.device import flash as flashing
from capnokit.doctor import examine
from capnokit.doctor.protocols import protocol_of
from capnokit.emulator import LiveEmulator

pytestmark = pytest.mark.usefixtures("micropython")


def board(**options):
    return LiveEmulator(speed=20, **options)


def troubles(emulator, builder=None):
    emulator.run(1)
    findings = list(examine(emulator.port, builder=builder, timeout_s=120))
    wrong = [finding for finding in findings if finding.state in ("fault", "warning")]
    assert all(finding.remedy for finding in wrong)
    return {finding.part: finding.code for finding in wrong}


class Watcher:
    """Does as told, and answers by what the emulated handheld shows."""

    def __init__(self, emulator):
        self.emulator = emulator

    def tell(self, request):
        key = request.split()[2].lower()
        self.emulator.hold(key)
        threading.Thread(target=lambda: (self.emulator.run(4), self.emulator.release(key))).start()

    def choose(self, question, answers):
        self.emulator.run(1)
        status = self.emulator.status()
        if "light" in question:
            return "red" if status["red"] else "yellow" if status["yellow"] else "none"
        works = status["tone_hz"] if "tone" in question else any(self.emulator.screen().packed())
        return "yes" if works else "no"


@pytest.mark.parametrize(("name", "sensor"), [("pico", "capnostat"), ("esp32", "sprintir-r")])
def test_a_sound_board_passes_keeps_its_files_and_monitors_again(name, sensor, capno):
    options = {"settings": {"unit": "kPa"}, "clock_s": round(time.time())}
    with LiveEmulator(board=name, sensor=sensor, speed=2, **options) as emulator:
        emulator.run(0.5)
        settings = emulator.read_file("settings.cfg")
        result = capno("doctor", "--port", emulator.port, "--json")
        (report,) = result.json
        states = {finding["part"]: finding["state"] for finding in report["findings"]}
        assert (result.status, report["ok"]) == (0, True)
        assert {states[part] for part in ("display", "barometer", "sensor", "measuring")} == {"ok"}
        assert {states[part] for part in ("OK key", "red light", "sounder")} == {"unchecked"}
        assert emulator.status()["state"] == "monitoring"
        assert emulator.read_file("settings.cfg") == settings


@pytest.mark.parametrize(
    ("sensor", "faults", "expected"),
    [
        (
            "capnostat",
            ["sensor_unplugged", "display_address"],
            {"sensor": "silent", "display": "wrong_address"},
        ),
        (
            "capnostat",
            ["sensor_crossed", "display_missing"],
            {"sensor": "crossed", "display": "missing"},
        ),
        (
            "capnostat",
            ["sensor_inverted", "battery_low=5000"],
            {"sensor": "inverted", "battery": "too_high"},
        ),
        (
            "capnostat",
            ["sensor_baud=9600", "battery_low=1400"],
            {"sensor": "wrong_baud", "battery": "floating"},
        ),
        ("capnostat", ["sensor_other_protocol", "battery_low=0"], {"sensor": "other_protocol"}),
        ("capnostat", ["sensor_deaf", "i2c_swapped"], {"sensor": "deaf", "I2C bus": "swapped"}),
        ("capnostat", ["check_line", "i2c_stuck"], {"measuring": "check_line", "I2C bus": "stuck"}),
        (
            "sprintir-w",
            ["sensor_deaf", "display_missing", "barometer_missing"],
            {"sensor": "deaf", "I2C bus": "empty"},
        ),
        ("sprintir-w", ["sensor_baud=38400"], {"sensor": "wrong_baud"}),
        ("sprintir-w", ["sensor_baud=2400"], {"sensor": "other_protocol"}),
        ("sprintir-r", ["sensor_inverted", "sensor_baud=2400"], {"sensor": "inverted"}),
    ],
)
def test_each_mistake_is_named_and_nothing_else(sensor, faults, expected):
    with board(sensor=sensor, faults=faults, settings={"pressure_mmhg": 750}) as emulator:
        assert troubles(emulator) == expected


def test_the_remedy_for_a_wrong_sensor_setting_works(capno):
    with board(sensor="sprintir-r") as emulator:
        emulator.run(1)
        capno("config", "--port", emulator.port, "--no-clock", "sensor=capnostat")
        emulator.run(5)
        result = capno("doctor", "--port", emulator.port)
        assert result.status == 1 and "To mend: sensor." in result.out
        remedy = result.out.split("Run: capno ")[1].splitlines()[0]
        assert capno(*remedy.split(), "--port", emulator.port, "--no-clock").status == 0
        emulator.run(5)
        assert troubles(emulator) == {}


def test_a_pressure_that_was_never_set_is_told_from_one_set_to_the_default():
    with board(faults=["barometer_missing", "clock_cell_flat"], clock_s=10**9) as emulator:
        assert troubles(emulator) == {"barometer": "pressure_never_set", "clock": "not_set"}
        with Handheld(emulator.port) as handheld:
            handheld.change_settings({"pressure_mmhg": 760})
            handheld.change_settings({"unit": "kPa"})
        assert troubles(emulator) == {"clock": "not_set"}


@pytest.mark.parametrize("miswired", [False, True])
def test_a_person_finds_what_is_wrong_with_keys_lights_and_sounder(miswired):
    faults = ["keys_swapped", "lights_swapped", "sounder_missing"] * miswired
    swapped = dict.fromkeys(["left key", "right key", "red light", "yellow light"], "swapped")
    with LiveEmulator(sensor="sprintir-w", faults=faults, speed=3) as emulator:
        found = troubles(emulator, Watcher(emulator))
    assert found == (swapped | {"sounder": "dead"} if miswired else {})


def test_answers_are_typed_and_an_ok_key_that_is_stuck_is_found_in_safe_mode(capno, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\nwhat\nR\nnone\n"))
    with board(held=["ok"]) as emulator:
        emulator.run(1)
        result = capno("doctor", "--port", emulator.port, "--ask")
    assert "To mend: left key, OK key, right key, yellow light." in result.out
    assert "GP11 is at ground" in result.out and "unchecked  sounder" in result.out


def test_a_new_board_is_told_what_to_install(monkeypatch):
    with board(blank=True) as emulator:
        assert troubles(emulator) == {"board": "not_flashed"}
        monkeypatch.setattr(flashing, "OLDEST_MICROPYTHON", (9, 0, 0))
        assert troubles(emulator) == {"MicroPython": "too_old"}


def test_a_crash_and_a_damaged_model_are_reported():
    with board(faults=["damaged_model", "crash"]) as emulator:
        emulator.run(5)
        assert troubles(emulator) == {"crash log": "crashed", "firmware": "damaged"}


def test_noise_is_taken_for_no_protocol():
    chance = random.Random(0)
    assert {protocol_of(chance.randbytes(n % 300)) for n in range(3000)} == {None}
    assert protocol_of(b"CO2: 412 ppm\r\n" * 3) == "lines of text"

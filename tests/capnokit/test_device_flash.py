"""The USB commands against the whole emulated handheld, with the real mpremote."""

import shutil

import numpy as np
import pytest
from mpremote.transport_serial import SerialTransport

from capnokit import CapnoError, analyze, simulate
from capnokit.device import Handheld
from capnokit.device import flash as flashing
from capnokit.device.client import wait_for_handheld
from capnokit.device.flash import flash
from capnokit.device.repl import raw_repl, restart
from capnokit.device.tree import firmware_files
from capnokit.emulator import Emulator, LiveEmulator
from capnokit.readers.handheld import read_log

pytestmark = pytest.mark.usefixtures("micropython")
TIMEOUT_S = 120


@pytest.fixture(scope="module")
def firmware():
    return firmware_files("pico")


@pytest.fixture(scope="module")
def used_image(tmp_path_factory):
    """The flash of a Pico with a changed setting and a minute of breathing recorded."""
    image = tmp_path_factory.mktemp("used") / "flash.img"
    patient, _ = simulate(duration_s=60)
    with Emulator(patient, flash=image, settings={"unit": "kPa"}) as emulator:
        emulator.run(72)
    return image


@pytest.fixture
def used(used_image, tmp_path):
    with LiveEmulator(flash=shutil.copy(used_image, tmp_path), speed=3) as emulator:
        emulator.run(1)
        yield emulator


def holds(emulator, files):
    return all(emulator.read_file(name) == content for name, content in files.items())


def test_a_new_board_is_flashed_and_starts_monitoring(capno):
    with LiveEmulator(board="esp32", blank=True, sensor="sprintir-r", speed=3) as emulator:
        emulator.run(1)
        emulator.write_file("main.py", b"print('blink')")
        options = ("--port", emulator.port, "--sensor", "sprintir-r", "--json")
        wrong = capno("flash", "--board", "pico", *options)
        assert (wrong.status, "pico needs rp2" in wrong.err) == (1, True)
        emulator.run(2)
        assert (set(emulator.files()), emulator.resets[-1][1] == "soft") == ({"main.py"}, False)

        (done,) = capno("flash", "--board", "esp32", *options).json
        assert done["copied"] == done["files"]
        assert holds(emulator, firmware_files("esp32") | {"main.py.bak": b"print('blink')"})
        with Handheld(emulator.port) as handheld:
            assert (handheld.info["board"], handheld.info["rate_hz"]) == ("esp32", 50)


@pytest.mark.parametrize("note", [b"repl", b"running"])
def test_a_boot_that_was_interrupted_before_it_read_its_note_starts_cleanly_again(used, note):
    with raw_repl(used.port, TIMEOUT_S) as repl:
        repl.fs_writefile("boot.txt", note)
        restart(repl)
    with wait_for_handheld(used.port, 15) as handheld:
        assert handheld.status()["technical"] == []
    assert "crash.log" not in used.files()


def test_an_interrupted_update_is_repeated_and_keeps_the_users_data(used, firmware):
    kept = {name: used.read_file(name) for name in ("rec/0001.cap", "settings.cfg")}
    for name in ("capnofw/ui/panel.mpy", "capnofw/link/frame.mpy", "capnofw/obsolete.py"):
        used.write_file(name, b"old")

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flash("pico", port=used.port, progress=interrupt, timeout_s=TIMEOUT_S)
    used.run(10)
    assert (used.status()["state"], "main.py" in used.files()) == ("repl", False)

    def cut_power(done, total):
        used.inject("power_cut", 2)

    with pytest.raises(CapnoError, match="Run capno flash again"):
        flash("pico", port=used.port, progress=cut_power, timeout_s=TIMEOUT_S)
    used.run(2)
    assert flash("pico", port=used.port, timeout_s=TIMEOUT_S).copied == 1
    assert holds(used, firmware | kept)
    assert {name for name in used.files() if name.startswith("capnofw")} < set(firmware)
    assert "watchdog" not in [cause for _, cause in used.resets]


def test_a_file_that_arrives_wrong_is_caught_before_main_py_is_back(used, monkeypatch):
    used.write_file("capnofw/link/frame.mpy", b"old")
    write = SerialTransport.fs_writefile
    monkeypatch.setattr(
        SerialTransport, "fs_writefile", lambda self, name, data: write(self, name, data[::-1])
    )
    with pytest.raises(CapnoError, match=r"frame\.mpy did not read back"):
        flash("pico", port=used.port, timeout_s=TIMEOUT_S)
    assert "main.py" not in used.files()


def test_an_unfit_board_is_refused_untouched(monkeypatch):
    with LiveEmulator(blank=True) as emulator:
        emulator.run(0.5)
        emulator.write_file("big", bytes(1300 * 1024))
        with pytest.raises(CapnoError, match="kB too full"):
            flash("pico", port=emulator.port, timeout_s=TIMEOUT_S)
        emulator.run(2)
        monkeypatch.setattr(flashing, "OLDEST_MICROPYTHON", (9, 0))
        with pytest.raises(CapnoError, match=r"too old.*Install 9\.0"):
            flash("pico", port=emulator.port, timeout_s=TIMEOUT_S)
        assert set(emulator.files()) == {"big"}


def test_a_download_gives_again_the_breaths_that_the_handheld_found(capno, used, tmp_path):
    (saved,) = capno("download", 1, "--port", used.port, "--out", tmp_path, "--json").json
    stored = read_log(saved["file"]).breaths
    again = analyze(saved["file"]).breaths[: len(stored)]
    assert len(stored) >= 12
    for name, tolerance in (("t_exp_s", 0.2), ("etco2_mmhg", 0.3)):
        np.testing.assert_allclose(
            [b[name] for b in again], [b[name] for b in stored], atol=tolerance
        )


def test_config_changes_the_sensor_through_a_restart(capno, used):
    (shown,) = capno("config", "sensor=sprintir-w", "--port", used.port, "--json").json
    assert (shown["rate_hz"], shown["settings"]["unit"]) == (20, "kPa")

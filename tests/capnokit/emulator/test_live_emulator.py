import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from capnokit.device import Handheld
from capnokit.device.client import wait_for_handheld
from capnokit.emulator import LiveEmulator
from capnokit.readers import read
from capnokit.simulator import simulate

pytestmark = pytest.mark.usefixtures("micropython")

PATIENT = simulate("healthy", duration_s=120, rr_bpm=24)[0]
ON_BOARD = Path(__file__).parents[2] / "benchmarks" / "on_board.py"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)


@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("sensor", ["capnostat", "sprintir-w", "sprintir-6s", "sprintir-r"])
def test_each_board_with_each_sensor_from_boot_to_screening_to_download(board, sensor, tmp_path):
    options = {"board": board, "sensor": sensor, "settings": {"rise_time_ms": 150}}
    with LiveEmulator(PATIENT, speed=1000, **options) as emulator:
        emulator.run(68)
        emulator.speed = 5
        with wait_for_handheld(emulator.port, 120) as handheld:
            status = handheld.status()
            handheld.stop_recording()
            (tmp_path / "1.cap").write_bytes(handheld.read_recording(1))
    assert (status["screening"]["done"], status["screening"]["result"]) == (True, "not_obstructive")
    assert status["alarms"] == status["technical"] == []
    wave = read(tmp_path / "1.cap").co2_mmhg[:1200]
    assert np.abs(wave - PATIENT.co2_mmhg[:6000:5]).mean() < 0.3


def test_a_sprintir_of_unknown_rise_time_gets_no_verdict_on_shape():
    with LiveEmulator(PATIENT, speed=1000, sensor="sprintir-w") as emulator:
        emulator.run(68)
        assert emulator.evaluate("app.monitor.screening.verdict.code") == "slow_sensor"


def test_the_port_goes_with_the_cable_and_comes_back():
    with LiveEmulator(PATIENT, speed=5) as emulator:
        emulator.run(1)
        emulator.inject("usb_unplugged")
        wait_until(lambda: not os.path.lexists(emulator.port))
        emulator.clear("usb_unplugged")
        wait_until(lambda: os.path.exists(emulator.port))
        with Handheld(emulator.port, timeout_s=60) as handheld:
            assert handheld.info["board"] == "pico"
    assert not os.path.lexists(emulator.port)


def test_mpremote_copies_files_and_runs_the_benchmark_meant_for_a_board(tmp_path):
    content = bytes(range(256)) * 9
    (tmp_path / "data.bin").write_bytes(content)
    with LiveEmulator(speed=20) as emulator:
        emulator.run(1)
        emulator.evaluate("app.enter_repl()")
        wait_until(lambda: emulator.status()["state"] == "repl" and os.path.exists(emulator.port))
        emulator.run(1)
        copied = mpremote(emulator.port, "cp", tmp_path / "data.bin", ":", "+", "exec", "1/0")
        assert "ZeroDivisionError" in copied.stdout + copied.stderr
        assert emulator.read_file("data.bin") == content
        before = emulator.files()
        emulator.speed = 1000
        benchmark = mpremote(emulator.port, "run", ON_BOARD)
        assert benchmark.returncode == 0, benchmark.stdout + benchmark.stderr
        assert emulator.files() == before
    for line in ("us per sample", "longest pass", "free heap", "6000 samples, 0 lost, 14 breaths"):
        assert line in benchmark.stdout


def test_the_command_serves_a_port_until_it_is_stopped(capno, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    command = [sys.executable, "-m", "capnokit", "emulate", "--live", "--set", "no_breath_s=33"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            with wait_for_handheld("emulator", 120) as handheld:
                assert handheld.settings()["no_breath_s"] == 33
        finally:
            process.terminate()
        assert process.wait(60) == 0
    assert not os.path.lexists(port)

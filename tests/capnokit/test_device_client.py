"""The client against the firmware's own link, over a pseudo-terminal."""

import math
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from capnofw.dsp.records import MISSING
from capnofw.link import frame
from capnofw.link.server import Link
from capnokit import CapnoError, read
from capnokit.device import Handheld, connection
from capnokit.device.live import LiveFile, follow, record


def store(device, seconds, level=3800):
    device.start_recording()
    device.feed([level] * 100 * seconds)
    device.stop_recording()


def until(updates, condition):
    """The samples of the updates up to the first one that meets the condition."""
    samples = []
    for _, update in zip(range(500), updates, strict=False):
        samples += update.co2_mmhg
        if condition(update):
            return samples
    pytest.fail("the update never came")


def ending_in(co2_mmhg):
    return lambda update: update.co2_mmhg[-1:] == [co2_mmhg]


def test_a_download_is_exact_through_a_noisy_cable(device, port, monkeypatch, tmp_path):
    store(device, 400)
    rng = random.Random(2)
    faults = [
        lambda data: data,
        lambda data: data,
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"d", b"e", 1),
        lambda data: rng.randbytes(200) + b"Traceback (most recent call last):\r\n>>> " + data,
    ]
    device.cable = lambda data: data and rng.choice(faults)(data)
    monkeypatch.setattr(connection, "_RETRY_S", 0.02)
    with Handheld(port) as handheld:
        content = handheld.read_recording(1)
    assert content == (tmp_path / "flash/rec/0001.cap").read_bytes()


def test_a_download_goes_on_after_unplugging(device, tmp_path):
    store(device, 100)
    with ExitStack() as cable:
        port = cable.enter_context(device.plugged_in(tmp_path / "port"))
        replugged_at = []

        def replug_once(done, total):
            if not replugged_at:
                replugged_at.append(done / total)
                cable.close()
                cable.enter_context(device.plugged_in(tmp_path / "port"))

        with Handheld(port) as handheld:
            content = handheld.read_recording(1, replug_once)
    assert replugged_at[0] < 0.5
    assert content == (tmp_path / "flash/rec/0001.cap").read_bytes()


def test_ports_that_are_no_handheld_get_a_plain_error(device, port, tmp_path):
    (tmp_path / "file").write_text("mine")
    for path in ("absent", "file"):
        with pytest.raises(CapnoError, match="cannot be opened"):
            Handheld(str(tmp_path / path))
    assert (tmp_path / "file").read_text() == "mine"
    with Handheld(port), pytest.raises(CapnoError, match="in use"):
        Handheld(port)
    device.host_reads = False
    with pytest.raises(CapnoError, match=r"no handheld answers.*capno flash"):
        Handheld(port, timeout_s=0.1)


def test_a_newer_protocol_is_refused(device, port):
    def upgraded(data):
        reply = frame.decode(data.strip()) if b"#1<" in data else None
        return frame.encode(b"#2<", reply) if reply else data

    device.cable = upgraded
    with pytest.raises(CapnoError, match=r"version 2.*Upgrade"):
        Handheld(port)


@pytest.mark.parametrize(("missed", "lost"), [(300, 0), (2000, 2000 - 512)])
def test_unplugging_loses_only_what_the_handheld_no_longer_has(device, tmp_path, missed, lost):
    with device.plugged_in(tmp_path / "port") as port:
        handheld = Handheld(port)
        updates = follow(handheld)
        next(updates)
        device.feed([1, MISSING, 3])
        samples = until(updates, ending_in(0.03))
    samples += until(updates, lambda update: not update.connected)
    device.feed(range(missed))
    with device.plugged_in(tmp_path / "port"), handheld:
        samples += until(updates, ending_in((missed - 1) / 100))
    expected = [1, math.nan, 3, *[math.nan] * lost, *range(lost, missed)]
    np.testing.assert_equal(samples, np.array(expected) / 100)


def test_a_restart_is_a_gap_as_long_as_it_took(device, port, monkeypatch):
    now_s = [1000.0]
    monkeypatch.setattr(time, "time", lambda: now_s[0])
    with Handheld(port) as handheld:
        updates = follow(handheld)
        next(updates)
        device.feed([100] * 50)
        samples = until(updates, ending_in(1))
        device.link = Link(device, device.case)
        now_s[0] += 2
        samples += next(updates).co2_mmhg  # It answers again, but its sensor has yet to start.
        device.feed([200] * 100)
        now_s[0] += 5
        samples += until(updates, ending_in(2))
        np.testing.assert_equal(samples, [1] * 50 + [math.nan] * 600 + [2] * 100)

        device.link.boot = 0
        device.rate_hz = 20
        with pytest.raises(CapnoError, match="now samples at 20 Hz"):
            until(updates, lambda update: False)


def test_a_timed_recording_ends_even_if_the_handheld_never_comes_back(device, tmp_path):
    with device.plugged_in(tmp_path / "port") as port:
        handheld = Handheld(port)

        def go_silent(_):
            device.host_reads = False
            handheld.timeout_s = 0

        with handheld, LiveFile(tmp_path / "a.csv") as file:
            record(handheld, file, duration_s=0.2, on_update=go_silent)
    assert (file.samples, file.lost_samples) == (20, 20)


@pytest.mark.parametrize(("signal_", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_ctrl_c_or_a_kill_leaves_all_that_was_received(device, port, tmp_path, signal_, status):
    path = tmp_path / "live.csv"
    command = [sys.executable, "-m", "capnokit", "record", path, "--port", port]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        deadline = time.monotonic() + 120
        try:
            while not path.exists() or path.read_text().count("\n") < 200:
                assert time.monotonic() < deadline and process.poll() is None
                device.feed([3800, MISSING, 3801, 3802])
                time.sleep(0.01)
        finally:
            process.send_signal(signal_)
        assert b"Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == status
    recording = read(path)
    assert recording.rate_hz == pytest.approx(100)
    assert len(recording.co2_mmhg) >= 199
    expected = np.resize([38, math.nan, 38.01, 38.02], len(recording.co2_mmhg))
    np.testing.assert_allclose(recording.co2_mmhg, expected)


@pytest.mark.parametrize(("name", "words"), [("mine.csv", "exists already"), ("a.edf", ".csv")])
def test_record_replaces_no_file(capno, port, tmp_path, name, words):
    (tmp_path / "mine.csv").write_text("mine")
    outcome = capno("record", tmp_path / name, "--port", port)
    assert (outcome.status, words in outcome.err) == (1, True)
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_download_keeps_apart_recordings_with_one_number(capno, device, port, tmp_path):
    out = tmp_path / "out"
    for level in (3000, 4000):
        device.recorder.number = 0  # another handheld
        store(device, 10, level)
        assert capno("download", "--out", out, "--port", port).status == 0
        (saved,) = capno("download", "--out", out, "--port", port, "--delete", "--json").json
        assert (saved["deleted"], saved["duration_s"]) == (True, 10)
    assert sorted(os.listdir(out)) == ["0001-2.cap", "0001.cap", "manifest.csv"]
    assert [read(out / name).co2_mmhg[5] for name in ("0001.cap", "0001-2.cap")] == [30, 40]
    assert "no recordings" in capno("download", "--port", port).err


def test_download_deletes_neither_a_running_nor_an_unsaved_recording(capno, device, port, tmp_path):
    device.start_recording()
    device.feed([3800] * 2000)
    (tmp_path / "file").write_text("")
    options = ("--port", port, "--delete", "--json", "--out")
    (running,) = capno("download", *options, tmp_path / "out").json
    assert (running["deleted"], running["duration_s"]) == (False, 16)
    assert capno("download", "--stop", *options, tmp_path / "file").status == 1
    (stopped,) = capno("download", "--csv", *options, tmp_path / "out").json
    assert (stopped["file"], stopped["duration_s"]) == (running["file"], 20)
    assert read(tmp_path / "out/0001.csv").duration_s == pytest.approx(20)


def test_download_lists_more_than_a_page(capno, device, port):
    for _ in range(40):
        store(device, 0)
    listed = capno("download", "--list", "--json", "--port", port).json
    assert [entry["number"] for entry in listed] == list(range(1, 41))
    assert "kB free" in capno("download", "--list", "--port", port).out
    assert "has no recording 41" in capno("download", 41, "--port", port).err


def test_config_changes_settings_and_the_clock(capno, device, port):
    outcome = capno("config", "unit=KPA", "No-Breath-S=30", "--clock", "--json", "--port", port)
    (shown,) = outcome.json
    assert shown["settings"] == device.settings.values
    assert (shown["settings"]["unit"], shown["settings"]["no_breath_s"]) == ("kPa", 30)
    assert abs(shown["status"]["clock_s"] - time.time()) < 300
    assert shown["status"]["etco2_mmhg"] is None
    assert "EtCO2 -- mmHg" in capno("config", "--port", port).out


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ("no_breath_s=1", 1, "whole number"),
        ("no_breath_s=20.5", 1, "whole number"),
        ("colour=red", 1, "no setting colour"),
        ("unit=" + "k" * 400, 1, "too long"),
        ("unit", 2, "NAME=VALUE"),
    ],
    ids=["range", "fraction", "name", "long", "form"],
)
def test_config_refuses_all_of_a_bad_change(capno, device, port, change, status, words):
    outcome = capno("config", "pressure_mmhg=700", change, "--port", port)
    assert (outcome.status, words in outcome.err) == (status, True)
    assert device.settings.values["pressure_mmhg"] == 760


@pytest.mark.parametrize(("zeroed", "status", "words"), [(True, 0, "zeroed"), (False, 1, "failed")])
def test_config_reports_how_zeroing_ended(capno, device, port, zeroed, status, words):
    device.zeroed = zeroed
    outcome = capno("config", "--zero", "--port", port)
    assert (outcome.status, words in outcome.err, device.zeroings) == (status, True, 1)
    assert not device.forced
    capno("config", "--force-zero", "--port", port)
    assert device.forced

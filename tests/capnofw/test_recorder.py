import errno
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from capnofw.dsp.records import MISSING, SAMPLE_MAX, SAMPLE_MIN
from capnofw.storage import catalog
from capnofw.storage.recorder import Recorder
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers.handheld import read_log
from capnokit.results import Alarm
from capnokit.runtimes.wasm import run_wasm, wasm_available

HALF_A_STEP_MMHG = 0.025


def started(folder, rate_hz=20):
    recorder = Recorder(rate_hz, f"{folder}/")
    assert recorder.start({"alarms": ["no_breath", "etco2_high"]})
    return recorder


def feed(recorder, samples):
    for sample in samples:
        recorder.sample(int(sample))
        recorder.poll()


def log_of(recorder):
    return read_log(recorder.path_of(recorder.number))


def stored(folder, samples, rate_hz=20):
    recorder = started(folder, rate_hz)
    feed(recorder, samples)
    recorder.stop()
    return log_of(recorder).recording.co2_mmhg


def test_any_wave_comes_back_within_half_a_step(tmp_path):
    rng = np.random.default_rng(0)
    every_step = np.repeat(np.arange(-600, 601), 2) * np.tile([0, 1], 1201) + 3000
    anything = rng.integers(SAMPLE_MIN, SAMPLE_MAX + 1, 2000)
    samples = np.concatenate([[SAMPLE_MIN, SAMPLE_MAX], every_step, anything])
    np.testing.assert_allclose(stored(tmp_path, samples), samples / 100, atol=HALF_A_STEP_MMHG)


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_faster_sensors_are_averaged_without_delay(tmp_path, rate_hz):
    ramp_mmhg = 10 * np.arange(10 * rate_hz) / rate_hz
    wave = stored(tmp_path, np.round(ramp_mmhg * 100), rate_hz)
    assert len(wave) == 200
    np.testing.assert_allclose(wave[1:], np.arange(1, 200) / 2, atol=HALF_A_STEP_MMHG)


@pytest.mark.parametrize(
    ("rate_hz", "lost", "gap"),
    [(20, [7], [7]), (100, [52], [10]), (100, [53], [11]), (50, [5], [2]), (50, [6], [2, 3])],
)
def test_a_lost_sample_is_a_gap_in_every_span_that_it_touches(tmp_path, rate_hz, lost, gap):
    samples = np.full(rate_hz, 3800)
    samples[lost] = MISSING
    wave = stored(tmp_path, samples, rate_hz)
    assert np.flatnonzero(np.isnan(wave)).tolist() == gap
    assert set(np.delete(wave, gap)) == {38.0}


def test_nothing_is_lost_when_poll_is_never_reached(tmp_path):
    recorder = started(tmp_path)
    for i in range(2000):
        recorder.sample(i % 2 * 9000)
        recorder.alarms(i % 3)
    recorder.stop()
    assert log_of(recorder).recording.co2_mmhg.tolist() == [0, 90] * 1000


def test_times_count_from_the_start_of_the_recording(tmp_path):
    def breath(t_exp_ms):
        times = {"t_exp_s_e3": t_exp_ms, "t_insp_s_e3": t_exp_ms + 2500}
        return SimpleNamespace(**times, etco2_mmhg_e2=3812, fico2_mmhg_e2=-7)

    recorder = Recorder(100, f"{tmp_path}/")
    feed(recorder, [0] * 6000)
    recorder.alarms(0b10)
    recorder.start({"alarms": ["no_breath", "etco2_high"]})
    feed(recorder, [0] * 200)
    recorder.breath(breath(59_000))  # began before the recording did
    feed(recorder, [0] * 1800)
    recorder.breath(breath(75_230))
    recorder.alarms(0b01)
    recorder.began_at(60, 1_800_000_000)
    feed(recorder, [0] * 1000)
    recorder.stop()
    log = log_of(recorder)
    assert log.breaths == [
        {"t_exp_s": 15.23, "t_insp_s": 17.73, "etco2_mmhg": 38.12, "fico2_mmhg": -0.07}
    ]
    assert log.alarms == [Alarm("etco2_high", 0, 20), Alarm("no_breath", 20, None)]
    assert log.started.timestamp() == 1_800_000_000


@pytest.mark.parametrize("age_ms", [2550, 2560])
@pytest.mark.parametrize("fico2", [-129, -128, 127, 128])
def test_breaths_are_exact_on_both_sides_of_the_short_code(tmp_path, age_ms, fico2):
    recorder = started(tmp_path)
    feed(recorder, [0] * 100)
    times = {"t_exp_s_e3": 5000 - age_ms, "t_insp_s_e3": 5000}
    recorder.breath(SimpleNamespace(**times, etco2_mmhg_e2=15383, fico2_mmhg_e2=fico2))
    feed(recorder, [500])
    recorder.stop()
    log = log_of(recorder)
    assert list(log.breaths[0].values()) == [(5000 - age_ms) / 1000, 5, 153.83, fico2 / 100]
    assert log.recording.co2_mmhg[100] == 5


def test_the_file_is_never_more_than_8_s_behind(tmp_path):
    recorder = started(tmp_path)
    feed(recorder, [0] * 160)
    for second in range(9, 30):
        feed(recorder, [0] * 20)
        assert second - log_of(recorder).recording.duration_s < 8
    recorder.stop()


def test_a_new_recording_never_replaces_an_old_one(tmp_path):
    (tmp_path / "rec").mkdir()
    for name in ("0002.cap", "9999.cap", "notes.cap", "7.cap", "readme"):
        (tmp_path / "rec" / name).write_text(name)
    recorder = started(tmp_path)
    recorder.stop()
    assert sorted(dict(catalog.recordings(recorder.root))) == [2, 9999, 10000]
    assert (tmp_path / "rec" / "9999.cap").read_text() == "9999.cap"


def test_a_full_disk_ends_the_recording_and_deletes_nothing(tmp_path, monkeypatch):
    def usage(_):
        used = sum(path.stat().st_size for path in tmp_path.rglob("*.cap"))
        return (1, 1, 40000, 0, 32768 + 2000 - used)

    monkeypatch.setattr(os, "statvfs", usage)
    earlier = stored(tmp_path, [3800] * 100)
    recorder = started(tmp_path)
    feed(recorder, [500] * 5000)
    assert (recorder.active, recorder.full) == (False, True)
    assert 1400 < len(log_of(recorder).recording.co2_mmhg) < 2000
    assert not recorder.start({})
    assert sorted(dict(catalog.recordings(recorder.root))) == [1, 2]
    assert read_log(tmp_path / "rec/0001.cap").recording.co2_mmhg.tolist() == earlier.tolist()
    Path(recorder.path_of(2)).unlink()
    recorder.find_room()
    assert (recorder.start({}), recorder.full) == (True, False)
    recorder.stop()


def test_failing_flash_raises_the_flag_and_nothing_else(tmp_path):
    def fail(*_):
        raise OSError(errno.EIO, "failed")

    recorder = started(tmp_path)
    recorder._file.close()
    recorder._file = SimpleNamespace(write=fail, flush=fail, close=fail)
    feed(recorder, [0] * 400)
    recorder.stop()
    assert (recorder.active, recorder.full) == (False, True)
    assert not Recorder(20, f"{tmp_path}/absent/").start({})


@pytest.mark.skipif(not wasm_available(), reason="needs the WASM runtime")
def test_a_sample_allocates_nothing_with_32_bit_words():
    run = run_wasm(
        """
import io, micropython
from capnofw.storage import catalog, recorder as module
from capnofw.dsp.records import Breath
catalog.room_bytes = lambda root: 1 << 20
module._catalog = lambda: catalog
catalog.open = module.open = lambda path, mode: io.BytesIO()
breath = Breath()
breath.t_exp_s_e3, breath.t_insp_s_e3, breath.etco2_mmhg_e2, breath.fico2_mmhg_e2 = 0, 900, 3800, 0
def run(rate):
    recorder = module.Recorder(rate, "/job/")
    print(recorder.start({}))
    micropython.heap_lock()
    for i in range(7 * rate):
        recorder.sample(-32768 if i % 31 == 0 else 15383 if i % 40 < 20 else -1000)
        recorder.poll()
    recorder.breath(breath)
    recorder.alarms(0xFFFF)
    try:
        recorder.stop()
    except MemoryError:
        micropython.heap_unlock()
        print("the lock holds")
for rate in (20, 50, 100):
    run(rate)
""",
        import_path=[FIRMWARE_PACKAGE.parent],
    )
    assert run.stdout == "True\nthe lock holds\n" * 3, run.stderr

"""Patients, marks, dates and missed alarms on the flashed firmware, by its keys and its link."""

from itertools import count

import numpy as np
import pytest

from capnofw.link import frame
from capnokit import analyze, emulate, simulate
from capnokit.emulator import Emulator
from capnokit.readers.handheld import read_log
from tests.capnofw.ui.reading import shows

pytestmark = pytest.mark.usefixtures("micropython")

HEALTHY = simulate("healthy", duration_s=200)[0]
OBSTRUCTED = simulate("obstruction", duration_s=200, severity=7)[0]
NOON_S = 1_800_014_400
_ids = count()


def ask(handheld, do, **arguments):
    handheld.usb_write(frame.encode(frame.REQUEST, {"id": next(_ids), "do": do, **arguments}))
    handheld.run(0.7)
    return frame.decode(handheld.usb_read().strip())


def press(handheld, keys=""):
    for key in keys.split():
        handheld.press(*(("ok", 1.2) if key == "hold" else (key,)))
        handheld.run(0.3)
    handheld.run(0.4)
    return handheld.screen()


@pytest.fixture
def log_of(tmp_path):
    def read(handheld, number, **options):
        (tmp_path / "a.cap").write_bytes(handheld.read_file(f"rec/{number:04d}.cap"))
        return read_log(tmp_path / "a.cap", **options)

    return read


def take_a_break(handheld, seconds, patient):
    handheld.set_patient(None)
    handheld.run(seconds)
    handheld.set_patient(patient)
    handheld.run(16)


def test_nothing_of_the_first_patient_is_left_for_the_second(log_of):
    with Emulator(OBSTRUCTED) as handheld:
        handheld.run(90)
        assert shows(press(handheld, "left left ok right ok right right right"), "3", lit=True)
        assert shows(press(handheld, "ok ok"), "Subject 3")
        ask(handheld, "baseline")
        assert ask(handheld, "status")["screening"]["baseline_e4"]
        take_a_break(handheld, 125, HEALTHY)
        screen = handheld.screen()
        assert shows(screen, "Same patient", lit=True) and shows(screen, "Missed alarm")
        assert shows(press(handheld, "right ok ok"), "Subject 4")
        status = ask(handheld, "status")
        assert (status["recording"], status["unseen"], status["rr_bpm_e2"]) == (2, [], None)
        assert not status["screening"]["done"] and status["screening"]["baseline_e4"] is None
        assert ask(handheld, "history", first=0)["events"] == []
        assert ask(handheld, "trend")["data"] == ""
        handheld.run(90)
        first, whole, second = (
            log_of(handheld, 1),
            log_of(handheld, 1, whole=True),
            log_of(handheld, 2),
        )
    one, two = first.recording.handheld, second.recording.handheld
    assert (one.subject, two.subject, len(one.marks), two.marks, two.alarms) == (
        "3",
        "4",
        1,
        [],
        [],
    )
    assert [found.result for _, found in one.screenings] == ["obstructive"]
    assert [found.result for _, found in two.screenings] == ["not_obstructive"]
    # The second patient's first breaths are stored with the first's, but not given out as theirs.
    assert (
        np.nanmax(first.recording.co2_mmhg[-2000:]) < 5 < np.nanmax(whole.recording.co2_mmhg[-200:])
    )
    assert "next patient" in first.recording.notes[0]


@pytest.mark.parametrize(("keys", "doubted"), [("ok", False), ("", True)])
def test_the_same_patient_keeps_the_case_and_an_ignored_offer_is_noted(log_of, keys, doubted):
    with Emulator(HEALTHY) as handheld:
        handheld.run(20)
        take_a_break(handheld, 70, HEALTHY)
        assert not shows(handheld.screen(), "New patient")
        handheld.run(60)
        take_a_break(handheld, 130, HEALTHY)
        assert shows(press(handheld, keys), "New patient") == doubted
        handheld.run(130)
        assert not shows(handheld.screen(), "New patient")
        assert ask(handheld, "status")["patient"] == 1
        notes = log_of(handheld, 1).recording.notes
    assert any("same patient" in note for note in notes) == doubted


def test_a_new_patient_neither_ends_nor_delays_nor_silences_an_alarm(log_of):
    with Emulator(HEALTHY, settings={"etco2_low_mmhg": 45}) as handheld:
        handheld.run(30)
        ask(handheld, "new_patient")
        for _ in range(20):
            assert ask(handheld, "status")["alarms"] == ["etco2_low"]
        handheld.set_patient(None)
        handheld.run(14)
        ask(handheld, "new_patient")
        handheld.run(8)
        ask(handheld, "new_patient")
        assert shows(handheld.screen(), "NO BREATH", lit=True)
        tones = [handheld.run(0.1) or handheld.status()["tone_hz"] for _ in range(110)]
        assert any(tones)
        assert [(a.name, a.t0_s) for a in log_of(handheld, 4).alarms] == [("no_breath", 0)]


def test_the_pause_between_two_patients_is_not_the_second_one_s_rate():
    with Emulator(HEALTHY) as handheld:
        handheld.run(30)
        handheld.set_patient(None)
        handheld.run(70)
        ask(handheld, "new_patient")
        handheld.set_patient(HEALTHY)
        rates = {ask(handheld, "status")["rr_bpm_e2"] for _ in range(40)} - {None}
    assert rates and min(rates) > 1200


@pytest.mark.parametrize("keys", ["hold", "ok", "hold hold ok ok", "ok ok ok hold hold hold ok"])
def test_no_way_of_pressing_ok_in_an_alarm_stops_the_recording_or_the_pause(keys):
    with Emulator() as handheld:
        handheld.run(30)
        press(handheld, keys)
        assert not any(handheld.run(0.1) or handheld.status()["tone_hz"] for _ in range(110))
        assert ask(handheld, "status")["recording"] == 1
        press(handheld, "hold right ok")
        assert any(handheld.run(0.1) or handheld.status()["tone_hz"] for _ in range(110))


def test_an_alarm_that_ended_unseen_leaves_a_sign_until_it_is_acknowledged():
    with Emulator(HEALTHY) as handheld:
        handheld.run(20)
        assert all(shows(handheld.screen(), limit) for limit in ("25", "30", "(8)", "20s"))
        take_a_break(handheld, 30, HEALTHY)
        handheld.run(150)
        assert shows(press(handheld, "right left"), "Missed alarm")
        assert shows(press(handheld, "ok"), "NO BREATH", lit=True)
        assert shows(press(handheld, "ok"), "Monitoring")
        assert shows(press(handheld, "left left left"), "NO BREATH")


def test_a_mark_shows_on_the_trend_and_outlives_a_power_cut(log_of):
    with Emulator(HEALTHY) as handheld:
        handheld.run(30)
        before = np.array(press(handheld, "right").pixels())[12:36, 98].sum()
        assert np.array(press(handheld, "ok").pixels())[12:36, 98].sum() >= before + 10
        assert "error" not in ask(handheld, "mark", text=' Größe "2" \U0001f600 ')
        assert "one line" in ask(handheld, "mark", text="a\nb")["error"]
        handheld.inject("power_cut")
        handheld.run(1)
        marks = log_of(handheld, 1).recording.handheld.marks
    assert [(m.number, m.text) for m in marks] == [(1, None), (2, 'Größe "2" \U0001f600')]
    assert marks[0].t_s == pytest.approx(26, abs=1.5)


def test_a_changed_code_is_a_correction_only_if_the_user_says_so(log_of):
    with Emulator(HEALTHY) as handheld:
        handheld.run(10)
        ask(handheld, "subject", subject="7")
        press(handheld, "left left ok right ok right ok right ok")
        assert [ask(handheld, "status")[key] for key in ("subject", "recording")] == ["8", 1]
        press(handheld, "left left ok right ok right ok left ok")
        handheld.run(9)
        assert [log_of(handheld, n).recording.handheld.subject for n in (1, 2)] == ["8", "9"]


def test_a_subject_outlives_a_crash_but_not_a_power_off_and_no_number_comes_twice():
    with Emulator(HEALTHY) as handheld:
        handheld.run(8)
        ask(handheld, "subject", subject="P31")
        handheld.inject("crash")
        handheld.run(9)
        assert [ask(handheld, "status")[key] for key in ("subject", "recording")] == ["P31", 2]
        ask(handheld, "stop")
        assert ["error" in ask(handheld, "delete", number=n) for n in (1, 2)] == [False] * 2
        handheld.inject("power_cut")
        handheld.run(9)
        assert [ask(handheld, "status")[key] for key in ("subject", "recording")] == [None, 3]


def test_setting_the_clock_dates_the_recordings_of_this_power_on_alone(log_of):
    with Emulator(HEALTHY) as handheld:
        handheld.run(16)
        handheld.inject("power_cut")
        handheld.run(20)
        for _ in range(3):
            ask(handheld, "new_patient")
            handheld.run(19.3)
        ask(handheld, "delete", number=3)
        for wrong_s in (3600, 0):
            ask(handheld, "clock", clock_s=NOON_S + wrong_s)
        assert "rec/0003.cap" not in handheld.files() and log_of(handheld, 1).started is None
        ages_s = [NOON_S - log_of(handheld, n).started.timestamp() for n in (2, 4, 5)]
    assert ages_s == pytest.approx([76.5, 41.5, 21.5], abs=1.6)


def test_a_ds3231_keeps_the_date_unless_it_has_stopped(log_of):
    with Emulator(HEALTHY, clock_s=NOON_S, faults=["sensor_unplugged"]) as handheld:
        handheld.run(60)
        handheld.clear("sensor_unplugged")
        handheld.run(20)
        log = log_of(handheld, 1)
        assert log.started.timestamp() == pytest.approx(NOON_S + 66, abs=2)
        handheld.inject("clock_cell_flat")
        handheld.inject("power_cut")
        handheld.run(2)
        assert ask(handheld, "hello")["clock_chip"] and ask(handheld, "status")["clock_s"] is None
        ask(handheld, "clock", clock_s=NOON_S)
        handheld.inject("power_cut")
        handheld.run(100)
        assert ask(handheld, "status")["clock_s"] == pytest.approx(NOON_S + 101, abs=2)


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_flash_that_fills_in_mid_run_alarms_and_recording_resumes_with_room(runtime, log_of):
    (alarm,) = emulate(HEALTHY, faults=["storage_full@20-50"], runtime=runtime).technical_alarms
    assert alarm.name == "storage_full" and 20 <= alarm.t0_s < 29 and 50 <= alarm.t1_s < 61
    with Emulator(HEALTHY, runtime=runtime) as handheld:
        handheld.run(30)
        ask(handheld, "subject", subject="P31")
        handheld.inject("storage_full")
        handheld.run(30)
        assert ask(handheld, "status")["recording"] is None
        handheld.clear("storage_full")
        handheld.run(20)
        assert log_of(handheld, 1).recording.duration_s > 23
        assert log_of(handheld, 2).recording.handheld.subject == "P31"


def test_a_recording_that_was_stopped_does_not_resume():
    with Emulator(HEALTHY, faults=["storage_full"]) as handheld:
        handheld.run(10)
        ask(handheld, "stop")
        handheld.clear("storage_full")
        handheld.run(12)
        assert [ask(handheld, "status")[key] for key in ("technical", "recording")] == [[], None]


def test_an_analysis_follows_the_recorded_limits_and_agrees_with_the_handheld(log_of):
    with Emulator(HEALTHY, settings={"rr_low_bpm": 20}) as handheld:
        handheld.run(50)
        ask(handheld, "settings", set={"rr_low_bpm": 6, "etco2_low_mmhg": 44})
        handheld.run(50)
        recording = log_of(handheld, 1).recording
    analysis = analyze(recording)
    assert [alarm.name for alarm in analysis.alarms] == ["rr_low", "etco2_low"]
    assert analysis.differences == () and analysis.handheld.models == analysis.models
    assert emulate(recording).analysis.differences == ()
    limits, alarms = analyze(recording, limits={"rr_low_bpm": 4}).differences
    assert "rr_low_bpm=20 (here 4)" in limits
    assert "because the limits differ" in alarms and "on the handheld, rr_low" in alarms

"""No lapse of monitoring is silent, and no zero is taken on gas."""

import numpy as np
import pytest

from capnokit.emulator import Emulator, emulate
from capnokit.readers.handheld import read_log
from capnokit.recording import Recording
from capnokit.simulator import simulate
from tests.capnofw.app.test_whole_device import AIR, PATIENT, messages, technical

pytestmark = pytest.mark.usefixtures("micropython")

APNEIC = simulate(duration_s=90, apnea=[(10, 90)])[0]


def spans(alarms):
    return [(a.name, round(a.t0_s), a.t1_s and round(a.t1_s)) for a in alarms]


def test_a_sensor_that_returns_to_warm_up_alarms_and_a_first_warm_up_does_not():
    (alarm,) = emulate(PATIENT, faults=["sensor_warming@20-45"]).technical_alarms
    assert alarm.name == "not_measuring"
    assert (alarm.t0_s, alarm.t1_s) == pytest.approx((22.5, 45.5), abs=1)
    assert emulate(PATIENT, faults=["sensor_warming@0-45"]).technical_alarms == []


@pytest.mark.parametrize("fault", ["power_cut", "crash", "hang"])
def test_a_restart_during_an_alarm_sounds_until_the_alarm_is_back(fault):
    result = emulate(APNEIC, faults=[f"{fault}@40"])
    (restarted,) = result.technical_alarms
    assert [alarm.name for alarm in result.analysis.alarms] == ["no_breath"] * 2
    assert restarted.name == "restarted"
    assert restarted.t0_s < result.resets[0].t_s + 2
    assert restarted.t1_s == pytest.approx(result.analysis.alarms[1].t0_s, abs=0.5)


def test_the_restart_alarm_outlives_a_second_cut_and_ok_ends_it():
    with Emulator(APNEIC) as emulator:
        emulator.run(40)
        for _ in range(2):
            emulator.inject("power_cut")
            emulator.run(3)
            assert technical(emulator) == ["restarted"]
            assert "during an alarm" in messages(emulator)
        emulator.press("ok")
        emulator.run(1)
        assert technical(emulator) == []
        emulator.inject("power_cut")
        emulator.run(3)
        assert technical(emulator) == []


def test_the_restart_alarm_ends_once_the_patient_has_been_watched_for_a_while():
    result = emulate(PATIENT, faults=["crash@5"])
    assert spans(result.technical_alarms) == [
        ("restarted", pytest.approx(6, abs=1), pytest.approx(35, abs=5))
    ]
    assert emulate(PATIENT, faults=["power_cut@15"]).technical_alarms == []


def test_a_change_of_sensor_during_an_alarm_is_a_restart_but_no_fault():
    with Emulator(AIR) as emulator:
        emulator.run(30)
        emulator.evaluate("app.change_settings({'sensor': 'sprintir-r'})")
        emulator.run(3)
        assert (technical(emulator), emulator.evaluate("app.restarted")) == (["restarted"], None)


def test_lost_settings_alarm_until_they_are_saved_and_the_recording_says_so(tmp_path):
    with Emulator(PATIENT, faults=["damaged_settings"]) as emulator:
        emulator.run(20)
        assert technical(emulator) == ["settings_lost"]
        emulator.evaluate("app.change_settings({'etco2_high_mmhg': 50})")
        emulator.inject("battery_low", 3300)
        emulator.run(20)
        assert technical(emulator) == ["battery_low", "battery_empty"]
        lights = [(emulator.run(0.1), emulator.status()["red"])[1] for _ in range(10)]
        emulator.evaluate("app.stop_recording()")
        (tmp_path / "a.cap").write_bytes(emulator.read_file("rec/0001.cap"))
    assert any(lights)
    lost, low, empty = read_log(tmp_path / "a.cap").alarms
    assert (lost.name, lost.t0_s) == ("settings_lost", 0) and 10 < lost.t1_s < low.t0_s < empty.t0_s
    assert (empty.name, empty.t1_s) == ("battery_empty", None)


@pytest.mark.parametrize(
    ("sensor", "faults"), [("sprintir-w", []), ("capnostat", []), ("capnostat", ["zero_needed"])]
)
@pytest.mark.parametrize("left_mmhg", [5, 8, 30])
def test_zeroing_is_refused_on_leftover_gas(sensor, faults, left_mmhg):
    with Emulator(PATIENT, sensor=sensor) as emulator:
        emulator.run(20)
        emulator.set_patient(Recording(np.full(9000, float(left_mmhg)), 100))
        for fault in faults:
            emulator.inject(fault)
        emulator.run(45)
        assert f"{left_mmhg} mmHg of CO2" in emulator.evaluate("app.zero()")
        emulator.set_patient(AIR)
        emulator.run(22)
        assert emulator.evaluate("app.zero()") is None
        emulator.run(18)
        assert (emulator.evaluate("app.zeroed"), technical(emulator)) == (True, [])


def test_a_large_zero_error_needs_the_user_s_word_and_breaths_refuse_even_that():
    with Emulator(PATIENT, sensor="sprintir-w", faults=["zero_drift=12"]) as emulator:
        emulator.run(15)
        assert "breaths present" in emulator.evaluate("app.zero(True)")
        emulator.set_patient(AIR)
        emulator.run(25)
        assert "12 mmHg" in emulator.evaluate("app.zero()")
        assert emulator.evaluate("app.zero(True)") is None

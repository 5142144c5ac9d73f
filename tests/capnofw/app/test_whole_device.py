"""The flashed firmware on real MicroPython, as a person and a failing world would treat it."""

import random
import re

import numpy as np
import pytest

from capnofw.state.technical import NAMES
from capnokit.analysis import analyze
from capnokit.emulator import Emulator, emulate
from capnokit.paths import BOARDS, FIRMWARE_PACKAGE, board_names
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.runtimes.seal import sealed
from capnokit.simulator import simulate

pytestmark = pytest.mark.usefixtures("micropython")

PATIENT, TRUTH = simulate("healthy", duration_s=60)
AIR = Recording(np.full(3000, 0.3), 100)


def technical(emulator):
    bits = emulator.evaluate("app.technical")
    return [name for bit, name in enumerate(NAMES) if bits >> bit & 1]


def etco2_mmhg(emulator):
    value = emulator.evaluate("app.monitor.vitals.etco2_mmhg_e2")
    return value and value / 100


def messages(emulator):
    return " ".join(emulator.evaluate("app.panel.messages"))


def assert_every_breath_is_real(result):
    assert result.analysis.breaths
    for breath in result.analysis.breaths:
        assert np.abs(TRUTH.t_exp_s - breath["t_exp_s"]).min() < 0.3
        assert breath["etco2_mmhg"] == pytest.approx(38, abs=3)


@pytest.mark.parametrize("board", board_names())
def test_the_wiring_table_is_that_of_the_board_file(board):
    page = (BOARDS / board / "README.md").read_text(encoding="utf-8")
    table = {role: int(gpio) for role, gpio in re.findall(r"^\| `(\w+)` \| \D+(\d+)", page, re.M)}
    with Emulator(board=board) as emulator:
        emulator.run(1)
        assert table == emulator.evaluate("world.wiring")
    assert len(set(table.values())) == len(table) == 11


@pytest.mark.parametrize("sensor", ["capnostat", "sprintir-w", "sprintir-r"])
def test_a_bad_cable_costs_samples_but_invents_no_breath(sensor):
    faults = ["corrupt_bytes=0.003", "drop_bytes=0.003"]
    result = emulate(PATIENT, sensor=sensor, faults=faults)
    assert result.missing_samples > 40
    assert_every_breath_is_real(result)
    assert len(result.analysis.breaths) >= len(TRUTH.t_exp_s) - 2
    assert result.analysis.alarms == result.technical_alarms == []
    assert emulate(AIR, sensor=sensor, faults=["corrupt_bytes=0.02"]).analysis.breaths == []


@pytest.mark.parametrize(("sensor", "back_s"), [("capnostat", 46), ("sprintir-w", 42)])
def test_an_unplugged_sensor_is_a_technical_alarm_and_not_apnea(sensor, back_s):
    result = emulate(PATIENT, sensor=sensor, faults=["sensor_unplugged@12-40"])
    (alarm,) = result.technical_alarms
    assert alarm.name == "sensor_silent"
    assert (alarm.t0_s, alarm.t1_s) == pytest.approx((14.5, back_s), abs=1)
    assert result.analysis.alarms == []
    assert_every_breath_is_real(result)
    times = [breath["t_exp_s"] for breath in result.analysis.breaths]
    assert not [t for t in times if 12 < t < back_s - 1] and times[-1] > 50


def test_a_sensor_that_sends_only_invalid_samples_does_not_go_unnoticed():
    blinded = PATIENT.co2_mmhg[:3500].copy()
    blinded[1000:3000] = np.nan
    (alarm,) = emulate(Recording(blinded, 100)).technical_alarms
    assert alarm.name == "sensor_fault"
    assert (alarm.t0_s, alarm.t1_s) == pytest.approx((20, 30), abs=1)


def test_a_sensor_that_never_ends_its_warm_up_does_not_go_unnoticed():
    patient = simulate("healthy", duration_s=180)[0]
    result = emulate(patient, faults=["sensor_warming@0-165"])
    (alarm,) = result.technical_alarms
    assert alarm.name == "sensor_fault"
    assert (alarm.t0_s, alarm.t1_s) == pytest.approx((151, 169), abs=4)


@pytest.mark.parametrize("failure", ["1 / 0", "float('nan')"])
@pytest.mark.parametrize("task", ["quality", "obstruction"])
def test_a_model_that_fails_while_scoring_is_refused_and_monitoring_goes_on(
    tmp_path, task, failure
):
    body = (FIRMWARE_PACKAGE / f"models/{task}.py").read_text().rpartition("# crc32")[0]
    # It passes the trial at loading, fails once, and would then work again.
    body += f"""
calls, sound = [], score
def score(x):
    calls.append(x)
    return {failure} if len(calls) == 2 else sound(x)
"""
    model = tmp_path / "model.py"
    model.write_bytes(sealed(body.encode()))
    patient = simulate("healthy", duration_s=70, rr_bpm=24)[0]
    result = emulate(patient, models=[model])
    assert result.resets == []
    assert [(a.name, a.t1_s) for a in result.technical_alarms] == [("model_refused", None)]
    assert result.analysis.breaths[-1]["t_exp_s"] > 60
    assert {w["regular"] for w in result.analysis.windows} == {None if task == "quality" else True}
    screening = result.analysis.screening
    failed = ("withheld", "the obstruction model failed")
    expected = failed if task == "obstruction" else ("not_obstructive", None)
    assert (screening.result, screening.reason) == expected
    assert analyze(patient, models=[model]).breaths == result.analysis.breaths


def test_with_no_sensor_at_all_it_says_so_by_light_and_sound():
    with Emulator(PATIENT, faults=["sensor_unplugged"]) as emulator:
        seen = []
        for _ in range(130):
            emulator.run(0.1)
            seen.append(emulator.status())
        assert technical(emulator) == ["sensor_silent"]
        assert any(s["yellow"] for s in seen) and any(s["tone_hz"] for s in seen)
        assert not any(s["red"] for s in seen)


@pytest.mark.parametrize("fault", ["check_line", "zero_needed", "sensor_fault"])
def test_trouble_that_the_sensor_reports_blanks_the_numbers(fault):
    with Emulator(PATIENT) as emulator:
        emulator.run(15)
        assert etco2_mmhg(emulator)
        emulator.inject(fault)
        emulator.run(4)
        assert (technical(emulator), etco2_mmhg(emulator)) == ([fault], None)
        assert "breaths present" in emulator.evaluate("app.zero()") or fault != "zero_needed"
        emulator.clear(fault)
        emulator.run(10)
        assert technical(emulator) == [] and etco2_mmhg(emulator)


@pytest.mark.parametrize("sensor", ["capnostat", "sprintir-w"])
def test_zeroing_waits_for_fresh_air_and_then_cures_drift(sensor):
    with Emulator(PATIENT, sensor=sensor, faults=["zero_drift=6"]) as emulator:
        emulator.run(15)
        assert etco2_mmhg(emulator) == pytest.approx(44, abs=2)
        assert "breaths present" in emulator.evaluate("app.zero()")
        emulator.set_patient(AIR)
        emulator.run(22)
        assert emulator.evaluate("app.zero()") is None
        emulator.run(18)
        assert emulator.evaluate("app.zeroed") is True
        emulator.set_patient(PATIENT)
        emulator.run(14)
        assert etco2_mmhg(emulator) == pytest.approx(38, abs=2)


@pytest.mark.parametrize(
    ("faults", "setting", "in_use"),
    [([], 760, 600), (["barometer_missing"], 601, 601)],
)
def test_pressure_comes_from_the_barometer_or_else_the_setting(faults, setting, in_use):
    options = {"settings": {"pressure_mmhg": setting}, "faults": ["low_pressure=600", *faults]}
    with Emulator(PATIENT, sensor="sprintir-w", **options) as emulator:
        emulator.run(12)
        assert emulator.evaluate("app.pressure_mmhg") == in_use
        assert etco2_mmhg(emulator) == pytest.approx(38, abs=2)


@pytest.mark.parametrize(
    ("fault", "alarms", "message"),
    [
        ("display_missing", ["display_missing"], ""),
        ("damaged_settings", ["settings_lost"], "Settings damaged"),
        ("damaged_model", ["model_refused"], "model is refused: damaged"),
        ("storage_full", ["storage_full"], ""),
        ("flash_failure", ["storage_full"], ""),
        ("battery_low", ["battery_low"], ""),
        ("battery_low=3320", ["battery_low", "battery_empty"], ""),
        ("battery_low=0", [], ""),
        ("sensor_misconfigured", [], ""),
    ],
)
def test_monitoring_and_its_alarms_go_on_without_the_rest(fault, alarms, message):
    with Emulator(PATIENT, faults=[fault], settings={"no_breath_s": 15}) as emulator:
        emulator.run(1)
        assert message in messages(emulator)
        emulator.run(14)
        assert technical(emulator) == alarms
        assert etco2_mmhg(emulator) == pytest.approx(38, abs=2)
        emulator.set_patient(AIR)
        emulator.run(22)
        assert emulator.evaluate("app.monitor.alarms.active") == 1
        assert emulator.resets == []


def test_a_display_that_is_plugged_in_later_comes_to_life():
    with Emulator(PATIENT, faults=["display_missing"]) as emulator:
        emulator.run(8)
        assert not any(emulator.screen().packed())
        emulator.clear("display_missing")
        emulator.run(3)
        assert any(emulator.screen().packed()) and technical(emulator) == []


@pytest.mark.parametrize(
    ("board", "erase_ms", "loses"),
    [("pico", 400, False), ("esp32", 150, False), ("esp32", 400, True)],
)
def test_a_slow_erase_costs_a_pico_nothing_and_each_sample_lost_is_counted(board, erase_ms, loses):
    with Emulator(PATIENT, board=board) as emulator:
        emulator.run(8)
        emulator.inject("slow_flash", erase_ms)
        emulator.run(45)
        lost, missing, spoiled = emulator.evaluate(
            "[app.sensor.lost, probe.missing, world.line.spoiled]"
        )
        assert lost == missing == spoiled
        assert (lost > 0) == loses


@pytest.mark.parametrize("board", board_names())
@pytest.mark.parametrize(
    ("fault", "restarted", "logged"),
    [("crash", "crash", "RuntimeError: injected crash"), ("hang", "watchdog", "watchdog")],
)
def test_a_crash_or_a_hang_is_logged_and_monitoring_resumes(board, fault, restarted, logged):
    with Emulator(PATIENT, board=board) as emulator:
        emulator.run(10)
        emulator.inject(fault)
        emulator.run(20)
        assert emulator.evaluate("app.restarted") == restarted
        assert logged in emulator.read_file("crash.log").decode()
        assert etco2_mmhg(emulator) and len(emulator.resets) == 1
        assert technical(emulator) == ["restarted"]
        emulator.inject("power_cut")
        emulator.run(2)
        assert emulator.evaluate("app.restarted") is None


def test_the_crash_log_is_set_aside_when_it_grows():
    with Emulator() as emulator:
        emulator.write_file("crash.log", b"x" * 2990)
        for _ in range(3):
            emulator.inject("crash")
            emulator.run(2)
        assert len(emulator.resets) == 3
        assert emulator.read_file("crash.old").count(b"injected crash") == 1
        assert emulator.read_file("crash.log").count(b"injected crash") == 2


def test_times_stay_those_of_the_recording_across_a_reset():
    result = emulate(PATIENT, faults=["power_cut@10", "crash@25", "hang@35"])
    resets = [(reset.cause, round(reset.t_s)) for reset in result.resets]
    assert resets == [("power", 10), ("reset", 26), ("watchdog", 40)]
    assert_every_breath_is_real(result)
    assert result.analysis.breaths[-1]["t_exp_s"] > 50


def test_the_ok_key_at_power_on_gives_a_repl_with_no_watchdog():
    with Emulator(PATIENT) as emulator:
        emulator.press("ok", hold_s=1)
        emulator.usb_write(b"6 * 7\r")
        emulator.run(30)
        assert emulator.status()["state"] == "repl" and emulator.resets == []
        assert re.search(rb"safe mode.*\r\n42\r\n", emulator.usb_read(), re.S)


def test_the_repl_is_for_one_boot_only_and_ctrl_c_does_not_stop_the_monitor():
    with Emulator(PATIENT) as emulator:
        emulator.run(7)
        emulator.usb_write(b"\r\x03\x03\r\x01\x04")
        emulator.run(1)
        assert emulator.status()["state"] == "monitoring"
        emulator.evaluate("app.enter_repl()")
        emulator.run(30)
        assert not any(emulator.screen().packed()), "no stale number stays on the display"
        assert emulator.status()["state"] == "repl"
        emulator.usb_write(b"import machine; machine.reset()\r")
        emulator.run(2)
        assert emulator.status()["state"] == "monitoring"
        assert emulator.evaluate("app.restarted") is None
        assert "crash.log" not in emulator.files()


def test_choosing_another_sensor_restarts_with_its_driver():
    with Emulator(PATIENT) as emulator:
        emulator.run(7)
        emulator.evaluate("app.change_settings({'sensor': 'sprintir-r'})")
        emulator.run(13)
        assert emulator.evaluate("[app.rate_hz, app.restarted]") == [50, None]
        assert technical(emulator) == ["sensor_silent"], "a Capnostat is still what is fitted"


def test_power_cuts_in_flash_writes_never_cost_settings_or_earlier_recordings(tmp_path):
    chance = random.Random(0)
    kept = {}
    with Emulator(PATIENT, sensor="sprintir-w", settings={"unit": "kPa"}) as emulator:
        for cut in range(16):
            emulator.inject("power_cut", chance.randint(1, 14))
            while len(emulator.resets) == cut:
                emulator.run(2)
            finished = sorted(path for path in emulator.files() if path.startswith("rec/"))[:-1]
            kept |= {path: emulator.read_file(path) for path in finished if path not in kept}
        assert all(emulator.read_file(path) == content for path, content in kept.items())
        emulator.run(12)
        assert emulator.evaluate("[app.settings.values['unit'], app.restarted]") == ["kPa", None]
        assert technical(emulator) == [] and etco2_mmhg(emulator)
    (tmp_path / "longest.cap").write_bytes(max(kept.values(), key=len))
    assert np.nanmax(read(tmp_path / "longest.cap").co2_mmhg) == pytest.approx(38, abs=3)

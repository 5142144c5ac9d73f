import random
import sys

import numpy as np
import pytest

from capnofw.clinical import alarms
from capnofw.dsp.records import MISSING
from capnofw.state import technical
from capnofw.state.trend import TICKS_PER_POINT
from capnofw.storage.settings import CHOICES, RANGES, Settings
from capnofw.ui import options
from capnofw.ui.keys import HOLD_OK, LEFT, OK, RIGHT
from capnokit.emulator.oled import Oled
from tests.capnofw.ui.reading import shows
from tests.capnofw.ui.rig import Bus, Rig
from tools import make_font

ROWS = [options.row(index)[0] for index in range(options.COUNT)]


@pytest.fixture
def oled():
    return Oled()


@pytest.fixture
def rig(oled, tmp_path):
    rig = Rig(Bus(oled), Settings(f"{tmp_path}/"), now_ms=2**29 - 2000)
    rig.run()
    return rig


def wave_heights(oled):
    return np.array(oled.pixels())[41:, 18:].sum(axis=0).tolist()


def go_to_setting(rig, name):
    rig.press(LEFT, OK, *[RIGHT] * ROWS.index(name))


def test_the_glyphs_are_those_drawn_in_the_font_file():
    assert make_font.TARGET.read_text() == make_font.module_text()


@pytest.mark.parametrize(
    ("unit", "pressure", "mmhg_e2", "text", "label"),
    [
        ("mmHg", 760, 3849, "38", "mmHg"),
        ("mmHg", 760, 15383, "154", "mmHg"),
        ("kPa", 760, 3800, "5.1", "kPa"),
        ("kPa", 760, 15383, "20.5", "kPa"),
        ("kPa", 760, 300, "0.4", "kPa"),
        ("percent", 760, 3800, "5.0", "%"),
        ("percent", 400, 15383, "38.5", "%"),
        ("percent", 760, -300, "-0.4", "%"),
    ],
)
def test_etco2_in_each_unit(rig, oled, unit, pressure, mmhg_e2, text, label):
    rig.app.settings.change({"unit": unit})
    rig.app.pressure_mmhg = pressure
    rig.app.monitor.vitals.etco2_mmhg_e2 = mmhg_e2
    rig.run()
    assert shows(oled, text, large=True) and shows(oled, f"EtCO2 {label}")
    assert shows(oled, "15", large=True)


def test_stale_numbers_become_dashes_and_the_signal_is_no_longer_good(rig, oled):
    assert shows(oled, "38", large=True) and shows(oled, "good")
    vitals = rig.app.monitor.vitals
    vitals.etco2_mmhg_e2 = vitals.fico2_mmhg_e2 = vitals.rr_bpm_e2 = None
    rig.run(300)
    assert shows(oled, "--", large=True) and shows(oled, "--")
    assert not any(shows(oled, digit, large=True) for digit in "0123456789")
    assert not shows(oled, "good")


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
def test_the_wave_shows_a_gap_as_nothing_and_zero_as_a_line(rig, oled, rate_hz):
    rig.app.rate_hz = rate_hz
    rig.panel = type(rig.panel)(rig.display, rig.annunciator, rig.app.case)
    rig.run()
    for sample in [0] * rate_hz + [MISSING] * rate_hz + [5000] * (rate_hz - 1) + [MISSING]:
        rig.step(sample)
    rig.run()
    assert wave_heights(oled) == [1] * 10 + [0] * 10 + [23] * 9 + [0] * 81


def test_the_wave_rescales_and_returns_unchanged_from_another_screen(rig, oled):
    rig.run(3000, 10000)
    rig.run(2000, 5000)
    rig.run()
    assert shows(oled, "100") and wave_heights(oled)[29:31] == [23, 12]
    rig.run(21000, 2500)
    rig.run()
    swept = oled.pixels()
    assert shows(oled, "50") and wave_heights(oled).count(0) == 5
    rig.press(RIGHT, LEFT)
    assert oled.pixels() == swept


TITLES = {
    "no_breath": "NO BREATH",
    "etco2_high": "EtCO2 HIGH",
    "etco2_low": "EtCO2 LOW",
    "rr_high": "RATE HIGH",
    "rr_low": "RATE LOW",
    "fico2_high": "FiCO2 HIGH",
    "display_missing": "No display",
}


@pytest.mark.parametrize("name", alarms.NAMES + technical.NAMES)
def test_a_patient_alarm_is_lit_and_a_technical_one_is_not(rig, oled, name):
    patient = name in alarms.NAMES
    if patient:
        rig.app.monitor.alarms.active = 1 << alarms.NAMES.index(name)
    else:
        rig.app.technical = 1 << technical.NAMES.index(name)
    rig.run(300)
    assert shows(oled, TITLES.get(name, name.replace("_", " ").capitalize()), lit=patient)
    assert shows(oled, "38", large=True, lit=name.startswith("etco2"))
    assert shows(oled, "15", large=True, lit=name.startswith("rr"))
    assert shows(oled, "FiCO2", lit=name.startswith("fico2"))


def test_a_slow_rate_has_tenths(rig, oled):
    for rate_e2, digits in ((230, "2.3"), (2300, "23"), (994, "9.9"), (995, "10"), (64, "0.6")):
        rig.app.monitor.vitals.rr_bpm_e2 = rate_e2
        rig.run()
        assert shows(oled, digits, large=True)
        assert shows(oled, "2.3", large=True) == (digits == "2.3")


def test_alarms_take_turns_on_every_screen_and_ok_pauses_them_first(rig, oled):
    rig.press(LEFT)
    rig.app.monitor.alarms.active, rig.app.technical = 1, 1
    rig.press()
    assert shows(oled, "NO BREATH", lit=True) and shows(oled, "!!!", lit=True)
    rig.press(OK)
    assert shows(oled, "120") and shows(oled, "OK: change settings")
    rig.run(1300)
    assert shows(oled, "Sensor silent") and shows(oled, "119")
    rig.run(2000)
    assert shows(oled, "NO BREATH", lit=True)


def test_messages_queue_wrap_and_leave_the_numbers_running(rig, oled):
    rig.panel.message("Model refused: " + "it was trained on other features, " * 2 + "so retrain")
    rig.panel.message(b"Second")
    rig.app.monitor.vitals.etco2_mmhg_e2 = 4100
    rig.run()
    assert shows(oled, "Model refused: it was") and shows(oled, "41", large=True)
    rig.run(6000)
    assert shows(oled, "retrain") and not shows(oled, "Model")
    rig.press(RIGHT)
    assert shows(oled, "Second") and shows(oled, "Monitoring")
    rig.run(6000)
    assert not shows(oled, "Second")


def test_holding_ok_starts_a_recording_or_says_why_not_and_asks_before_stopping(rig, oled):
    rig.press(HOLD_OK)
    assert rig.app.recorder.active and shows(oled, "Recording started")
    rig.press(HOLD_OK)
    assert shows(oled, "Stop recording no. 1?") and shows(oled, "38", large=True)
    rig.press(OK)
    assert rig.app.recorder.active and not shows(oled, "Stop recording")
    rig.press(HOLD_OK)
    rig.press(RIGHT, OK)
    assert not rig.app.recorder.active and shows(oled, "Recording stopped")
    rig.run(6000)
    rig.app.recorder.full = True
    rig.press(HOLD_OK)
    assert not rig.app.recorder.active and shows(oled, "Cannot record")


def test_the_trend_keeps_a_time_without_values_empty(rig, oled):
    vitals = rig.app.monitor.vitals
    for vitals.etco2_mmhg_e2 in [3100] * 80 + [None] * 5 + [3900] * 5:
        for _ in range(TICKS_PER_POINT):
            rig.app.case.trend.tick(vitals)
    rig.press(RIGHT)
    plot = np.array(oled.pixels())[12:36, 19:99]
    assert plot.sum(axis=0).tolist() == [1] * 70 + [0] * 5 + [1] * 5
    assert (plot[:, 0].argmax(), plot[:, -1].argmax()) == (21, 3)
    assert all(shows(oled, text) for text in ("30", "40", "39", "15"))


@pytest.mark.parametrize(
    ("result", "score", "heading", "text"),
    [
        ("obstructive", 1, "Obstructive pattern", "Late rise 18%"),
        ("not_obstructive", -1, "No obstructive pattern", "Not a diagnosis"),
        ("withheld", None, "Result withheld", "The sensor is too slow"),
    ],
)
def test_screening_shows_progress_then_the_result(rig, oled, result, score, heading, text):
    rig.app.monitor.screening.run.count = 7
    rig.press(RIGHT, RIGHT)
    assert shows(oled, "7 of") and not shows(oled, heading, lit=True)
    rig.app.conclude(result, score, "the sensor is too slow")
    rig.run()
    assert shows(oled, heading, lit=True) and shows(oled, text) and shows(oled, "12 s ago")
    rig.press(OK)
    assert shows(oled, "0 of")


def test_the_pointer_on_the_scale_follows_the_score_and_stays_on_the_screen(rig, oled):
    rig.press(RIGHT, RIGHT)
    pointers = []
    for score in (-1000, -1, 1, 1000):
        rig.app.conclude("obstructive", score)
        rig.run()
        pixels = np.array(oled.pixels(), bool)[:, 42:]
        pointers.append(np.flatnonzero(pixels[42]).item())
    threshold = np.flatnonzero(pixels[37]).item()
    assert pointers[0] < pointers[1] < threshold < pointers[2] < pointers[3]
    regular, obstructive = np.flatnonzero(pixels[30]), np.flatnonzero(pixels[34])
    assert regular.min() < pointers[1] < obstructive.min() < pointers[2] < obstructive.max()


def test_every_setting_is_in_the_menu_and_only_the_screen_in_view_is_loaded(rig):
    rig.press(LEFT)
    assert {*RANGES, *CHOICES} <= set(ROWS)
    assert "capnofw.ui.live" not in sys.modules


def test_a_limit_is_edited_in_the_chosen_unit_and_saved_only_by_ok(rig, oled, tmp_path):
    rig.app.settings.change({"unit": "kPa", "etco2_high_mmhg": 50})
    go_to_setting(rig, "etco2_high_mmhg")
    rig.press(OK, LEFT, HOLD_OK, OK, RIGHT, RIGHT)
    assert shows(oled, "6.9 kPa", lit=True) and rig.app.settings.values["etco2_high_mmhg"] == 50
    rig.press(OK)
    assert Settings(f"{tmp_path}/").values["etco2_high_mmhg"] == 52


def test_crossed_limits_are_not_saved(rig, oled):
    before = dict(rig.app.settings.values)
    go_to_setting(rig, "rr_high_bpm")
    rig.press(OK, *[LEFT] * 200, OK)
    assert shows(oled, "Not saved") and rig.app.settings.values == before


def test_zeroing_needs_confirming(rig):
    go_to_setting(rig, "zero")
    rig.press(OK, LEFT, OK)
    assert rig.app.zeroings == 0
    rig.press(OK)
    assert rig.app.zeroings == 1


def test_a_forgotten_menu_gives_way_to_the_numbers(rig, oled):
    go_to_setting(rig, "unit")
    rig.press(OK, RIGHT)
    rig.run(61000)
    assert shows(oled, "38", large=True) and rig.app.settings.values["unit"] == "mmHg"


def test_random_keys_and_states_leave_nothing_behind(rig, oled):
    chance, app = random.Random(3), rig.app
    for _ in range(300):
        for field in ("etco2_mmhg_e2", "fico2_mmhg_e2", "rr_bpm_e2"):
            setattr(app.monitor.vitals, field, chance.choice([None, chance.randint(0, 15383)]))
        app.monitor.alarms.active = chance.choice([0, 0, 0, chance.getrandbits(6)])
        app.conclude("obstructive", chance.choice([None, 1]))
        if chance.random() < 0.5:
            app.monitor.screening.restart()
        app.monitor.regular = chance.choice([None, True, False])
        if chance.random() < 0.05:
            rig.panel.message("".join(chr(chance.randrange(300)) for _ in range(80)))
        rig.step(None, chance.choice([LEFT, OK, OK, RIGHT, RIGHT, HOLD_OK]))
        rig.run(chance.choice([10, 30, 200]), chance.choice([MISSING, -1000, 3000, 15383]))
    app.monitor.alarms.active = 0
    app.pass_time(5)
    rig.panel.open(0)
    rig.run(60000, 3000)
    rig.run()
    used = oled.pixels()
    rig.press(RIGHT, LEFT)
    assert shows(oled, "Monitoring") and oled.pixels() == used

"""Screening as its user meets it: by the keys and on the screen of the emulated handheld."""

import pytest

from capnokit import analyze, emulate, read
from capnokit.emulator import Emulator
from capnokit.errors import CapnoError
from capnokit.export import export_model
from capnokit.learning.splits import Protocol
from capnokit.severity import train_severity
from capnokit.severity.training import read_graded
from capnokit.simulator import simulate
from capnokit.simulator.cohort import write_cohort
from tests.capnofw.ui.reading import shows


def patient(scenario="healthy", **settings):
    return simulate(scenario, **({"duration_s": 400, "rr_bpm": 20} | settings))[0]


def press(handheld, *keys):
    for key in keys:
        handheld.run(0.3)
        handheld.press(key)
    handheld.run(1)
    return handheld.screen()


def test_the_result_ages_is_replaced_and_goes_when_breathing_does():
    with Emulator(patient()) as handheld:
        handheld.run(55)
        screen = press(handheld, "right", "right")
        assert shows(screen, "No obstructive pattern", lit=True) and shows(screen, "Late rise")
        age_s = next(s for s in range(3, 15) if shows(screen, f"{s} s ago"))
        handheld.run(10)
        assert shows(handheld.screen(), f"{age_s + 10} s ago")
        handheld.set_patient(patient("obstruction"))
        handheld.run(90)
        assert shows(handheld.screen(), "Obstructive pattern", lit=True)
        handheld.set_patient(patient(apnea=[(0, 400)]))
        handheld.run(55)
        assert shows(handheld.screen(), "Obstructive pattern", lit=True)
        handheld.run(8)
        assert shows(handheld.screen(), "0 of")


def test_before_and_after_a_treatment():
    with Emulator(patient(severity=6)) as handheld:
        handheld.run(5)
        assert shows(press(handheld, "right", "right", "right", "ok"), "No baseline", lit=True)
        handheld.run(48)
        assert shows(press(handheld, "ok"), "Baseline kept", lit=True)
        handheld.run(50)
        assert shows(handheld.screen(), "within the scatter", lit=True)
        handheld.set_patient(patient(apnea=[(0, 100)], severity=3))
        handheld.run(160)
        assert shows(handheld.screen(), "beyond the scatter", lit=True)
        assert shows(press(handheld, "ok"), "OK again")
        assert shows(press(handheld, "left"), "OK: new baseline")
        assert shows(press(handheld, "left"), "%: lower")


def test_a_sprintir_screens_once_its_rise_time_has_been_measured_with_the_keys():
    blowing = patient(lag_s=0.6, rr_bpm=7, expiratory_share=0.45)
    with Emulator(blowing, sensor="sprintir-w") as handheld:
        handheld.run(3)
        assert shows(press(handheld, "right", "right"), "Measure the rise time first")
        screen = press(handheld, "left", "left", "left", "ok", "left", "left", "ok", "ok")
        assert shows(screen, "Try 1 of 3")
        handheld.run(32)
        assert shows(handheld.screen(), "OK: save")
        assert handheld.evaluate("app.settings.values['rise_time_ms']") == 0
        assert shows(press(handheld, "ok"), "Rise time saved")
        stored_ms = handheld.evaluate("app.settings.values['rise_time_ms']")
        assert stored_ms == pytest.approx(1318, rel=0.05)
        handheld.set_patient(patient("obstruction", lag_s=0.6))
        handheld.run(65)
        assert shows(press(handheld, "right", "right"), "Obstructive pattern", lit=True)


@pytest.mark.parametrize("rise_time_ms", [0, 1100])
def test_a_stored_recording_is_raw_and_is_screened_as_the_handheld_did(tmp_path, rise_time_ms):
    seen = patient(lag_s=0.5 * bool(rise_time_ms), rate_hz=20)
    with Emulator(seen, sensor="sprintir-w", settings={"rise_time_ms": rise_time_ms}) as handheld:
        handheld.run(70)
        result = handheld.evaluate("app.monitor.screening.verdict.result")
        stored = handheld.read_file("rec/0001.cap")
    (path := tmp_path / "a.cap").write_bytes(stored)
    assert analyze(path).screening.result == emulate(path).analysis.screening.result == result
    assert result == ("not_obstructive" if rise_time_ms else "withheld")
    assert read(path).co2_mmhg[100:].min() == pytest.approx(seen.co2_mmhg[100:1200].min(), abs=0.3)
    overruled = analyze(path, rise_time_ms=0 if rise_time_ms else 150).screening
    assert overruled.result == ("withheld" if rise_time_ms else "not_obstructive")


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    manifest = write_cohort(tmp_path_factory.mktemp("graded"), 36, duration_s=50, rate_hz=20)
    return read_graded(manifest, jobs=1)


def test_a_severity_model_grades_on_the_handheld_and_is_marked_as_simulated(graded, tmp_path):
    training = train_severity(graded, protocol=Protocol(2), jobs=1)
    model = training.save(tmp_path / "severity.skops")["model"]
    ill = patient(severity=7, duration_s=70, rr_bpm=16, lag_s=0.1)
    result = emulate(ill, models=[model], keys=["right@2", "right@3"], screens_at_s=[68])
    grade = result.analysis.screening.severity
    assert abs(grade - 7) <= 1 and grade == analyze(ill, models=[model]).screening.severity
    assert shows(result.screens[68], f"Grade {grade} (sim.)")
    assert result.technical_alarms == []
    lagging = analyze(patient(lag_s=0.6, duration_s=70), models=[model]).screening
    assert lagging.severity is None and "too slow" in lagging.severity_reason


def test_a_severity_model_on_spectra_is_refused_with_the_remedy(graded, tmp_path):
    model = train_severity(graded, "paper", Protocol(2), jobs=1).model
    with pytest.raises(CapnoError, match="--features shape"):
        export_model(model, tmp_path / "severity.py")

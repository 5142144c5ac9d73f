import pytest

from capnokit.analysis import analyze
from capnokit.emulator import emulate
from capnokit.models import ModelSet
from capnokit.readers import read
from capnokit.simulator import simulate
from tests.breathing_kinds import KINDS, faults


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "rate_hz"), [(0, 100), (2, 50), (3, 20), (4, 20)])
def test_the_screen_is_right(kind, seed, rate_hz, request):
    if (kind, seed) == ("cough", 4):
        reason = "a known limit: the longest puffs of a 10 s fit can pass for breaths"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert faults(kind, seed, rate_hz=rate_hz) == []


def test_the_check_can_fail():
    def credulous(recording, limits):
        return analyze(recording, limits=limits, models=ModelSet(hump_score=lambda inputs: 1))

    assert "false rr_high" in faults("coughing", 0, credulous)


@pytest.mark.parametrize("kind", ["talking", "compressions-only", "very-slow-and-high"])
def test_the_emulated_handheld_shows_the_same(micropython, kind):
    recording, _ = simulate(kind, duration_s=100)
    emulated, analysed = emulate(recording).analysis, analyze(recording)
    assert (emulated.vitals, emulated.alarms) == (analysed.vitals, analysed.alarms)


def test_a_real_gas_challenge_is_breathing(real_data):
    recording = read(real_data / "co2-inhalation/phys_data.txt", column="2", unit="percent")
    assert [alarm.name for alarm in analyze(recording).alarms] == ["fico2_high"] * 2

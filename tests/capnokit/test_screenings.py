from dataclasses import replace

import pytest

from capnokit.readers import read
from capnokit.screenings import Screening, stretches, whole_recording
from capnokit.simulator import simulate
from capnokit.writers import write_wave


def scored(low, high):
    result = "obstructive" if low >= 0 else "not_obstructive" if high < 0 else "withheld"
    code = "borderline" if result == "withheld" else None
    return Screening(result, (low + high) / 2, code, code, 16, None, None, low, high, 0.0)


def withheld(code):
    return Screening("withheld", None, code, code, 16)


def in_turn(*screenings):
    return [replace(s, t0_s=60.0 * i, t1_s=60.0 * i + 58) for i, s in enumerate(screenings)]


CLEAR, FIN, CLOSE = scored(-0.8, -0.6), scored(1, 1.2), scored(-0.2, 0.3)


@pytest.mark.parametrize(
    ("parts", "result", "code"),
    [
        ((), "withheld", "too_few"),
        ((CLEAR, CLEAR, withheld("too_few")), "not_obstructive", None),
        ((CLEAR, *[FIN] * 9), "withheld", "changing"),
        ((CLEAR, CLOSE), "not_obstructive", None),
        ((CLOSE, FIN), "obstructive", None),
        ((CLEAR, *[CLOSE] * 5), "withheld", "borderline"),
        ((CLEAR, withheld("rebreathing")), "not_obstructive", None),
        ((CLEAR, CLEAR, withheld("slow_sensor")), "withheld", "slow_sensor"),
        ((*[CLEAR] * 9, withheld("stepped_plateau")), "not_obstructive", None),
        ((withheld("too_few"), withheld("rebreathing")), "withheld", "rebreathing"),
    ],
)
def test_the_verdict_on_a_whole_recording(parts, result, code):
    whole = whole_recording(in_turn(*parts))
    assert (whole.result, whole.code) == (result, code)
    assert (whole.score is None) == (code not in (None, "borderline"))


def test_scores_are_pooled_by_breaths_and_like_outcomes_are_joined():
    parts = in_turn(CLEAR, replace(scored(-0.5, -0.3), breaths=8), FIN, FIN)
    first, second = stretches(parts)
    assert (first.score, first.breaths, first.span) == (-0.6, 24, "0:00 to 1:58")
    assert (second.result, second.span) == ("obstructive", "2:00 to 3:58")


def test_the_text_gives_the_spans_and_the_json_every_screening(capno, tmp_path):
    write_wave(simulate("healthy-then-fin", duration_s=200)[0], path := tmp_path / "a.csv")
    found = capno("analyze", path, "--json").json[0]
    results = [screening["result"] for screening in found["screenings"]]
    assert results == ["not_obstructive", "obstructive", "obstructive"]
    assert found["screening"]["code"] == "changing"
    assert all(screening.keys() == found["screening"].keys() for screening in found["screenings"])
    assert {breath["usable"] for breath in found["breaths"]} == {True, False}
    lines = [line.strip() for line in capno("analyze", path).out.splitlines()]
    assert any(s.startswith("0:01 to 1:0") and s.endswith("no obstructive pattern") for s in lines)
    assert any(" to 3:" in s and s.endswith(": obstructive pattern") for s in lines)


def test_the_rise_time_flag(capno, tmp_path):
    slow = simulate("obstruction", lag_s=0.6, rate_hz=20)[0]
    write_wave(slow, path := tmp_path / "a.csv")
    assert capno("analyze", path, "--json").json[0]["screening"]["code"] == "slow_sensor"
    words = ["--rise-time", 1320, "--json"]
    analysed = capno("analyze", path, *words, "--wave", tmp_path / "b.csv").json[0]
    assert (analysed["screening"]["result"], analysed["rise_time_ms"]) == ("obstructive", 1320)
    assert read(tmp_path / "b.csv").co2_mmhg.tolist() == read(path).co2_mmhg.tolist()
    emulated = capno("emulate", path, "--sensor", "sprintir-w", *words).json[0]
    assert emulated["screening"]["score"] == pytest.approx(analysed["screening"]["score"], abs=0.05)
    assert emulated["rise_time_ms"] == 1320
    refused = capno("analyze", path, "--rise-time", 2)
    assert refused.status == 2 and "milliseconds" in refused.err

import random

import pytest

from capnofw.dsp.records import MISSING, SAMPLE_MAX
from capnokit.emulator.guest.sprintir_twin import SprintIRTwin
from tests.capnofw.drivers.sensor_rig import Rig

MODELS = ["sprintir-w", "sprintir-6s", "sprintir-r"]
FLAT = [3800] * 100


def drift(rig):
    """How far, in samples, each number is from its place on the ramp, judged by the last."""
    last = len(rig.samples) - 1
    return {s - rig.samples[last] - (i - last) for i, s in enumerate(rig.samples[10:], 10) if s > 0}


def test_the_twin_sends_the_documented_lines():
    twin = SprintIRTwin("sprintir-w", {})
    exchanges = {
        b".": b" . 00010",
        b"a": b" a 00016",
        b"s": b" s 08192",
        b"@": b" ?",
        b"@ ": b" @ 1.0 8.0",
        b"M 6": b" M 00006",
        b"K 0": b" K 00000",
        b"@ 0": b" @ 0",
        b"K1": b" ?",
        b"K 1": b" K 00001",
        b"M 2": b" M 00002",
    }
    assert {ask: twin.receive(ask + b"\r\n")[:-2] for ask in exchanges} == exchanges
    lines = [twin.tick(380, 760) for _ in range(25)]
    assert lines == [b""] * 24 + [bytes.fromhex("20 7A 20 30 30 35 30 30 0D 0A")]


@pytest.mark.parametrize(
    ("refused", "auto_zero"),
    [
        ([], "0"),
        ([b"@"], "0"),
        ([b"@", b"@ "], "1.0 8.0"),
        ([b"@ 0"], "1.0 8.0"),
        ([b"@", b"@ ", b"s"], "1.0 8.0"),
    ],
)
def test_a_sensor_that_refuses_what_is_optional_starts_all_the_same(refused, auto_zero):
    rig = Rig("sprintir-w", FLAT)
    rig.twin.refused = refused
    assert set(rig.start().run(1).samples) == {3800}
    assert (rig.driver.state, rig.twin.auto_zero) == ("ok", auto_zero)


def test_the_documented_lines_are_decoded_from_the_unfiltered_field():
    rig = Rig("sprintir-w", [380]).start()
    assert rig.inject(b" z 00500\r\n Z 00498 z 00600\r\n Z 00700\r\n z 00500\r\n") == [
        380,
        380,
        456,
    ]


@pytest.mark.parametrize("model", MODELS)
def test_settings_are_written_once_and_never_again(model):
    rig = Rig(model, FLAT)
    rig.twin.misconfigure()
    rig.start().run(1)
    assert set(rig.samples) == {3800}
    assert rig.twin.auto_zero == "0"
    assert sorted(rig.twin.written) == ["@", "K", "M", "S"]
    rig.faults["sensor_unplugged"] = 1
    assert rig.run(3).driver.state == "silent"
    rig.faults.clear()
    rig.twin.power_on()
    assert rig.run(4).samples[-1] == 3800
    assert len(rig.twin.written) == 4


def test_unpadded_replies_are_understood(monkeypatch):
    obey = SprintIRTwin._obey
    monkeypatch.setattr(
        SprintIRTwin,
        "_obey",
        lambda *a: " ".join(str(int(w)) if w.isdigit() else w for w in obey(*a).split()),
    )
    assert Rig("sprintir-w", FLAT).start().samples == [3800]


@pytest.mark.parametrize("multiplier", [10, 100])
@pytest.mark.parametrize("pressure_mmhg", [400, 600, 760, 850])
def test_the_multiplier_and_the_pressure_are_applied(multiplier, pressure_mmhg):
    rig = Rig("sprintir-w", FLAT, pressure_mmhg)
    rig.twin.multiplier = multiplier
    rig.faults["low_pressure"] = pressure_mmhg
    assert rig.start().samples[0] == pytest.approx(3800, abs=8)


def test_a_part_with_too_small_a_range_is_a_fault():
    rig = Rig("sprintir-w", FLAT)
    rig.twin.multiplier = 1
    assert (rig.run(12).driver.state, rig.samples) == ("fault", [])


def test_readings_beyond_the_range_are_missing():
    rig = Rig("sprintir-w", [15_000]).start()
    assert rig.inject(b" z 99999\r\n" * 3)[1:] == [MISSING, MISSING]


@pytest.mark.parametrize("model", ["sprintir-w", "sprintir-r"])
@pytest.mark.parametrize("percent_fast", [0, 2, -2])
def test_jitter_and_a_drifting_clock_lose_nothing(model, percent_fast):
    rig = Rig(model, trickle=True)
    rig.faults["sensor_clock"] = percent_fast
    rig.start().run(60, passes_ms=(1, 3, 10, 11, 12, 14, 16) * 5 + (30, 90))
    assert MISSING not in rig.samples
    assert drift(rig) == {0}


@pytest.mark.parametrize("model", ["sprintir-w", "sprintir-r"])
def test_lost_lines_are_counted_by_the_clock(model):
    rig = Rig(model).start().run(1)
    rig.faults["drop_bytes"] = 0.003
    rig.run(60, passes_ms=(10, 10, 11, 14))
    rig.faults.clear()
    rig.stall(700, fifo_bytes=32)
    rig.drain()
    rig.run(1)
    assert rig.driver.lost >= rig.line.spoiled > 30
    assert drift(rig) <= ({0} if model == "sprintir-w" else {-1, 0, 1})


def test_a_damaged_digit_is_dropped_as_a_spike_but_a_step_is_kept():
    rig = Rig("sprintir-w", [0]).start().run(1)
    lines = b"".join(b" z %05d\r\n" % n for n in (4000, 0, 0, 5000, 5000, 1000, 5000, 5000))
    assert rig.inject(lines) == [0, MISSING, 0, 0, 3800, 3800, MISSING, 3800]


def test_a_zero_takes_the_gas_for_fresh_air():
    rig = Rig("sprintir-w", [32]).start()
    rig.faults["zero_drift"] = 3
    assert rig.run(1).samples[-1] == 332
    rig.driver.zero()
    assert rig.run(1).samples[-1] == 32
    assert rig.driver.state == "ok"


def test_random_bytes_never_raise_and_the_driver_recovers():
    rig = Rig("sprintir-w", FLAT)
    for _ in range(3000):
        words = bytes(random.choices(b"zZ.@KMSsX?  000123", k=random.randrange(20)))
        rig.inject(random.choice([b" " + words + b"\r\n", random.randbytes(30)]))
        rig.run(0.01)
    assert all(s == MISSING or 0 <= s <= SAMPLE_MAX for s in rig.samples)
    assert rig.run(15).samples[-20:] == FLAT[:20]

import random

import pytest

from capnofw.dsp.records import MISSING, SAMPLE_MAX, SAMPLE_MIN
from capnokit.emulator.guest.capnostat_twin import CapnostatTwin, packet
from tests.capnofw.drivers.sensor_rig import RAMP, Rig

hexes = bytes.fromhex
AIR = [30] * 100


def misplaced(samples):
    return [i for i, sample in enumerate(samples) if sample not in (MISSING, RAMP[i])]


def test_start_up_sends_the_documented_frames_and_leaves_the_unit_alone():
    rig = Rig("capnostat").start()
    assert list(dict.fromkeys(rig.sent)) == [
        hexes("C9 01 36  84 03 08 00 71  84 02 07 73"),
        hexes("84 04 01 05 78 7A"),
        hexes("84 06 0B 10 00 00 00 5B"),
        hexes("84 03 09 01 6F"),
        hexes("80 02 00 7E"),
    ]
    assert rig.driver.state == "ok"


def test_a_sensor_left_asleep_and_set_for_nitrogen_is_woken_and_set_for_room_air():
    rig = Rig("capnostat", [3800] * 100)
    rig.twin.misconfigure()
    assert (rig.twin.settings[0x08], rig.twin.settings[0x09]) == (b"\x01", b"\x00")
    assert set(rig.start().run(1).samples) == {3800}
    assert rig.twin.settings[0x09] == b"\x01"


def test_a_sensor_that_falls_asleep_gives_no_numbers_and_is_woken():
    rig = Rig("capnostat", [3800] * 100).start().run(1)
    rig.twin.settings[0x08] = b"\x01"
    rig.run(4)
    assert set(rig.samples) == {3800, MISSING} and rig.samples[-1] == 3800


def test_a_clone_that_knows_neither_sleep_nor_zero_gas_starts_all_the_same():
    rig = Rig("capnostat", [3800] * 100)
    del rig.twin.settings[0x08], rig.twin.settings[0x09]
    assert set(rig.start().run(1).samples) == {3800}


def test_a_sensor_left_streaming_in_kpa_is_never_believed_until_it_is_in_mmhg():
    rig = Rig("capnostat", [3800] * 100)
    rig.twin.misconfigure()
    rig.line.send(hexes("84 04 01 05 78 7A  84 06 0B 10 00 00 00 5B  80 02 00 7E"))
    rig.stall(300)
    rig.start().run(1)
    assert hexes("84 03 07 00 72") in rig.sent
    assert set(rig.samples) == {3800}


def test_a_sensor_that_refuses_mmhg_gives_a_fault_and_no_numbers(monkeypatch):
    monkeypatch.setattr(CapnostatTwin, "_setting", lambda *_: packet(0x84, b"\x07\x01"))
    rig = Rig("capnostat").run(12)
    assert (rig.driver.state, rig.samples) == ("fault", [])


def test_the_documented_stream_frames_are_decoded():
    rig = Rig("capnostat").start()
    frames = hexes(
        "80 04 01 25 40 16  80 07 02 25 40 02 02 7C 12  80 07 03 25 40 03 00 0F 7F"
        "80 07 04 07 68 04 00 05 7D  80 05 05 07 68 05 02  80 0A 06 07 68 01 00 00 00 00 00 00"
        "80 0A 07 07 68 01 40 00 00 00 00 3F  80 0A 08 00 00 01 00 10 00 00 03 5A"
    )
    assert rig.inject(frames) == [3800, 3800, 3800, 0, 0, 0, 0, MISSING]
    rig.run(0.1)
    assert rig.twin.written[-3:] == [0x09, 0x01, 0x0B], "compensation is sent again when asked for"


def test_an_unknown_long_parameter_is_skipped():
    rig = Rig("capnostat").start()
    assert rig.inject(packet(0x80, hexes("01 25 40 63") + bytes(60))) == [3800]


def test_the_twin_sends_the_documented_frames():
    twin = CapnostatTwin({})
    assert twin.receive(hexes("C9 01 36")) == packet(0xC8, b"\x00")
    twin.misconfigure()
    assert twin.receive(hexes("84 02 01 79")) == hexes("84 04 01 05 78 7A")
    assert twin.receive(hexes("84 02 01 78")) == hexes("C8 02 02 34")
    settings = hexes(
        "84 04 01 05 78 7A  84 04 04 02 5E 14  84 03 05 01 73  84 03 06 14 5F  84 03 07 00 72"
        "84 03 08 00 71  84 03 09 01 6F  84 06 0B 10 00 00 00 5B  CC 01 33  C9 01 36"
    )
    assert twin.receive(settings + hexes("80 02 00 7E")) == settings
    assert twin.tick(0, 760) == hexes("80 04 00 07 68 0D")
    assert twin.tick(3800, 760) == hexes("80 04 01 25 40 16")
    twin.power_on()
    twin.misconfigure()
    assert twin.receive(hexes("82 01 7D")) == hexes("82 02 00 7C")


@pytest.mark.parametrize("percent_fast", [0, 2, -2])
def test_jitter_partial_packets_and_a_drifting_clock_lose_nothing(percent_fast):
    rig = Rig("capnostat", trickle=True)
    rig.faults["sensor_clock"] = percent_fast
    rig.start().run(60, passes_ms=(1, 3, 10, 11, 14, 30, 90))
    assert len(rig.samples) > 5800
    assert rig.samples == RAMP[: len(rig.samples)]


@pytest.mark.parametrize("fault", ["corrupt_bytes", "drop_bytes"])
@pytest.mark.parametrize("passes_ms", [(3, 10, 14, 30), (80,), (80, 80, 180)])
def test_each_spoiled_packet_becomes_one_missing_sample_in_its_place(fault, passes_ms):
    rig = Rig("capnostat", trickle=True).start().run(1)
    rig.faults[fault] = 0.004
    rig.run(60, passes_ms=passes_ms)
    rig.faults.clear()
    rig.run(1)
    assert not misplaced(rig.samples)
    assert rig.samples.count(MISSING) == rig.driver.lost == rig.line.spoiled > 100


@pytest.mark.parametrize("stall_ms", [60, 400, 700, 1250, 1330, 1400, 1900])
def test_a_fifo_overflow_is_counted_exactly_even_past_the_sequence_wrap(stall_ms):
    rig = Rig("capnostat").start().run(1)
    rig.stall(stall_ms, fifo_bytes=32)
    rig.drain()
    rig.run(1)
    assert not misplaced(rig.samples)
    assert rig.driver.lost == rig.line.spoiled > 0
    assert len(rig.samples) == rig.line.patient.index


def test_a_long_stall_that_the_buffer_holds_loses_nothing():
    rig = Rig("capnostat").start().run(1)
    rig.stall(1500)
    rig.run(1)
    assert rig.samples == RAMP[: rig.line.patient.index]


@pytest.mark.parametrize("step", [0, 3])
def test_a_sequence_byte_that_does_not_count_by_one_is_not_relied_on(monkeypatch, step):
    tick = CapnostatTwin.tick

    def odd_tick(twin, *arguments):
        sent = tick(twin, *arguments)
        return sent and packet(0x80, bytes([sent[2] * step % 128]) + sent[3:-1])

    monkeypatch.setattr(CapnostatTwin, "tick", odd_tick)
    rig = Rig("capnostat").start().run(5, passes_ms=(3, 10, 14))
    assert rig.samples == RAMP[: len(rig.samples)]
    rig.stall(400, fifo_bytes=32)
    rig.drain()
    rig.run(1)
    assert abs(len(rig.samples) - rig.line.patient.index) <= 1


def test_time_goes_on_while_unplugged_and_the_sensor_is_set_up_again():
    rig = Rig("capnostat").start().run(1)
    rig.faults["sensor_unplugged"] = 1
    rig.run(2.5)
    assert rig.driver.state == "silent"
    assert rig.samples[-200:] == [MISSING] * 200
    rig.run(30)
    rig.faults.clear()
    rig.twin.power_on()
    rig.run(8)
    assert rig.driver.state == "ok"
    assert rig.samples[-1] != MISSING
    assert abs(len(rig.samples) - rig.line.patient.index) <= 1


@pytest.mark.parametrize(
    ("status", "state"),
    [
        ("40 00 00 00 00", "ok"),
        ("02 00 00 00 00", "check_line"),
        ("00 00 00 00 0A", "check_line"),
        ("00 04 00 00 00", "zeroing"),
        ("00 08 00 00 00", "zero_needed"),
        ("00 0C 00 00 00", "zero_needed"),
        ("01 00 00 00 00", "zero_needed"),
        ("00 01 00 00 06", "warming"),
        ("00 00 00 00 02", "fault"),
        ("00 00 00 00 55", "fault"),
    ],
)
def test_status_is_decoded_and_trouble_blanks_the_samples(status, state):
    rig = Rig("capnostat").start()
    samples = rig.inject(
        packet(0x80, hexes("01 25 40 01" + status)) + packet(0x80, b"\x02\x25\x40")
    )
    assert rig.driver.state == state
    assert samples == [3800 if state == "ok" else MISSING] * 2


def test_a_zero_cures_the_need_for_one():
    rig = Rig("capnostat", AIR).start()
    rig.faults["zero_needed"] = 1
    rig.run(2)
    assert rig.driver.state == "zero_needed"
    rig.driver.zero()
    assert rig.sent[-1] == hexes("82 01 7D")
    assert rig.run(2).driver.state == "zeroing"
    assert rig.run(15).driver.state == "ok"


def test_the_reading_is_known_even_while_samples_are_withheld():
    rig = Rig("capnostat", [3800] * 400).start()
    rig.faults["zero_needed"] = 1
    assert rig.run(5).driver.withheld_mmhg_e2 == 3800
    rig.line.patient.play(None)
    assert rig.run(1).driver.withheld_mmhg_e2 < 100


def test_a_new_pressure_is_confirmed_without_losing_a_sample():
    rig = Rig("capnostat").start().run(1)
    rig.driver.set_pressure(600)
    rig.run(2)
    assert rig.twin.settings[0x01] == bytes(divmod(600, 128))
    assert rig.samples == RAMP[: rig.line.patient.index]


def test_random_bytes_never_raise_and_the_driver_recovers():
    rig = Rig("capnostat", AIR).start().run(1)
    for _ in range(1500):
        payload = bytes(random.choice([0, 1, 7, 11, random.randrange(128)]) for _ in range(24))
        framed = packet(random.choice([0x80, 0x84, 0xC8]), payload[: random.randrange(24)])
        rig.inject(random.choice([framed, random.randbytes(30)]))
        rig.run(0.01)
    assert all(s == MISSING or SAMPLE_MIN <= s <= SAMPLE_MAX for s in rig.samples)
    assert rig.run(15).samples[-100:] == AIR

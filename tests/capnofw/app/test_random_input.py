"""Seeded random bytes into the sensors' parsers and the stored files, on real MicroPython."""

import random
from binascii import crc32

import pytest

from capnokit.emulator import Emulator
from capnokit.emulator.guest.capnostat_twin import packet
from capnokit.simulator import simulate

pytestmark = pytest.mark.usefixtures("micropython")

PATIENT = simulate("healthy", duration_s=60)[0]


def capnostat_frame(chance):
    """Random content behind a good checksum, which bare noise would hardly ever have."""
    data = [chance.choice([0, 1, 7, 11, chance.randrange(128)]) for _ in range(24)]
    return packet(chance.choice([0x80, 0x84, 0xC8]), bytes(data[: chance.randrange(24)]))


def sprintir_line(chance):
    letter, digits = chance.choice(b"zzZ.@KMSsX?"), chance.choices(b"000123459 z", k=13)
    return b" %c %s\r\n" % (letter, bytes(digits[: chance.choice([0, 1, 5, 5, 5, 13])]))


@pytest.mark.parametrize(
    ("sensor", "plausible"),
    [("capnostat", capnostat_frame), ("sprintir-w", sprintir_line), ("sprintir-r", sprintir_line)],
)
def test_random_bytes_from_the_sensor_never_stop_the_firmware(sensor, plausible):
    chance = random.Random(0)
    with Emulator(PATIENT, sensor=sensor) as emulator:
        # Both while the driver sets the sensor up, and while it streams.
        for _ in range(2):
            for _ in range(600):
                noise = plausible(chance) + chance.randbytes(chance.choice([0, 30]))
                emulator.evaluate(
                    f"setattr(world.line, 'received', world.line.received + {noise!r})"
                )
                emulator.run(0.02)
            emulator.run(40)
            assert emulator.resets == []
            state, etco2_mmhg_e2 = emulator.evaluate(
                "[app.sensor.state, app.monitor.vitals.etco2_mmhg_e2]"
            )
            assert (state, etco2_mmhg_e2) == ("ok", pytest.approx(3800, abs=200))


def test_random_settings_and_boot_notes_never_stop_the_firmware():
    chance = random.Random(0)
    with Emulator() as emulator:
        for _ in range(40):
            text = bytes(chance.choices(b'{{}[]"":,1e-\\u\xff', k=chance.randrange(12)))
            body = chance.choice([text, b'{"unit":%s}' % text, b"[" * 900, chance.randbytes(50)])
            sealed = b"capno-settings 1 %08x %s" % (crc32(body), body)
            emulator.write_file("settings.cfg", chance.choice([sealed, chance.randbytes(200)]))
            emulator.write_file("boot.txt", chance.randbytes(12))
            latest = b'{"number":%s,"subject":%s}' % (chance.choice([b"3", text]), text)
            emulator.write_file("latest.json", chance.choice([latest, body]))
            emulator.inject("power_cut")
            emulator.run(1)
            assert emulator.status()["state"] == "monitoring"
            assert emulator.evaluate("app.settings.values['unit']") == "mmHg"
        assert "crash.log" not in emulator.files()

import random
from datetime import UTC, datetime

import pytest

from capnofw.drivers import ds3231
from capnokit.emulator.guest.ds3231_twin import DS3231Twin


class Bus:
    def __init__(self, unix_s=946_684_800):
        self.chip, self.now_us = DS3231Twin(unix_s), 0

    def readfrom_mem(self, address, register, count):
        return self.chip.read(register, count, self.now_us)

    def writeto_mem(self, address, register, data):
        self.chip.write(register, data, self.now_us)


def test_the_registers_hold_the_calendar_s_date():
    chance, bus = random.Random(0), Bus()
    edges = ["2000-01-01", "2024-02-29T23:59:59", "2024-12-31", "2025-01-01", "2099-12-31T23:59:59"]
    times_s = [int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()) for text in edges]
    for unix_s in times_s + [chance.randrange(times_s[0], times_s[-1]) for _ in range(500)]:
        ds3231.write(bus, unix_s)
        expected = datetime.fromtimestamp(unix_s, UTC).strftime("%S%M%H0%u%d%m%y")
        assert bus.readfrom_mem(0x68, 0, 7).hex() == expected
        assert ds3231.read(bus) == unix_s


def test_it_runs_on_across_a_leap_day():
    bus = Bus(1_835_000_000)
    bus.now_us = 40 * 86400 * 10**6
    assert ds3231.read(bus) == 1_835_000_000 + 40 * 86400


def test_a_chip_that_has_stopped_gives_no_time_until_it_is_set():
    bus = Bus(1_800_000_000)
    bus.chip.stop(0)
    assert ds3231.read(bus) is None
    ds3231.write(bus, 1_800_000_000)
    assert ds3231.read(bus) == 1_800_000_000


@pytest.mark.parametrize(("register", "code"), [(2, 0x52), (5, 0x81), (5, 0), (4, 0x32), (0, 0x60)])
def test_what_another_program_left_is_not_believed(register, code):
    bus = Bus(1_800_000_000)
    bus.chip._registers[register] = code
    bus.chip.read = lambda first, count, now_us: bytes(bus.chip._registers)
    assert ds3231.read(bus) is None


def test_a_time_beyond_the_chip_is_refused():
    with pytest.raises(ValueError, match="2000 to 2099"):
        ds3231.write(Bus(), 5)

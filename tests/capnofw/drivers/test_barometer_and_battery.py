import pytest

from capnofw.drivers.battery import Battery
from capnofw.drivers.bmp280 import pressure_pa
from capnokit.emulator.guest.bmp280_twin import BMP280Twin


class Bus:
    def __init__(self, ambient_mmhg=760):
        self.twin = BMP280Twin()
        self.ambient_mmhg = ambient_mmhg

    def readfrom_mem(self, address, register, count):
        return self.twin.read(register, count)

    def writeto_mem(self, address, register, data):
        self.twin.write(register, data[0], self.ambient_mmhg)


def test_the_barometer_gives_the_worked_example():
    bus = Bus()
    bus.twin.registers[0xF7:0xFD] = ((415148 << 28) + (519888 << 4)).to_bytes(6, "big")
    assert pressure_pa(bus, 0x76) == pytest.approx(100653.27, abs=0.02)


@pytest.mark.parametrize("ambient_mmhg", [400, 760, 850])
def test_the_first_call_only_starts_a_reading(ambient_mmhg):
    bus = Bus(ambient_mmhg)
    assert pressure_pa(bus, 0x76) is None
    assert pressure_pa(bus, 0x76) == pytest.approx(ambient_mmhg * 133.322, abs=1)


@pytest.mark.parametrize("registers", [slice(0xD0, 0xD1), slice(0x88, 0xA0)])
def test_another_chip_or_a_blank_calibration_gives_no_pressure(registers):
    bus = Bus()
    pressure_pa(bus, 0x76)
    bus.twin.registers[registers] = bytes(registers.stop - registers.start)
    assert pressure_pa(bus, 0x76) is None


def settle(battery, cell_mv):
    for _ in range(60):
        battery.update(cell_mv)
    return battery.percent, battery.low


def test_the_battery_alarm_ignores_dips_and_does_not_chatter():
    battery = Battery()
    assert settle(battery, 4250) == (100, False)
    settle(battery, 3750)
    battery.update(3300)
    assert not battery.low
    assert [settle(battery, mv)[1] for mv in (3630, 3590, 3650, 3720)] == [False, True, True, False]
    assert settle(battery, 3000) == (0, True)
    emptiness = [(settle(battery, mv), battery.empty)[1] for mv in (3450, 3520, 3450, 3380)]
    assert emptiness == [True, False, False, True]
    assert settle(battery, 40) == (None, False)

"""Bosch BMP280 or BME280 barometer. Uses floats, so read it seldom."""

import struct

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_CALIBRATION = const(0x88)
_CHIP_ID = const(0xD0)
_CONTROL = const(0xF4)
_READINGS = const(0xF7)
_ONE_SHOT = b"\x25"
_NO_READING = const(0x80000)


def pressure_pa(i2c: "I2C", address: int) -> "float | None":
    """Return the reading that the last call started, if any, and start the next.

    Nothing is remembered, so the part may come and go. Raises OSError if it does not answer.
    """
    if i2c.readfrom_mem(address, _CHIP_ID, 1)[0] not in (0x58, 0x60):
        return None
    calibration = i2c.readfrom_mem(address, _CALIBRATION, 24)
    readings = i2c.readfrom_mem(address, _READINGS, 6)
    i2c.writeto_mem(address, _CONTROL, _ONE_SHOT)
    t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9 = struct.unpack("<HhhHhhhhhhhh", calibration)
    raw_pressure = int.from_bytes(readings[:3], "big") >> 4
    raw_temperature = int.from_bytes(readings[3:], "big") >> 4
    # Bosch's compensation, in which `heat` is the temperature above 25 C x 2560.
    rise = raw_temperature / 16384 - t1 / 1024
    heat = (rise * t2 + rise * rise * t3 / 64) / 2 - 64000
    offset = (p6 * heat * heat / 32768 + 2 * p5 * heat) / 16384 + 16 * p4
    span = p1 * (1 + (p3 * heat * heat / 524288 + p2 * heat) / 131072 / 131072)
    if raw_pressure == _NO_READING or not span:
        return None
    linear: float = 6250 * (1048576 - raw_pressure - offset) / span
    curve: float = (p9 * linear / 65536 + p8) * linear / 32768 + p7
    return linear + curve / 16

"""A BMP280's registers, with a worked example's calibration, in a room at 25 C."""

import struct

ADDRESS = 0x76

_T = (27504, 26435, -1000)
_P = (36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
_RAW_TEMPERATURE = 519888


def _pascals(raw: int) -> float:
    d = _RAW_TEMPERATURE / 16384 - _T[0] / 1024
    u = (d * _T[1] + (d / 8) ** 2 * _T[2]) / 2 - 64000
    o = (_P[5] * u * u / 32768 + 2 * _P[4] * u) / 4 + 65536 * _P[3]
    s = _P[0] * (1 + (_P[2] * u * u / 2**19 + _P[1] * u) / 2**34)
    q = 6250 * (2**20 - raw - o / 4096) / s
    return q + (_P[8] * q * q / 2**31 + _P[7] * q / 2**15 + _P[6]) / 16


class BMP280Twin:
    def __init__(self) -> None:
        self.registers = bytearray(256)
        self.registers[0xD0] = 0x58
        self.registers[0x88:0xA0] = struct.pack("<HhhHhhhhhhhh", *(_T + _P))
        self.registers[0xF7:0xFD] = b"\x80\x00\x00\x80\x00\x00"

    def read(self, register: int, count: int) -> bytes:
        return bytes(self.registers[register : register + count])

    def write(self, register: int, value: int, ambient_mmhg: float) -> None:
        self.registers[register] = value
        if register == 0xF4 and value & 3:
            # The raw value falls as pressure rises: find it bit by bit.
            raw = 0
            for bit in range(19, -1, -1):
                if _pascals(raw | 1 << bit) >= ambient_mmhg * 133.322:
                    raw |= 1 << bit
            self.registers[0xF7:0xFA] = (raw << 4).to_bytes(3, "big")
            self.registers[0xFA:0xFD] = (_RAW_TEMPERATURE << 4).to_bytes(3, "big")

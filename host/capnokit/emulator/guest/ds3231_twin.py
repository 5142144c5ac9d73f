"""A DS3231's registers. It counts as the chip does, by carrying from one to the next."""

ADDRESS = 0x68

_STATUS = 0x0F
_STOPPED = 0x80
_YEAR_2000_S = 946_684_800


class DS3231Twin:
    """Runs on its own cell, through every reset and power cut."""

    def __init__(self, unix_s: int) -> None:
        self.stop(0)
        self._registers[_STATUS] &= ~_STOPPED
        self._count(max(0, unix_s - _YEAR_2000_S))

    def stop(self, now_us: int) -> None:
        """Come back as a new chip does: on 1 January 2000, with the flag that says so."""
        self._registers = bytearray(19)
        self._registers[3:6] = b"\x01\x01\x01"
        self._registers[0x0E:0x10] = b"\x1c\x88"
        self._counted_us = now_us

    def read(self, register: int, count: int, now_us: int) -> bytes:
        self._catch_up(now_us)
        return bytes(self._registers[register : register + count])

    def write(self, register: int, data: bytes, now_us: int) -> None:
        self._catch_up(now_us)
        self._registers[register : register + len(data)] = data
        if not register:
            self._counted_us = now_us

    def _catch_up(self, now_us: int) -> None:
        seconds = (now_us - self._counted_us) // 1_000_000
        self._counted_us += 1_000_000 * seconds
        self._count(seconds)

    def _count(self, carry: int) -> None:
        time = [int("%x" % code) for code in self._registers[:7]]
        for index, base in enumerate((60, 60, 24)):
            carry, time[index] = divmod(time[index] + carry, base)
        weekday, day, month, year = time[3:]
        for _ in range(carry):
            weekday, day = weekday % 7 + 1, day + 1
            february = 28 if year % 4 else 29
            if day > (february if month == 2 else 30 if month in (4, 6, 9, 11) else 31):
                day, month = 1, month % 12 + 1
                year += month == 1
        time[3:] = [weekday, day, month, year % 100]
        self._registers[:7] = bytes([int(str(number), 16) for number in time])

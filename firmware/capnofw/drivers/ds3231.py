"""Maxim DS3231 clock, which holds UTC from 2000 to 2099 on its own coin cell.

Both functions raise OSError if it does not answer.
"""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

ADDRESS = const(0x68)

_CONTROL = const(0x0E)
_STATUS = const(0x0F)
_STOPPED = const(0x80)  # The oscillator has stood still since the time was set.
# Run on the cell too, with no square wave and no alarm; then clear the status.
_RUNNING = b"\x1c\x00"
_EPOCH_S = const(946_684_800)
_DAY_S = const(86_400)
_MONTH_DAYS = b"\x1f\x1c\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f"


def read(i2c: "I2C") -> "int | None":
    """Unix time, or None if the chip has stopped or holds what `write` cannot have put there."""
    registers = i2c.readfrom_mem(ADDRESS, 0, _STATUS + 1)
    # The bits for 12 hours and for the next century put a number out of range.
    second, minute, hour, _, day, month, year = [code - 6 * (code >> 4) for code in registers[:7]]
    if registers[_STATUS] & _STOPPED or max(second, minute) > 59 or hour > 23 or year > 99:
        return None
    if not 1 <= month <= 12 or not 1 <= day <= _days_in(month - 1, year):
        return None
    days = 365 * year + (year + 3) // 4 + day - 1
    for earlier in range(month - 1):
        days += _days_in(earlier, year)
    return _EPOCH_S + _DAY_S * days + 3600 * hour + 60 * minute + second


def write(i2c: "I2C", unix_s: int) -> None:
    """Raises ValueError for a time that the chip cannot hold."""
    days, seconds = divmod(unix_s - _EPOCH_S, _DAY_S)
    if not 0 <= days < 36_525:
        raise ValueError("the clock chip holds the years 2000 to 2099")
    weekday = (days + 5) % 7 + 1
    year = 4 * days // 1461
    days -= 365 * year + (year + 3) // 4
    month = 0
    while days >= _days_in(month, year):
        days -= _days_in(month, year)
        month += 1
    time = (seconds % 60, seconds // 60 % 60, seconds // 3600, weekday, days + 1, month + 1, year)
    i2c.writeto_mem(ADDRESS, 0, bytes([number + 6 * (number // 10) for number in time]))
    i2c.writeto_mem(ADDRESS, _CONTROL, _RUNNING)


def _days_in(month_from_0: int, year: int) -> int:
    return _MONTH_DAYS[month_from_0] + (month_from_0 == 1 and not year % 4)

"""Integer arithmetic that stays below 2**30, where MicroPython's integers start to allocate."""

from capnofw.compat import const

_LARGEST = const(0x3FFFFFFF)


def scaled_ratio(numerator: int, denominator: int, scale: int) -> int:
    """Round numerator x scale / denominator, to within 1 for scales up to 10**4.

    The denominator is positive, and the caller knows that the result fits.
    """
    if numerator < 0:
        return -scaled_ratio(-numerator, denominator, scale)
    whole = numerator // denominator
    rest = numerator % denominator
    room = _LARGEST // (scale + 1)
    while denominator > room:
        rest >>= 1
        denominator >>= 1
    return whole * scale + (rest * scale + (denominator >> 1)) // denominator


def root_x128(value: int, exponent: int) -> int:
    """Return 128 x sqrt(value x 4**exponent), to 14 bits. The result must be below 2**30."""
    if value <= 0:
        return 0
    while value < 1 << 28:
        value <<= 2
        exponent -= 1
    root = 1 << 15
    for _ in range(5):
        root = (root + value // root) >> 1
    exponent += 7
    return root << exponent if exponent >= 0 else root >> -exponent


def atan_deg_e1(rise: int, run: int) -> int:
    """Return the angle of a slope in tenths of a degree, within 0.2 degrees. `run` is positive."""
    if rise < 0:
        return -atan_deg_e1(-rise, run)
    if rise > run:
        return 900 - atan_deg_e1(run, rise)
    x = scaled_ratio(rise, run, 1000)
    # A cubic through 0 and 45 degrees; the largest product is 250 x 17,820.
    bulge = x * (1000 - x) // 1000 * (14020 + 38 * x // 10) // 100
    return (450 * x + bulge + 500) // 1000

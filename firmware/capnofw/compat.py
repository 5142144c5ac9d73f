"""What CPython lacks to import the firmware."""


def const(value: int) -> int:
    """Mark a constant. MicroPython's compiler inlines any `NAME = const(...)` by that name."""
    return value

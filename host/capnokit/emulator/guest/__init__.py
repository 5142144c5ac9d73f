"""The simulated hardware. It runs inside the interpreter under test: MicroPython, or CPython."""

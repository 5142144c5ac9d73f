"""The flashed firmware on a stock MicroPython image, on an instruction-level RP2040: `make chip`."""

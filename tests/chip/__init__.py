"""`make chip`: the flashed firmware and a stock MicroPython on an instruction-level RP2040."""

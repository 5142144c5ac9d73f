"""MicroPython without a board: the unix port, the 32-bit WASM build and the cross-compiler."""

"""Give the firmware a heap of a set size, whatever the emulator itself has taken."""

import gc

_MOST_PIECES = 2000


def cap_heap(free_bytes: int) -> "list[object]":
    """Fill all but one unbroken stretch of the heap. Keep what is returned."""
    ballast: list[object] = [None] * _MOST_PIECES
    gc.collect()
    stretch = bytearray(free_bytes)
    count = 0
    for words in (1022, 126, 30, 6, 2):
        try:
            while count < _MOST_PIECES:
                ballast[count] = (None,) * words
                count += 1
        except MemoryError:
            pass
    del stretch
    return ballast

"""Give the firmware a heap of a set size, whatever the emulator itself has taken."""

import gc

_MOST_PIECES = 2000
_LARGE_TABLE_BYTES = 10_000


def cap_heap(free_bytes: int) -> "list[object]":
    """Fill all but one unbroken stretch of the heap. Keep what is returned."""
    _make_room_for_names()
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


def _make_room_for_names() -> None:
    """MicroPython's table of names doubles whenever it is full.

    With the emulator's own names in it, the firmware would need a step of 14 kB in mid-run, which
    no board does. So that step is taken now.
    """
    gc.collect()
    for count in range(_MOST_PIECES):
        before = gc.mem_alloc()  # type: ignore[attr-defined]
        hasattr(gc, "%x" % count)
        if gc.mem_alloc() - before > _LARGE_TABLE_BYTES:  # type: ignore[attr-defined]
            return

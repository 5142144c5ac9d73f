"""Where the recordings are in flash, and how much room is left for more."""

import os

from capnofw.compat import const

FOLDER = "rec"
# Kept free, so that a full disk can still save settings, log a crash and take new firmware.
_RESERVE_BYTES = const(32768)


def path_of(root: str, number: int) -> str:
    return "%s%s/%04d.cap" % (root, FOLDER, number)


def numbers(root: str) -> "list[int]":
    """The numbers of the stored recordings, oldest first."""
    try:
        # As bytes: MicroPython compares each new str with every name that it knows.
        names = os.listdir((root + FOLDER).encode())
    except OSError:
        return []
    found = []
    for name in names:
        digits = name[:-4]
        if digits.isdigit() and name == b"%04d.cap" % int(digits):
            found.append(int(digits))
    return sorted(found)


def room_bytes(root: str) -> int:
    """What recordings may still take. littlefs walks every file to answer, so ask rarely."""
    usage = os.statvfs(root or "/")
    return max(0, usage[1] * usage[4] - _RESERVE_BYTES)

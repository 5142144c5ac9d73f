"""Where the recordings are in flash, and how much room is left for more."""

import os

from capnofw.compat import const

FOLDER = "rec"
_NAME = "%04d.cap"
# Kept free, so that a full disk can still save settings, log a crash and take new firmware.
_RESERVE_BYTES = const(32768)


def path_of(root: str, number: int) -> str:
    return root + FOLDER + "/" + _NAME % number


def numbers(root: str) -> "list[int]":
    """The numbers of the stored recordings, oldest first."""
    try:
        names = os.listdir(root + FOLDER)
    except OSError:
        return []
    return sorted([int(n[:-4]) for n in names if n[:-4].isdigit() and n == _NAME % int(n[:-4])])


def room_bytes(root: str) -> int:
    """What recordings may still take. littlefs walks every file to answer, so ask rarely."""
    usage = os.statvfs(root or "/")
    return max(0, usage[1] * usage[4] - _RESERVE_BYTES)

"""Which recordings are in flash, and how much room is left for more. Borrowed when needed."""

import json
import os

from capnofw.compat import const
from capnofw.storage.recorder import FOLDER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LATEST = "latest.json"
# Kept free, so that a full disk can still save settings, log a crash and take new firmware.
_RESERVE_BYTES = const(32768)


def recordings(root: str) -> "Iterator[tuple[int, int]]":
    """The number and the size of each, in no set order."""
    try:
        # As bytes: MicroPython compares each new str with every name that it knows.
        for name, _, _, size in _list_folder((root + FOLDER).encode()):
            digits = name[:-4]
            if digits.isdigit() and name == b"%04d.cap" % int(digits):
                yield int(digits), size
    except OSError:
        pass


def _list_folder(path: bytes) -> "Any":
    if hasattr(os, "ilistdir"):
        return os.ilistdir(path)
    return [(name, 0, 0, os.stat(path + b"/" + name)[6]) for name in os.listdir(path)]


def make_folder(root: str) -> None:
    if FOLDER not in os.listdir(root or "/"):
        os.mkdir(root + FOLDER)


def remember(root: str, number: int, subject: "str | None") -> None:
    """littlefs replaces a file's content as it is closed, so a power cut leaves old or new."""
    with open(root + _LATEST, "wb") as file:
        file.write(json.dumps({"version": 1, "number": number, "subject": subject}).encode())


def recall(root: str) -> "tuple[int, str | None]":
    """The number and the subject that were last remembered; 0 if none was."""
    try:
        with open(root + _LATEST, "rb") as file:
            latest = json.loads(file.read(512))
        number, subject = latest["number"], latest["subject"]
        if type(number) is int and 0 <= number < 1 << 29:
            return number, subject if isinstance(subject, str) else None
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return 0, None


def room_bytes(root: str) -> int:
    """What recordings may still take. littlefs walks every file to answer, so ask rarely."""
    usage = os.statvfs(root or "/")
    # A file that is being written counts twice, and the free blocks then wrap below zero.
    return 0 if usage[4] > usage[2] else max(0, usage[1] * usage[4] - _RESERVE_BYTES)

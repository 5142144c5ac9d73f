"""Reach into the board's file system from outside, to install, inspect and damage files."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_FOLDER = 0x4000


def copy(source: "BinaryIO", target: "BinaryIO") -> None:
    """Copy and close, in pieces that fit the capped heap."""
    with source, target:
        while piece := source.read(1024):
            target.write(piece)


def create(path: str) -> "BinaryIO":
    """Open a file for writing, making its folders."""
    parts = path.strip("/").split("/")
    for depth in range(1, len(parts)):
        try:
            os.mkdir("/".join(parts[:depth]))
        except OSError:
            pass
    return open(path, "wb")


def sizes(folder: str = "") -> "dict[str, int]":
    found = {}
    for name in os.listdir(folder) if folder else os.listdir():
        path = (folder + "/" + name).lstrip("/")
        stat = os.stat(path)
        found.update(sizes(path) if stat[0] & _FOLDER else {path: stat[6]})
    return found


def damage(path: str) -> None:
    """Cut a file in half, or leave a stump if there is none."""
    try:
        with open(path, "rb") as file:
            half = file.read(os.stat(path)[6] // 2)
    except OSError:
        half = b"\xff"
    with open(path, "wb") as stump:
        stump.write(half)


def fill(path: str) -> None:
    """Take every free block, so that a running recording meets a full disk at its next sync."""
    # Imported anew, because on CPython it has been replaced since.
    board_os = __import__("os")
    block_bytes, _, _, free = board_os.statvfs("/")[:4]
    with open(path, "ab") as file:
        for _ in range(max(0, free - 4) * 4):
            file.write(bytes(block_bytes // 4 - 4))
    # Appending would need a spare block to copy into, so each of the last gets its own file.
    # There may be more than littlefs says, as it counts an open file twice.
    try:
        for count in range(free):
            with open("%s.%d" % (path, count), "wb") as file:
                file.write(bytes(block_bytes // 4))
                file.flush()
    except OSError:
        pass


def unfill(path: str) -> None:
    for name in os.listdir():
        if name.startswith(path):
            os.remove(name)

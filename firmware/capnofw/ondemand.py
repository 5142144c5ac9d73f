"""Bytecode takes up heap, so what is seldom needed is read from flash each time.

An import looks in littlefs four times or more, at 3 to 6 ms each on an RP2040. So `capno flash`
packs these modules into one file, and the importer is shown one of them as a file system.
"""

import io
import sys

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PACK = "capnofw/borrowed.bin"

_ENOENT = const(2)
_A_FILE = (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)


class _OneModule:
    """Holds nothing but borrowed.mpy."""

    def __init__(self, bytecode: bytes) -> None:
        self._bytecode = bytecode

    def mount(self, read_only: bool = False, make: bool = False) -> None:
        pass

    umount = mount

    def stat(self, path: str) -> "tuple[int, ...]":
        if path != "/borrowed.mpy":
            raise OSError(_ENOENT)
        return _A_FILE

    def open(self, path: str, mode: str) -> "Any":
        return io.BytesIO(self._bytecode)


def borrow(package: str, name: str) -> "Any":
    """Import capnofw.<package>.<name>, which stays in memory only while it is referred to."""
    if bytecode := unpack(package + "." + name):
        vfs = __import__("vfs")
        usual = sys.path[:]
        vfs.mount(_OneModule(bytecode), "/pack")
        sys.path[:] = ["/pack"]
        try:
            __import__("borrowed")
        finally:
            sys.path[:] = usual
            vfs.umount("/pack")
        return sys.modules.pop("borrowed")
    package = "capnofw." + package
    path = package + "." + name
    __import__(path)
    delattr(sys.modules[package], name)
    return sys.modules.pop(path)


def borrow_shared(package: str, name: str) -> "Any":
    """The same for a module that the host runs too. There it stays, as threads may share it."""
    if sys.implementation.name == "micropython":
        return borrow(package, name)
    return __import__("capnofw." + package + "." + name, None, None, (name,))


def unpack(name: str) -> "bytes | None":
    """None if the firmware runs from its source, or from a file for each module."""
    if sys.implementation.name != "micropython":
        return None
    try:
        with open(PACK, "rb") as file:
            index = file.read(int(file.read(4)))
            at = index.index((" %s " % name).encode())
            _, start, size = index[at + 1 :].split(b" ", 3)[:3]
            file.seek(int(start), 1)
            bytecode: bytes = file.read(int(size))
            return bytecode
    except OSError:
        return None

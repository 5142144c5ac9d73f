"""Bytecode takes up heap, so what is seldom needed is read from flash each time."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def borrow(package: str, name: str) -> "Any":
    """Import capnofw.<package>.<name>, which stays in memory only while it is referred to."""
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

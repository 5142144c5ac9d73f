"""Screens, keys, lights and sound."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def borrow(name: str) -> "Any":
    """Read a module of this package from flash. It stays in memory only while it is referred to."""
    path = "capnofw.ui." + name
    __import__(path)
    globals().pop(name, None)
    return sys.modules.pop(path)

"""The whole handheld without hardware: its own firmware, on MicroPython, over simulated parts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from capnokit.emulator.script import FAULTS, KEYS

if TYPE_CHECKING:
    from capnokit.emulator.live import LiveEmulator
    from capnokit.emulator.playback import Emulation, emulate
    from capnokit.emulator.stepped import Emulator

__all__ = ["FAULTS", "KEYS", "Emulation", "Emulator", "LiveEmulator", "emulate"]

# These bring NumPy with them, which `capno --help` cannot wait for.
_MODULES = {
    "Emulation": "playback",
    "emulate": "playback",
    "Emulator": "stepped",
    "LiveEmulator": "live",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

"""Work with a handheld over USB, real or emulated: talk to it, record from it, flash it."""

from capnokit.device.client import Handheld, StoredRecording
from capnokit.device.ports import find_port

__all__ = ["Handheld", "StoredRecording", "find_port"]

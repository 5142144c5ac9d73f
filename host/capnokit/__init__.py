"""Host tools for the capnokit handheld: read, analyse, simulate, emulate, train and export."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from capnofw import VERSION as __version__
from capnokit.errors import CapnoError

if TYPE_CHECKING:
    from capnokit.analysis import analyze
    from capnokit.emulator import emulate
    from capnokit.readers import read
    from capnokit.recording import Recording
    from capnokit.results import Analysis
    from capnokit.simulator import simulate
    from capnokit.studies.result import Study
    from capnokit.studies.running import study

__all__ = [
    "Analysis",
    "CapnoError",
    "Recording",
    "Study",
    "__version__",
    "analyze",
    "emulate",
    "read",
    "simulate",
    "study",
]

# Imported on first use, so that `capno --help` does not wait for NumPy.
_MODULE_OF = {
    "Analysis": "results",
    "Recording": "recording",
    "Study": "studies.result",
    "analyze": "analysis",
    "emulate": "emulator",
    "read": "readers",
    "simulate": "simulator",
    "study": "studies.running",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'capnokit' has no attribute {name!r}")
    return getattr(import_module(f"capnokit.{_MODULE_OF[name]}"), name)

"""Give back the 5 kB of bytecode in the constructors that have run, and never will again."""

import sys

from capnofw.app.lapses import Lapses
from capnofw.app.loop import App
from capnofw.clinical.alarms import Alarms
from capnofw.clinical.levels import Levels
from capnofw.clinical.monitor import Monitor
from capnofw.clinical.rate import Rate
from capnofw.clinical.screening import Screening
from capnofw.clinical.vitals import Vitals
from capnofw.drivers.battery import Battery
from capnofw.drivers.sensor import Sensor
from capnofw.drivers.ssd1306 import SSD1306
from capnofw.dsp.breath import BreathMeter
from capnofw.dsp.context import HumpContext
from capnofw.dsp.detector import BreathDetector
from capnofw.dsp.humps import HumpFinder
from capnofw.dsp.outline import Outline
from capnofw.dsp.path import SignalPath
from capnofw.dsp.trace import Trace
from capnofw.dsp.window import WindowMeter
from capnofw.link.console import Console
from capnofw.link.server import Link
from capnofw.models.model import Model
from capnofw.state.case import Case
from capnofw.state.device import Device
from capnofw.state.fresh_air import FreshAir
from capnofw.state.history import History
from capnofw.storage.recorder import Recorder
from capnofw.storage.settings import Settings
from capnofw.ui.annunciator import Annunciator
from capnofw.ui.canvas import Canvas
from capnofw.ui.keys import Keys
from capnofw.ui.panel import Panel
from capnofw.ui.wave import Wave

# fmt: off
_BUILT_ONCE = (
    App, Lapses, Monitor, Vitals, Alarms, Levels, Rate, Screening, SignalPath, Trace,
    BreathDetector, HumpFinder, HumpContext, BreathMeter, Outline, WindowMeter, Sensor, SSD1306,
    Battery, Settings, Recorder, Device, Case, History, FreshAir, Link, Console, Panel, Canvas,
    Wave, Keys, Annunciator, Model,
)
# fmt: on
# By module, those that a board loads only if it needs them.
_IF_LOADED = {
    "capnofw.app.hardware": "Board",
    "capnofw.drivers.capnostat": "Capnostat",
    "capnofw.drivers.sprintir": "SprintIR",
    "capnofw.drivers.dma_uart": "DmaUart",
}


def shed() -> None:
    loaded = [getattr(sys.modules[m], name) for m, name in _IF_LOADED.items() if m in sys.modules]
    for kind in list(_BUILT_ONCE) + loaded:
        kind.__init__ = None  # type: ignore  # `del` would leave it alive in the table.
    sys.modules.pop("rp2", None)  # Its PIO assembler, which a Pico loads at every boot.

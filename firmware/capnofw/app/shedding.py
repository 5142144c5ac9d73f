"""Give back the 5 kB of bytecode in the constructors that have run, and never will again."""

import sys

_BUILT_ONCE = (
    "App Board Lapses Monitor Vitals Alarms Levels Rate Screening SignalPath Trace BreathDetector "
    "HumpFinder HumpContext BreathMeter Outline WindowMeter Sensor Capnostat SprintIR SSD1306 "
    "Battery Settings Recorder Device Case History FreshAir Link Console Panel Canvas Wave Keys "
    "Annunciator Model DmaUart"
)


def shed() -> None:
    names = _BUILT_ONCE.split()
    for path, module in sys.modules.items():
        for name, value in module.__dict__.items() if path.startswith("capnofw.") else ():
            if name in names:
                value.__init__ = None  # `del` would leave it in the table, where it stays alive.
    sys.modules.pop("rp2", None)  # Its PIO assembler, which a Pico loads at every boot.

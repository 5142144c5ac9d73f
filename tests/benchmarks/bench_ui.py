"""Work and bus time of the screens, from compiled firmware on 32-bit MicroPython."""

import tempfile
from itertools import pairwise
from pathlib import Path

from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.runtimes.mpy import compile_mpy, compile_tree
from capnokit.runtimes.wasm import run_wasm, wasm_available
from tests.benchmarks.figure import Figure, Unavailable

_RIG = Path(__file__).parents[1] / "capnofw/ui/rig.py"
_STEADY_PASSES = 3000
_MS_PER_BYTE = 9 / 400  # 8 bits and an acknowledge, at 400 kHz

# Importing the whole application first makes reading a screen's module as slow as on a board.
_SCRIPT = f"""
import capnofw.app.loop
from capnofw.storage.settings import Settings
from capnofw.ui.keys import HOLD_OK, LEFT, OK, RIGHT
from rig import Bus, Rig, Thing

bus = Bus(Thing(write=len))
rig = Rig(bus, Settings("/nowhere/"))
app, vitals, sent = rig.app, rig.app.monitor.vitals, []
rig.run()

def passes(count, key=0, peak=38):
    for i in range(count):
        if i % 400 == 0:
            vitals.etco2_mmhg_e2 = vitals.rr_bpm_e2 = 100 * peak + i // 4
        bus.sent_bytes = 0
        rig.step(100 * peak * (i % 400 < 240), key * (i == 0))
        sent.append(bus.sent_bytes)
        mark()

mark()
passes({_STEADY_PASSES})
app.monitor.alarms.active = 63
app.settings.values["unit"] = "kPa"
reason = "it fills all of the lines with little letters " * 3
app.case.trend.recent[:] = bytes(range(1, 241))
app.case.set_subject("little letters fill it")
for _ in range(6):
    app.case.mark("it fills all of the line with little letters")
rig.panel.message("it fills all of the lines with little letters " * 2)
asking = (LEFT, LEFT, OK, RIGHT, OK, RIGHT, OK, OK, HOLD_OK, HOLD_OK, OK)
results = (0, OK, OK, RIGHT, RIGHT, 0, 0, RIGHT, OK)
for key in results + (RIGHT, OK, RIGHT, RIGHT, OK, OK, HOLD_OK, LEFT, LEFT, OK, 0, RIGHT) + asking:
    app.conclude("obstructive", 1.5 if len(sent) % 200 else None, reason)
    passes(100, key, 150)
print(*sent)
"""


def run():
    if not wasm_available():
        raise Unavailable("needs the WASM runtime")
    with tempfile.TemporaryDirectory() as folder:
        compile_tree(FIRMWARE_PACKAGE, Path(folder, "capnofw"))
        compile_mpy(_RIG, Path(folder, "rig.mpy"))
        result = run_wasm(_SCRIPT, import_path=[Path(folder)])
    assert result.ok, result.stderr
    fuel = [after - before for before, after in pairwise(result.marks)]
    bus_ms = [int(count) * _MS_PER_BYTE for count in result.stdout.split()]
    whole_frame = {"baseline": 1025 * _MS_PER_BYTE, "baseline_name": "one whole frame"}
    steady_s = _STEADY_PASSES / 100
    return [
        Figure("live screen, mean pass", sum(fuel[:_STEADY_PASSES]) / _STEADY_PASSES, "fuel"),
        Figure("live screen, longest pass", max(fuel[:_STEADY_PASSES]), "fuel", at_most=800_000),
        Figure("any screen, longest pass", max(fuel), "fuel", at_most=3_000_000),
        Figure("I2C, longest pass", max(bus_ms), "ms", at_most=5, **whole_frame),
        Figure("I2C, a second of the live screen", sum(bus_ms[:_STEADY_PASSES]) / steady_s, "ms"),
    ]

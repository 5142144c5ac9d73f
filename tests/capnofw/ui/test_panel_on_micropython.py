from pathlib import Path

import pytest

from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.runtimes.unix import run_unix
from capnokit.runtimes.wasm import run_wasm, wasm_available

IMPORT_PATH = [FIRMWARE_PACKAGE.parent, Path(__file__).parent]

TOUR = """
from capnofw.storage.settings import Settings
from capnofw.ui.keys import LEFT, OK, RIGHT

class Glass:
    def write(self, data):
        print(list(data))

rig = Rig(Bus(Glass()), Settings("/nowhere/"))
rig.app.monitor.alarms.active = 2
rig.app.settings.values["unit"] = "kPa"
rig.panel.message("A message about CO2 that needs more than a single line")
for sample in range(0, 15000, 5):
    rig.step(sample)
rig.press(OK, RIGHT)
rig.press(RIGHT)
rig.app.conclude("obstructive", 1.5)
rig.press()
rig.press(RIGHT, OK)
rig.app.case.mark("très bien")
rig.press(RIGHT)
rig.press(RIGHT)
rig.press(RIGHT, OK, OK, LEFT)
rig.panel.ask("patient")
rig.run()
"""

STEADY = """
import micropython
from capnofw.storage.settings import Settings
from capnofw.ui.keys import Keys
from rig import Bus, Rig, Thing

rig = Rig(Bus(Thing(write=len)), Settings("/nowhere/"), 0x1FFFF000)
app, pin = rig.app, Thing(value=lambda: 1)
keys = Keys(pin, pin, pin)
app.settings.values["unit"] = "percent"

def work():
    for i in range(3000):
        rig.step(-32768 if i % 97 == 0 else i * 7 % 16383 - 1000, keys.poll(rig.now_ms))
        if i % 50 == 0:
            app.monitor.vitals.etco2_mmhg_e2 = None if i % 200 else 15383 - i
            app.monitor.vitals.rr_bpm_e2 = 5 * i
            app.monitor.screening.run.count = i // 300
            app.battery_percent = i // 30
        if i % 500 == 0:
            app.monitor.alarms.active, app.technical = i % 63, i % 255
            rig.step(None, 0)
            rig.annunciator.toggle_pause(rig.now_ms)

for screen in (0, 2, -3):
    if screen < 0:
        app.conclude("obstructive", 1.5)
    rig.panel.open(screen)
    rig.run()
    micropython.heap_lock()
    work()
    try:
        rig.panel.message("the control, which does allocate")
    except MemoryError:
        print("locked")
    micropython.heap_unlock()
    rig.panel.messages.clear()
"""


def test_cpython_sends_the_display_the_same_bytes(micropython, tmp_path, capsys):
    script = tmp_path / "tour.py"
    script.write_text("from rig import Bus, Rig\n" + TOUR)
    real = run_unix(micropython, script, import_path=IMPORT_PATH)
    exec("from tests.capnofw.ui.rig import Bus, Rig\n" + TOUR, {})
    assert real.returncode == 0, real.stdout[-500:]
    assert capsys.readouterr().out.splitlines() == real.stdout.splitlines()


@pytest.mark.skipif(not wasm_available(), reason="needs the WASM runtime")
def test_monitoring_allocates_nothing_with_31_bit_integers():
    run = run_wasm(STEADY, import_path=IMPORT_PATH)
    assert (run.stdout.split(), run.stderr) == (["locked"] * 3, "")

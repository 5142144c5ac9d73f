"""Boot, and run the main loop under a watchdog.

A started watchdog cannot be stopped and would cut an upload short. So it is not started when the
OK key is held at power-on (safe mode), when the last run was asked for the REPL, or when the
firmware fails to start. Each of those ends this script, which leaves the board at the REPL.
"""

import gc
import time

import board
import machine

from capnofw.ondemand import borrow
from capnofw.storage import bootlog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from capnofw.app.loop import App

WATCHDOG_MS = 5000

app: "App"
# The firmware takes ticks as plain integers, and masks their differences itself.
now_ms: "Callable[[], int]" = time.ticks_ms  # type: ignore[assignment]


def boot() -> None:
    global app  # for whoever inspects the board from the REPL
    hardware = board.create()
    hardware.darken()
    note = bootlog.read_note()
    time.sleep_ms(20)  # lets the keys' pull-ups settle
    if note == "repl" or not hardware.keys[1].value():
        bootlog.leave_note("")
        hardware.yellow.value(1)
        print("capnofw: safe mode, not monitoring. Reset the board to start.")
        return

    restarted = "crash" if note == "crash" else None
    during_alarm = note in ("alarm", "resume")
    if note in ("running", "alarm") and machine.reset_cause() == machine.WDT_RESET:
        restarted = "watchdog"
        bootlog.log("reset by the watchdog")
    try:
        # Collecting often packs the modules together, which leaves room for the large buffers.
        gc.threshold(8192)
        from capnofw.app.loop import App

        app = App(hardware, restarted, now_ms(), during_alarm)
        borrow("app", "shedding").shed()
    except Exception as error:
        hardware.red.value(1)
        bootlog.leave_note("")
        bootlog.log("cannot start", error)
        raise
    finally:
        gc.threshold(-1)

    bootlog.leave_note("alarm" if app.lapses.alarming else "running")
    gc.collect()
    watchdog = machine.WDT(timeout=WATCHDOG_MS)
    try:
        while app.running:
            watchdog.feed()
            app.wait(app.poll(now_ms()))
        bootlog.leave_note(app.device.next_boot)
    except Exception as error:
        hardware.darken()
        hardware.red.value(1)
        gc.collect()
        bootlog.leave_note("crash")
        bootlog.log("crashed", error)
        time.sleep_ms(1000)  # a crash at every start must not wear the flash out
        app.recorder.stop()
    finally:
        machine.reset()


boot()

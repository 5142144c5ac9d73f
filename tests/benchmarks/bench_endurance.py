"""24 emulated hours across the clock wrap, on a bad cable and a slow flash (simulated patient)."""

from capnokit.emulator import Emulator
from capnokit.runtimes.unix import find_micropython
from capnokit.simulator import simulate
from tests.benchmarks.figure import Figure, Unavailable

HOURS = 24
FAULTS = [("slow_flash", 400), ("drop_bytes", 0.001), ("corrupt_bytes", 0.001)]
COUNTS = (
    "[world.line.patient.index, probe.steps, world.line.spoiled, app.sensor.lost, probe.missing]"
)


def live_heap_bytes(emulator):
    """The least of a few looks, because the screen may be in the middle of drawing."""
    looks = []
    for _ in range(5):
        emulator.run(0.37)
        looks.append(emulator.evaluate("(gc.collect(), gc.mem_alloc())[1]"))
    return min(looks)


def run():
    if not find_micropython():
        raise Unavailable("needs the MicroPython unix port")
    heap, wraps = [], 0
    with Emulator(simulate("healthy+apnea", duration_s=600)[0]) as emulator:
        emulator.run(1)
        for hour in range(HOURS):
            ticks_ms = emulator.evaluate("world.ticks_ms()")
            emulator.run(3000)
            fault, amount = FAULTS[hour % len(FAULTS)]
            emulator.inject(fault, amount)
            emulator.run(540)
            emulator.clear(fault)
            emulator.run(60)
            for _ in range(7):  # once round the screens
                emulator.press("right")
            heap.append(live_heap_bytes(emulator))
            wraps += emulator.evaluate("world.ticks_ms()") < ticks_ms
        measured, stepped, spoiled, lost, missing = emulator.evaluate(COUNTS)
        waiting = emulator.evaluate("len(world.line.received) // 6")
        disguised = emulator.evaluate("world.line.disguised")
        resets = len(emulator.resets)
    return [
        Figure("hours", stepped / 100 / 3600, at_least=HOURS),
        Figure("clock wraps", wraps, at_least=1),
        Figure("resets", resets, at_most=0),
        Figure("heap growth after the first hour", max(heap) - heap[0], "B", at_most=1000),
        Figure("samples counted as lost", lost, baseline=spoiled, baseline_name="spoiled"),
        Figure("spoiled, but with a right checksum", disguised),
        Figure(
            "losses unaccounted for",
            abs(lost + disguised - spoiled) + abs(missing - lost),
            at_most=0,
        ),
        Figure("sample clock's error", abs(measured - waiting - stepped), "samples", at_most=0),
    ]

"""The work of a sample with 32-bit words, and the emulator's speed (simulated)."""

import os

from capnokit.emulator import emulate
from capnokit.runtimes.unix import find_micropython
from capnokit.runtimes.wasm import wasm_available
from capnokit.simulator import simulate
from tests.benchmarks.figure import Figure, Unavailable
from tests.sample_path import run_sample_path, stream


def fuel_per_sample(sent, rate_hz=100, **options):
    """Less the feeding of the bytes."""

    def fuel(**more):
        run = run_sample_path(sent, rate_hz, **more)
        assert run.ok, run.stderr
        return run.marks[1] - run.marks[0]

    return (fuel(**options) - fuel(idle=True)) / len(sent)


def times_real_time(recording, **options):
    """By the CPU time of both processes, start-up included."""
    before = sum(os.times()[:4])
    emulate(recording, **options)
    return recording.duration_s / (sum(os.times()[:4]) - before)


def run():
    micropython = find_micropython()
    if not (micropython and wasm_available()):
        raise Unavailable("needs the MicroPython unix port and the WASM runtime")
    # Long enough for a screening result, so that both models run.
    patient = simulate("healthy", duration_s=80)[0]
    packets = stream(patient)
    long_patient = simulate("healthy", duration_s=600)[0]
    return [
        Figure(
            "driver + signal path + models, a sample",
            fuel_per_sample(packets, monitor=True),
            "fuel",
            at_most=50_000,
        ),
        *(
            Figure(
                f"  for {kind}",
                fuel_per_sample(stream(simulate(kind, duration_s=80)[0]), monitor=True),
                "fuel",
                at_most=50_000,
            )
            for kind in ("compressions", "talking")
        ),
        Figure(
            "  for a newborn, at 55 breaths/min",
            fuel_per_sample(stream(simulate("newborn", duration_s=80)[0]), monitor=True),
            "fuel",
        ),
        Figure("  the Capnostat driver alone", fuel_per_sample(packets), "fuel"),
        Figure(
            "  a SprintIR's driver alone",
            fuel_per_sample(stream(patient, "sprintir-r"), 50),
            "fuel",
        ),
        Figure(
            "driver + signal path, allocation a sample",
            0 if run_sample_path(packets, monitor=True, locked=True).ok else float("inf"),
            "B",
            at_most=0,
        ),
        Figure(
            "capno emulate, 10 min",
            times_real_time(long_patient),
            "x real time",
            at_least=100,
            baseline=times_real_time(long_patient, runtime="cpython"),
            baseline_name="on CPython",
        ),
    ]

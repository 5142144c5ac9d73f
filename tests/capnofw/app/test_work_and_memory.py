"""With a board's 31-bit integers, on the WASM runtime."""

import pytest

from capnokit.runtimes.wasm import wasm_available
from capnokit.simulator import simulate
from tests.sample_path import run_sample_path, stream

pytestmark = pytest.mark.skipif(not wasm_available(), reason="the WASM runtime is not installed")

FULL_SCALE = simulate("healthy", duration_s=12, etco2_mmhg=145)[0]


@pytest.mark.parametrize(("sensor", "rate_hz"), [("capnostat", 100), ("sprintir-r", 50)])
def test_a_driver_allocates_nothing_at_full_scale_through_losses_and_the_clock_wrap(
    sensor, rate_hz
):
    sent = stream(FULL_SCALE, sensor)
    sent[100] = sent[100][1:]
    sent[200:260] = [b""] * 60
    run = run_sample_path(sent, rate_hz, locked=True)
    # A SprintIR's losses are counted by the clock, which ticks only once a sample here.
    assert run.stdout.split() in (["ok", "61"], ["ok", "60" if rate_hz < 100 else "61"]), run.stderr


def test_the_lock_does_catch_an_overflow():
    assert (
        "MemoryError" in run_sample_path(stream(FULL_SCALE)[:9], locked=True, control=True).stderr
    )

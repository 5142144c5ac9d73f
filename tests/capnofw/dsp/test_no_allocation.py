import json

import numpy as np
import pytest

from capnofw.clinical.monitor import Monitor
from capnofw.dsp.records import MISSING, SAMPLE_MAX, SAMPLE_MIN
from capnokit.recording import Recording
from capnokit.resample import to_samples
from capnokit.simulator import simulate
from tests.signal_on_wasm import run_locked
from tests.waves import flat, trapezoids


def ordeal(rate_hz):
    """Full scale in every shape that strains a sum or a product, with gaps, then a patient."""
    full = {"top": SAMPLE_MAX / 100, "base": SAMPLE_MIN / 100, "rate_hz": rate_hz}
    low, high = full["base"], full["top"]
    random = np.random.default_rng(0)
    pieces = [
        trapezoids(3, 22, share=0.88, edge_s=0.01, **full),
        trapezoids(2, 20, edge_s=6, **full),
        trapezoids(50, 0.4, edge_s=0.01, **full),
        trapezoids(10, 2, edge_s=0.01, **full),
        trapezoids(5, top=3.2, rate_hz=rate_hz),
        np.repeat(np.resize([low, high], 600), rate_hz // 20),
        random.uniform(low, high, 30 * rate_hz),
        np.repeat(random.uniform(low, high, 200), random.integers(1, rate_hz, 200)),
        flat(30, high, rate_hz),
        flat(2, np.nan, rate_hz),
        simulate("obstruction+cough+apnea", rate_hz=rate_hz)[0].co2_mmhg,
        simulate("pairs+diluted-with-deep-breaths", rate_hz=rate_hz)[0].co2_mmhg,
        4 * simulate("rippled-downstroke", rate_hz=rate_hz, rr_bpm=3, etco2_mmhg=38)[0].co2_mmhg,
    ]
    samples = to_samples(Recording(np.concatenate(pieces), rate_hz), rate_hz)
    samples[random.integers(0, len(samples), 60)] = MISSING
    return samples


@pytest.mark.parametrize(
    ("rate_hz", "rise_time_ms"), [(20, 0), (50, 0), (100, 0), (20, 5000), (50, 700)]
)
def test_no_allocation_and_no_overflow_with_32_bit_words(rate_hz, rise_time_ms):
    samples = ordeal(rate_hz)
    on_wasm = run_locked(samples, rate_hz, rise_time_ms=rise_time_ms)
    assert on_wasm.ok, on_wasm.stderr

    monitor = Monitor(rate_hz)
    monitor.set_sensor(rise_time_ms)
    events = np.array([monitor.step(sample) for sample in samples.tolist()])
    counts = [int(np.count_nonzero(events & bit)) for bit in (1, 2)]
    assert min(counts) > 20
    assert json.loads(on_wasm.stdout) == [*counts, monitor.breath.row(), monitor.window.row()]


@pytest.mark.parametrize("fault", ["sample * 0.5", "sample << 17", "[sample]"])
def test_the_lock_catches_a_float_an_overflow_and_a_list(fault):
    result = run_locked(np.full(10, SAMPLE_MAX), 100, each_sample=f"x = {fault}")
    assert not result.ok
    assert "MemoryError" in result.stderr

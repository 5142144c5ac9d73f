"""Features of one simulated window on 32-bit MicroPython, against the same in plain floats."""

import json

from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.resample import to_samples
from capnokit.runtimes.wasm import run_wasm
from capnokit.simulator import simulate
from tests.benchmarks.figure import Figure

SCRIPT = """
import json, math
from array import array
from capnofw.dsp.hjorth import hjorth_slices
from capnofw.dsp.records import Window
from capnofw.dsp.window import WindowMeter

def variance(series):
    mean = sum(series) / len(series)
    return sum((value - mean) ** 2 for value in series) / len(series)

def float_hjorth(samples):
    low, high = min(samples), max(samples)
    c = [(value - low) / (high - low) for value in samples]
    d1 = [20 * (c[i] - c[i - 1]) for i in range(1, len(c))]
    d2 = [20 * (d1[i] - d1[i - 1]) for i in range(1, len(d1))]
    v0, v1, v2 = variance(c), variance(d1), variance(d2)
    mean = sum(c) / len(c)
    mad = sum(abs(value - mean) for value in c) / len(c)
    return c, [v0, mad, math.sqrt(v1 / v0), math.sqrt(v2 * v0) / v1]

def float_all(samples):
    c, features = float_hjorth(samples)
    c = c[::4]
    drops = [c[i - 1] - c[i] for i in range(1, 75) if c[i - 1] + c[i] > 1]
    sagging = sum(drop > 1 / 32 for drop in drops)
    best = None
    for lag in range(2, 51):
        gaps = [abs(c[i] - c[i - lag]) for i in range(lag, 75, 2)]
        mismatch = sum(gaps) / len(gaps) / features[1]
        if best is not None or mismatch >= 1:
            best = mismatch if best is None else min(best, mismatch)
    return features + [(len(drops) - sagging) / 74, sagging / 74, best]

samples = array("h", %s)
meter = WindowMeter()
for value in samples:
    meter.step(value, False)
hjorth = hjorth_slices(Window())
next(hjorth)

def fixed_hjorth(samples):
    hjorth.send(samples)
    while not next(hjorth):
        pass

garbage = [0] * 4
jobs = (fixed_hjorth, float_hjorth, lambda samples: meter.finish(), float_all)
for index in range(4):
    before = gc.mem_alloc()
    mark()
    floats = jobs[index](samples)
    mark()
    garbage[index] = gc.mem_alloc() - before
w = meter.window
fixed = [w.activity_e6 / 100, w.mad_e6 / 100, w.mobility_e4, w.complexity_e4,
         w.holding_fraction_e4, w.sagging_fraction_e4, w.aperiodicity_e4]
print(json.dumps([garbage, max(abs(a / 1e4 / b - 1) for a, b in zip(fixed, floats))]))
"""


def run():
    samples = to_samples(simulate(duration_s=15, rate_hz=20)[0], 20).tolist()
    result = run_wasm(SCRIPT % samples, import_path=[FIRMWARE_PACKAGE.parent])
    assert result.ok, result.stderr
    garbage, error = json.loads(result.stdout)
    fuel = [end - start for start, end in zip(result.marks[::2], result.marks[1::2], strict=True)]

    def beside_floats(name, values, unit, at_most):
        return Figure(name, values[0], unit, at_most, baseline=values[1], baseline_name="floats")

    return [
        beside_floats("Hjorth and MAD, work", fuel[:2], "fuel", fuel[1]),
        beside_floats("all window features, work", fuel[2:], "fuel", fuel[3]),
        beside_floats("all window features, garbage", garbage[2:], "B", 0),
        Figure("largest difference from the floats", 100 * error, "%", at_most=1),
    ]

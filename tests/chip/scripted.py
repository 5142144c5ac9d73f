"""Runs in which all is planned to the millisecond, so that their figures repeat exactly."""

import re

import numpy as np

from capnokit import analyze, simulate
from capnokit.readers.handheld import read_log
from tests.benchmarks.figure import Figure
from tests.chip import tour

# A Pico has no room for 300 blocks, so the later ones are small enough to need none.
_STORED = {f"rec/{n:04d}.cap": bytes(1000 if n <= 200 else 60) for n in range(1, 301)}
# Run by MicroPython before main.py.
_HEAP_PROBE = b"""import gc, machine
probe = machine.Timer(
    period=3001, callback=lambda _: gc.collect() or print("heap", gc.mem_alloc()), hard=False
)
"""
_SMALL_HEAP = b"import gc\nballast = bytearray(gc.mem_free() + gc.mem_alloc() - 130_000)\n"


def _patient(kind="healthy", **options):
    return simulate(kind, duration_s=150, **options)[0]


def _log(pico, number=1):
    path = pico.folder / "recording.cap"
    path.write_bytes(pico.read_file(f"rec/{number:04d}.cap"))
    return read_log(path)


def _mishaps(pico, run):
    """Resets, crashes, and requests that went unanswered."""
    unanswered = len(run.sent_s) - len(run.replies())
    return len(run.resets) + (pico.read_file("crash.log") is not None) + unanswered


def _differences(log, patient):
    """Between what the chip found in single precision, and the host in double."""
    ours = analyze(patient)
    breaths = [b for b in ours.breaths if b["t_exp_s"] <= log.breaths[-1]["t_exp_s"] + 0.5]
    unlike = abs(len(breaths) - len(log.breaths))
    for stored, breath in zip(log.breaths, breaths, strict=False):
        # The recording rounds what it stores.
        unlike += abs(stored["t_exp_s"] - breath["t_exp_s"]) > 0.011
        unlike += abs(stored["etco2_mmhg"] - breath["etco2_mmhg"]) > 0.051
    stored, verdict = log.recording.handheld.screenings[0][1], ours.screenings[0]
    yield Figure(f"  breaths unlike capno analyze's, of {len(breaths)}", unlike, at_most=0)
    yield Figure(
        f"  verdict unlike its {verdict.result}", int(stored.result != verdict.result), at_most=0
    )
    yield Figure("  score's difference", abs(stored.score - verdict.score), at_most=0.001)


def alone(new_pico):
    patient = _patient()
    pico = new_pico(patient).install()
    run = pico.run(100)
    log = _log(pico)
    yield Figure("CPU, whole firmware", run.cpu_percent(10), "%", at_most=12)
    yield Figure("  power-on to first pass", run.began_s[0], "s")
    beeps = sum(sounding for _, sounding in run.tones)
    yield Figure("  beeps and recorded alarms", beeps + len(log.alarms), at_most=0)
    yield from _differences(log, patient)


def followed(new_pico):
    patient = _patient("obstruction", severity=7)
    pico = new_pico(patient).install()
    run = pico.run(100, tour.following(5, 98))
    yield Figure("CPU, with a host following the wave", run.cpu_percent(10), "%")
    yield from _differences(_log(pico), patient)


def other_sensor(new_pico):
    pico = new_pico(_patient(lag_s=0.5), "sprintir-r").install(rise_time_ms=1100)
    run = pico.run(40)
    yield Figure("CPU, with a SprintIR-R whose lag is undone", run.cpu_percent(10), "%")
    yield Figure("  longest pass", run.longest_pass_ms(), "ms", at_most=20)


def heap(new_pico):
    pico = new_pico(_patient(rr_bpm=24)).install({"boot.py": _HEAP_PROBE})
    run = pico.run(tour.SECONDS, tour.requests(), presses=tour.PRESSES)
    live_kb = np.array(re.findall(rb"heap (\d+)", run.console), float) / 1000
    monitoring_kb = np.median(live_kb[: tour.KEYS_FROM_S // 3])
    yield Figure("live heap, monitoring", monitoring_kb, "kB", at_most=105)
    yield Figure("  after every screen and request", live_kb[-1], "kB", at_most=105)
    yield Figure("  at most, during them", live_kb.max(), "kB")


def small_heap(new_pico):
    pico = new_pico(_patient(rr_bpm=24)).install(_STORED | {"boot.py": _SMALL_HEAP})
    run = pico.run(tour.SECONDS, tour.requests(), presses=tour.PRESSES)
    yield Figure("failures in a heap of 130 kB", _mishaps(pico, run), at_most=0)


def longest_pass(new_pico):
    pico = new_pico(_patient(rr_bpm=24)).install(_STORED)
    run = pico.run(tour.SECONDS, tour.requests(), presses=tour.PRESSES)
    yield Figure("longest pass, with 300 recordings", run.longest_pass_ms(), "ms", at_most=20)
    yield Figure("  with a flash write", (run.busy_ms + run.flash_ms).max(), "ms")
    yield Figure("  failures and lost bytes", _mishaps(pico, run) + run.bytes_lost, at_most=0)


def slow_flash(new_pico):
    pico = new_pico(_patient()).install()
    asked = [(20, {"do": "new_patient"}), (30, {"do": "settings", "set": {"unit": "kPa"}})]
    run = pico.run(50, asked, erase_ms=400)
    gaps = sum(np.isnan(_log(pico, number).recording.co2_mmhg).sum() for number in (1, 2))
    yield Figure("sensor bytes lost, with erases of 400 ms", run.bytes_lost, at_most=0)
    yield Figure("  gaps in the recordings, and failures", gaps + _mishaps(pico, run), at_most=0)


def unplugging(new_pico):
    patient = _patient()
    patient.co2_mmhg[1500:] = 0
    pico = new_pico(patient).install(no_breath_s=10)
    run = pico.run(50, [(12, {"do": "wave", "first": 0})], unplug_s=12)
    assert run.unplugged_s
    pulses = sum(sounding and 38 <= at_s < 48 for at_s, sounding in run.tones)
    stalls = (np.diff(run.began_s) > 0.45).sum()
    yield Figure("pulses in 10 s of alarm, after USB is pulled", pulses, at_least=10, at_most=10)
    yield Figure("  passes that stall", stalls, at_most=1)

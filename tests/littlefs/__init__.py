"""Drive guest.py on the MicroPython unix port, and read what it stored with the real reader."""

import json
from pathlib import Path

import numpy as np

from capnokit import CapnoError
from capnokit.emulator.guest import flash
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers.handheld import read_handheld
from capnokit.runtimes.unix import run_unix


def _run(micropython, folder, call):
    (folder / "flash.py").write_bytes(Path(flash.__file__).read_bytes())
    (folder / "job.py").write_text(f"import guest\nguest.{call}\n")
    paths = [folder, Path(__file__).parent, FIRMWARE_PACKAGE.parent]
    done = run_unix(micropython, folder / "job.py", import_path=paths, heap_bytes=32 << 20)
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    # The collector prints this as it closes a file that was open when the power failed.
    lines = done.stdout.replace("OSError: [Errno 5] EIO\n", "").splitlines()
    for outcome in map(json.loads, lines):
        (folder / "left.cap").write_bytes(bytes.fromhex(outcome.pop("file")))
        try:
            recording = read_handheld(folder / "left.cap")
            outcome |= {"co2_mmhg": recording.co2_mmhg, "notes": recording.notes}
        except CapnoError:
            outcome |= {"co2_mmhg": np.empty(0), "notes": ()}
        yield outcome


def power_cuts(micropython, folder, trials, *, seed=0, sync=True):
    """Per cut: what was being done, the seconds lost, and whether all else is as it should be."""
    outcomes = list(_run(micropython, folder, f"cut_power({trials}, {seed}, {sync})"))
    for trial, outcome in enumerate(outcomes):
        kept = np.arange(len(outcome["co2_mmhg"]))
        outcome["lost_s"] = (outcome["fed"] - len(kept)) / 20
        right = np.allclose(outcome["co2_mmhg"], (kept * kept + trial) % 1000 / 20)
        outcome["wave_right"] = right and not outcome["notes"]
    return outcomes


def fill(micropython, folder, blocks, samples):
    """Record until a disk of so many 4 kB blocks is full."""
    np.asarray(samples, dtype=np.int16).tofile(folder / "wave.bin")
    (outcome,) = _run(micropython, folder, f"fill({blocks}, {str(folder / 'wave.bin')!r})")
    return outcome

"""Compare a generated module with the scikit-learn model that it came from, and size it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from capnofw.models.model import Model
from capnokit.export.single import single_precision
from capnokit.export.trial import try_on_unix, try_on_wasm
from capnokit.recording import FloatArray
from capnokit.runtimes.unix import find_micropython
from capnokit.runtimes.wasm import wasm_available

if TYPE_CHECKING:
    from capnokit.learning.modelfile import TrainedModel

_RANDOM_ROWS = 200
# WASM frees nothing, and a score leaves garbage of up to about 40 times the module's size.
_WASM_ROWS_TIMES_BYTES = 1_000_000
_COST_ROWS = 20
# A score is wrong if it is out by this much of itself, or of 1 if it is smaller.
_SCORE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Agreement:
    runtime: str
    rows: int
    changed_decisions: int
    wrong_rows: int
    """Rows with a changed decision, or a score that is more than 1 % out."""
    largest_error: float | None
    """Of a score, relative to it where it is above 1. None if a score was not a number."""


@dataclass(frozen=True)
class Findings:
    agreements: tuple[Agreement, ...]
    on_micropython: bool
    ram_bytes: int
    ram_basis: str
    fuel: int | None


def examine(model: "TrainedModel", loaded: Model, source: str, compiled: Path) -> Findings:
    """Use the best runtimes that are installed, and record which they were."""
    array = _check_rows(model)
    rows, expected, decided = array.tolist(), model.score(array), model.predict(array)
    graded = model.threshold is None

    def decide(scores: Sequence[float]) -> FloatArray:
        if graded:
            return np.asarray(np.floor(np.clip(scores, decided.min(), decided.max()) + 0.5))
        return (np.array(scores) >= loaded.threshold).astype(float)

    def agreement(runtime: str, scores: Sequence[float]) -> Agreement:
        count = len(scores)
        errors = np.abs(scores - expected[:count]) / np.maximum(1, np.abs(expected[:count]))
        changed = decide(scores) != decided[:count]
        wrong = changed | ~(errors <= _SCORE_TOLERANCE)
        largest = float(errors.max()) if np.isfinite(errors).all() else None
        return Agreement(runtime, count, int(changed.sum()), int(wrong.sum()), largest)

    flash_bytes = compiled.stat().st_size
    ram_bytes, basis, fuel = 2 * flash_bytes + 1000, "estimated from its size", None
    agreements = []
    interpreter = find_micropython()
    if interpreter:
        unix = try_on_unix(interpreter, compiled, rows)
        agreements.append(agreement("MicroPython", unix.scores))
        ram_bytes, basis = unix.ram_bytes, "with 64-bit words; a board needs less"
    if wasm_available():
        count = _COST_ROWS if interpreter else len(rows)
        wasm = try_on_wasm(
            compiled, rows[: max(1, min(count, _WASM_ROWS_TIMES_BYTES // flash_bytes))]
        )
        ram_bytes, basis, fuel = wasm.ram_bytes, "with 32-bit words", max(wasm.fuel)
        if not interpreter:
            agreements.append(agreement("MicroPython (WASM)", list(map(float, wasm.results))))
    on_micropython = bool(agreements)
    if not on_micropython:
        agreements.append(agreement("CPython", [loaded.score(row) for row in rows]))

    scores = list(map(single_precision(source), rows))
    if not graded:
        # A board rounds the threshold too. Restoring it on a tie keeps the comparison above true.
        rounded = float(np.float32(loaded.threshold))
        scores = [loaded.threshold if score == rounded else score for score in scores]
    agreements.append(agreement("single precision", scores))
    return Findings(tuple(agreements), on_micropython, ram_bytes, basis, fuel)


def _check_rows(model: "TrainedModel") -> FloatArray:
    """The model's realistic rows, then rows from anywhere in its trained ranges."""
    known = model.check_rows
    lows, highs = np.array([model.feature_ranges[name] for name in model.feature_names]).T
    lows = np.where(np.isfinite(lows), lows, known.min(axis=0))
    highs = np.where(np.isfinite(highs), highs, known.max(axis=0))
    anywhere = np.random.default_rng(0).uniform(lows, highs, (_RANDOM_ROWS, len(lows)))
    return np.vstack([known, anywhere])

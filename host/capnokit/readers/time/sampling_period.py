"""Work out the sampling period, and where samples are missing, from time stamps.

Samples are taken to come from a steady clock, however roughly they were stamped. They keep
their order and their values: a stamp only decides how many are missing before its sample.
Times may be in any unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capnokit.recording import FloatArray

IntArray = NDArray[np.int64]

_FIT_POINTS = 100_000
_MIN_WINDOW = 50
_MAX_BURST = 512
_MAX_CATCH_UP = 2000
_JITTER_STEP = 3.5  # periods; a longer step is a tick of a coarse clock, a stall or a gap
_LEAST_RISE = 0.6  # periods
_RATE_BLOCK = 200
_MAX_RATE_CHANGE = 0.05


class TooFewStamps(Exception):
    """The stamps barely change, so they give no period."""


class Irregular(Exception):
    """No single period fits. `row` is about where that shows."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


class Backwards(Irregular):
    """The stamp of `row` is before the previous one, by more than jitter."""


@dataclass(frozen=True)
class Spacing:
    period: float
    precision: float
    """How far `period` may be off, as a fraction."""
    missing_before: IntArray
    """Rows that follow a gap."""
    missing_counts: FloatArray
    is_exact: bool
    """False if the stamps were jittered, coarse or repeated."""


def find_spacing(times: FloatArray) -> Spacing:
    steps = np.diff(times)
    forward = _thinned(steps[steps > 0])
    if len(forward) < 2 and not (len(steps) == 1 and len(forward) == 1):
        if (steps < 0).any():
            raise Backwards(int(np.argmax(steps < 0)) + 1)
        raise TooFewStamps
    usual = float(np.quantile(forward, 0.5, method="lower"))
    pauses = _pauses_between_bursts(steps, usual)
    if pauses is None:
        _refuse_changing_steps(steps, usual)
        if exact := _exact_spacing(times, steps, usual):
            return exact
    _refuse_going_back(steps, usual)
    ordinary = forward if pauses is None else pauses
    longest = min(np.quantile(ordinary, 0.95), 2 * np.quantile(ordinary, 0.5, method="lower"))
    return _rough_spacing(times, steps, float(longest))


def _thinned(values: FloatArray) -> FloatArray:
    if len(values) <= _FIT_POINTS:
        return values
    # Not a fixed stride, which could fall in step with a pattern in the stamps.
    return values[np.sort(np.random.default_rng(0).integers(len(values), size=_FIT_POINTS))]


def _pauses_between_bursts(steps: FloatArray, usual: float) -> FloatArray | None:
    """A computer stamps rows as they arrive, which over USB is many at once and then none."""
    is_pause = steps > 3 * usual
    pauses = steps[is_pause]
    if len(pauses) < max(5, len(steps) / _MAX_BURST):
        return None
    in_bursts = steps.sum() - pauses.sum()
    return pauses if in_bursts < 0.5 * len(pauses) * np.median(pauses) else None


def _refuse_changing_steps(steps: FloatArray, usual: float) -> None:
    """Lost samples move the mean step and rounding the median; a new rate moves both."""
    blocks = steps[: len(steps) // _RATE_BLOCK * _RATE_BLOCK].reshape(-1, _RATE_BLOCK)
    stride = len(blocks) // 2000 + 1
    blocks = blocks[::stride]
    medians = np.median(blocks, axis=1)
    if len(blocks) < 4 or not (medians > 0).all():
        return
    means = np.minimum(blocks, 10 * usual).mean(axis=1)
    by_median, by_mean = medians / np.median(medians) - 1, means / np.median(means) - 1
    off = (np.minimum(abs(by_median), abs(by_mean)) > _MAX_RATE_CHANGE) & (by_median * by_mean > 0)
    if _lasts(off, by_mean):
        raise Irregular(_change_in(means) * stride * _RATE_BLOCK + _RATE_BLOCK // 2)


def _lasts(off: NDArray[np.bool_], deviation: FloatArray) -> bool:
    return bool((off[:-2] & off[1:-1] & off[2:] & (deviation[:-2] * deviation[2:] > 0)).any())


def _change_in(levels: FloatArray) -> int:
    return int(np.argmax(np.abs(levels - levels[0]) >= np.ptp(levels) / 2))


def _exact_spacing(times: FloatArray, steps: FloatArray, usual: float) -> Spacing | None:
    """The spacing if every step is clearly a whole number of periods."""
    some = _thinned(steps)
    period = float(some[(some > 0.45 * usual) & (some < 1.55 * usual)].mean())
    if steps.min() < 0.55 * period:
        return None
    long = np.flatnonzero(steps > 1.4 * period)
    periods = steps[long] / period
    if np.count_nonzero(periods < 1.6) > 0.001 * len(steps):
        return None
    # 75 Hz written with two decimals looks like 100 Hz with every fourth sample lost, but
    # samples are not lost as regularly as that.
    apart = np.diff(long[periods < 2.5])
    if len(apart) > 0.04 * len(steps) and apart.std() < 0.4 * apart.mean():
        return None
    rows, counts = long[periods >= 1.5] + 1, np.rint(periods[periods >= 1.5]) - 1
    picked = np.arange(0, len(times), len(times) // _FIT_POINTS + 1)
    period, precision = _fit(times, picked, rows)
    if len(counts):
        counts = np.maximum(1, np.rint(steps[rows - 1] / period) - 1)
    return Spacing(period, precision, rows, counts, is_exact=True)


def _refuse_going_back(steps: FloatArray, usual: float) -> None:
    back = steps < 0
    if back.any():
        jitter = np.quantile(np.abs(_thinned(steps) - usual), 0.75)
        beyond = steps < -min(10 * jitter, 3 * usual)
        if beyond.any():
            raise Backwards(int(np.argmax(beyond)) + 1)


def _rough_spacing(times: FloatArray, steps: FloatArray, longest: float) -> Spacing:
    """Jittered, coarse or bunched stamps, whose ordinary steps are up to `longest`.

    A stamp can be late but hardly early, so the lowest lateness over a stretch of rows says
    where the stretch lies in time. That floor rises across a gap, and not across a stall after
    which the rows catch up.
    """
    breaks = _breaks(steps, longest)
    anchors, period = _first_estimate(times, steps, breaks)
    window = 1 << int(min(max(_MIN_WINDOW, 3 * longest / period), len(times))).bit_length()
    noise = 0.0
    for _ in range(2):
        drift = np.diff(_floors(_lateness(times, period), window))
        if len(drift) >= 8:
            noise = 1.5 * float(np.median(np.abs(drift - np.median(drift))))
            period *= max(0.5, 1 + float(np.median(drift)) / window)
    lateness = _lateness(times, period)
    rows, counts = _gaps(lateness, steps / period, breaks, window, max(0.7, 5 * noise))
    lost = np.zeros(len(times))
    lost[rows] = counts
    lateness -= np.cumsum(lost, out=lost)
    _refuse_drift(lateness, 4 * window)
    period, precision = _fit(times, _thinned(anchors.astype(float)).astype(int), rows)
    return Spacing(period, precision, rows, counts, is_exact=False)


def _breaks(steps: FloatArray, longest: float) -> IntArray:
    """The rows after a step that is too long to be ordinary."""
    long = np.flatnonzero(steps > 1.5 * longest)
    # Stamps written to six digits grow coarser as they grow: one tick after another is no break.
    previous, step = long[:-1], long[1:]
    moves = np.cumsum(steps != 0)
    is_tick = (moves[step] - moves[previous] == 1) & (step - previous > 1)
    is_tick &= np.abs(steps[step] / steps[previous] - 1) < 0.1
    return np.concatenate([long[:1], step[~is_tick]]) + 1


def _first_estimate(
    times: FloatArray, steps: FloatArray, breaks: IntArray
) -> tuple[IntArray, float]:
    """The rows whose stamps can be trusted, and a period from those alone."""
    firsts = np.flatnonzero(np.r_[True, steps != 0])
    starts = np.isin(firsts, np.r_[0, breaks])
    whole = ~starts[1:]
    if len(firsts) < 0.9 * len(times):
        # Among rows that share a stamp, the first one dates its tick, unless the recording
        # began in the middle of that tick.
        whole &= ~starts[:-1]
        anchors = firsts[~starts]
    else:
        anchors = firsts
    span = np.diff(times[firsts])[whole].sum()
    if span <= 0:
        raise TooFewStamps
    return anchors, float(span / np.diff(firsts)[whole].sum())


def _lateness(times: FloatArray, period: float) -> FloatArray:
    """In periods, against a steady clock that loses no sample."""
    lateness: FloatArray = (times - times[0]) / period
    lateness -= np.arange(len(times))
    return lateness


def _floors(lateness: FloatArray, window: int) -> FloatArray:
    floors: FloatArray = (
        lateness[: len(lateness) // window * window].reshape(-1, window).min(axis=1)
    )
    return floors


def _running_floor(lateness: FloatArray, window: int) -> FloatArray:
    """Item i is the lowest of the `window` rows before row i. `window` is a power of two."""
    floors = np.pad(lateness, window, constant_values=np.inf)
    for doubling in range(window.bit_length() - 1):
        floors = np.minimum(floors[: -(1 << doubling)], floors[1 << doubling :])
    return floors


def _gaps(
    lateness: FloatArray, periods: FloatArray, breaks: IntArray, window: int, least: float
) -> tuple[IntArray, FloatArray]:
    """The rows that follow a gap, and how many samples each gap lacks."""
    suspects = np.flatnonzero(periods > 1.3) + 1
    floor_before = _running_floor(lateness, window)
    rises = floor_before[suspects + window] - floor_before[suspects]
    suspects = suspects[rises >= _LEAST_RISE]  # a quick bound on the test below
    ends = np.r_[breaks, len(lateness)]
    to_end = ends[np.searchsorted(ends, suspects)] - suspects
    rows, counts = [0], []
    for row, room in zip(suspects.tolist(), to_end.tolist(), strict=True):
        step, is_break = periods[row - 1], room == 0
        # A short loss needs enough rows on both sides to stand out from the jitter.
        if not is_break and min(room, row - rows[-1]) < (
            window if step > _JITTER_STEP else window / 5
        ):
            continue
        before = lateness[max(rows[-1], row - window) : row]
        after = lateness[row : row + window + int(min(2 * step, _MAX_CATCH_UP))]
        rise = after.min() - before.min()
        if rise < (min(least, max(_LEAST_RISE, step / 2)) if is_break else least):
            continue
        # One early stamp lowers the floor too, but leaves the bulk of the rows where they were.
        if step > _JITTER_STEP or np.median(after) - np.median(before) > 0.5:
            rows.append(row)
            counts.append(np.rint(rise))
    return np.array(rows[1:], dtype=np.int64), np.array(counts, dtype=np.float64)


def _refuse_drift(lateness: FloatArray, window: int) -> None:
    drift = np.diff(_floors(lateness, window)) / window
    if _lasts(np.abs(drift) > _MAX_RATE_CHANGE, drift):
        raise Irregular((_change_in(drift) + 1) * window)


def _fit(times: FloatArray, rows: IntArray, after_gaps: IntArray) -> tuple[float, float]:
    """The least-squares period and its precision. Each stretch between gaps has its own start."""
    stretch = np.searchsorted(after_gaps, rows, side="right")
    sizes = np.maximum(1, np.bincount(stretch))

    def centred(values: FloatArray) -> FloatArray:
        return values - (np.bincount(stretch, values) / sizes)[stretch]

    x, y = centred(rows.astype(float)), centred(times[rows] - times[0])
    if not x @ y > 0:
        raise TooFewStamps
    period = float(x @ y / (x @ x))
    scatter = float(np.sqrt(np.mean((y - period * x) ** 2)))
    return period, 1e-9 + 2 * scatter / (period * float(np.ptp(x)))

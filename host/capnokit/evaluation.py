"""Score an analysis against labels: the numbers shown, breaths, EtCO2 and window quality."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capnokit.recording import UNSCORED, FloatArray, Labels
from capnokit.results import Analysis
from capnokit.shown import Vitals, shown_at

TOLERANCE_S = 0.75
_SKIPPED_START_S = 3.0
_SKIPPED_END_S = 6.0

# The rule for the numbers shown. Monitors average over different times, and any of these will do.
_SETTLING_S = 31
_RATE_SPANS_S = (10, 30, 60)
_RATE_DELAYS_S = (0, 10)
_RATE_SLACK_SHARE = 0.2
_RATE_SLACK_BPM = 1
_ETCO2_SPAN_S = 30
_ETCO2_SLACK_MMHG = 3
_SHOWN = ("rate_wrong", "rate_dashes", "etco2_wrong", "etco2_dashes")


@dataclass(frozen=True)
class Score:
    """Counts and sums, so that adding scores pools their recordings."""

    paired: int = 0
    missed: int = 0
    extra: int = 0
    etco2_pairs: int = 0
    etco2_error_sum_mmhg: float = 0.0
    regular_windows: int = 0
    regular_passed: int = 0
    irregular_windows: int = 0
    irregular_rejected: int = 0
    scored_s: int = 0
    rate_wrong_s: int = 0
    rate_dashes_s: int = 0
    etco2_wrong_s: int = 0
    etco2_dashes_s: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def f1(self) -> float | None:
        return _ratio(2 * self.paired, 2 * self.paired + self.missed + self.extra)

    @property
    def etco2_error_mmhg(self) -> float | None:
        """Mean absolute error over paired breaths."""
        return _ratio(self.etco2_error_sum_mmhg, self.etco2_pairs)

    @property
    def quality_balanced_accuracy(self) -> float | None:
        passed = _ratio(self.regular_passed, self.regular_windows)
        rejected = _ratio(self.irregular_rejected, self.irregular_windows)
        return None if passed is None or rejected is None else (passed + rejected) / 2

    def shown_shares(self) -> dict[str, float | None]:
        """The shares of the scored time with a wrong number, and with dashes."""
        return {name: _ratio(getattr(self, f"{name}_s"), self.scored_s) for name in _SHOWN}

    def to_json(self) -> dict[str, Any]:
        seconds = {f"{name}_s": getattr(self, f"{name}_s") for name in ("scored", *_SHOWN)}
        return {
            "shown": seconds | self.shown_shares(),
            "breaths": {
                "paired": self.paired,
                "missed": self.missed,
                "extra": self.extra,
                "sensitivity": _ratio(self.paired, self.paired + self.missed),
                "precision": _ratio(self.paired, self.paired + self.extra),
                "f1": self.f1,
            },
            "etco2": {"pairs": self.etco2_pairs, "mean_abs_error_mmhg": self.etco2_error_mmhg},
            "quality": {
                "regular_windows": self.regular_windows,
                "regular_passed": self.regular_passed,
                "irregular_windows": self.irregular_windows,
                "irregular_rejected": self.irregular_rejected,
                "balanced_accuracy": self.quality_balanced_accuracy,
            },
        }


def evaluate(analysis: Analysis, labels: Labels) -> Score:
    breaths = analysis.breath_arrays()
    score = score_breaths(breaths["t_exp_s"], labels, analysis.duration_s, breaths["etco2_mmhg"])
    score += score_shown(analysis.vitals, labels)
    for window in analysis.windows:
        truth = quality_label(labels, window["t0_s"], window["t1_s"])
        passed = int(bool(window["regular"]))
        if truth:
            score += Score(regular_windows=1, regular_passed=passed)
        elif truth is not None:
            score += Score(irregular_windows=1, irregular_rejected=1 - passed)
    return score


@dataclass(frozen=True)
class Judged:
    """One number at each scored second: what was shown, and the range that counts as right."""

    times_s: FloatArray
    shown: FloatArray
    """NaN for dashes."""
    lowest: FloatArray
    highest: FloatArray
    """Both are NaN where nothing is labelled to compare with."""

    @property
    def wrong(self) -> NDArray[np.bool_]:
        return (self.shown < self.lowest) | (self.shown > self.highest)


def score_shown(vitals: Vitals, labels: Labels) -> Score:
    rate, etco2 = judge_rate(vitals, labels), judge_etco2(vitals, labels)
    return Score(
        scored_s=len(rate.times_s),
        rate_wrong_s=int(rate.wrong.sum()),
        rate_dashes_s=int(np.isnan(rate.shown).sum()),
        etco2_wrong_s=int(etco2.wrong.sum()),
        etco2_dashes_s=int(np.isnan(etco2.shown).sum()),
    )


def judge_rate(vitals: Vitals, labels: Labels) -> Judged:
    times_s, starts_s = _scored_seconds(labels), labels.t_exp_s
    if not len(times_s):
        return Judged(times_s, times_s, times_s, times_s)

    def true_rate(span_s: float, delay_s: float) -> FloatArray:
        ends_s = times_s - delay_s
        from_s = np.maximum(ends_s - span_s, starts_s[0])
        # The count of breaths grows evenly from one label to the next.
        before, after = np.interp([from_s, ends_s], starts_s, np.arange(len(starts_s)))
        return np.asarray(60 * (after - before) / (ends_s - from_s))

    rates = [true_rate(span, delay) for span in _RATE_SPANS_S for delay in _RATE_DELAYS_S]
    lowest = (1 - _RATE_SLACK_SHARE) * np.min(rates, axis=0) - _RATE_SLACK_BPM
    highest = (1 + _RATE_SLACK_SHARE) * np.max(rates, axis=0) + _RATE_SLACK_BPM
    return Judged(times_s, shown_at(vitals, "rr_bpm", times_s), lowest, highest)


def judge_etco2(vitals: Vitals, labels: Labels) -> Judged:
    times_s = _scored_seconds(labels)
    lowest, highest = np.full((2, len(times_s)), np.nan)
    firsts, stops = np.searchsorted(labels.t_etco2_s, [times_s - _ETCO2_SPAN_S, times_s], "right")
    for i in np.flatnonzero(stops > firsts):
        recent = labels.etco2_mmhg[firsts[i] : stops[i]]
        lowest[i], highest[i] = recent.min() - _ETCO2_SLACK_MMHG, recent.max() + _ETCO2_SLACK_MMHG
    return Judged(times_s, shown_at(vitals, "etco2_mmhg", times_s), lowest, highest)


def _scored_seconds(labels: Labels) -> FloatArray:
    if not len(labels.t_exp_s):
        return np.empty(0)
    times_s = np.arange(np.ceil(labels.t_exp_s[0] + _SETTLING_S), np.floor(labels.t_exp_s[-1]) + 1)
    # The true rate looks back over the labels, so they must be whole for that long.
    return _scorable(times_s, labels, max(_RATE_SPANS_S) + max(_RATE_DELAYS_S))


def _scorable(times_s: FloatArray, labels: Labels, after_s: float = 0) -> FloatArray:
    """Those that lie in no unscored range, nor so soon after one."""
    for span in labels.ranges:
        if span.label == UNSCORED:
            times_s = times_s[(times_s < span.t0_s - TOLERANCE_S) | (times_s > span.t1_s + after_s)]
    return times_s


def score_breaths(
    t_exp_s: FloatArray, labels: Labels, duration_s: float, etco2_mmhg: FloatArray | None = None
) -> Score:
    """Score any detector's starts of expiration, between the first label and the last."""
    labelled = labels.t_exp_s
    if not len(labelled):
        return Score()
    start_s = max(labelled[0], _SKIPPED_START_S)
    end_s = min(labelled[-1], duration_s - _SKIPPED_END_S)
    partner = pair_times(labelled, t_exp_s)
    counted = {i for i, t in enumerate(labelled) if start_s <= t <= end_s}
    unpaired = _scorable(np.delete(t_exp_s, list(partner.values())), labels)
    paired = sorted(counted & partner.keys())

    errors = []
    if etco2_mmhg is not None:
        # An EtCO2 label belongs to the expiration that began last before it.
        owner = np.searchsorted(labelled, labels.t_etco2_s) - 1
        reference = dict(zip(owner.tolist()[::-1], labels.etco2_mmhg[::-1], strict=True))
        errors = [abs(etco2_mmhg[partner[i]] - reference[i]) for i in paired if i in reference]
        errors = [error for error in errors if not np.isnan(error)]  # of clipped breaths
    return Score(
        paired=len(paired),
        missed=len(counted) - len(paired),
        extra=int(np.count_nonzero((unpaired >= start_s) & (unpaired <= end_s))),
        etco2_pairs=len(errors),
        etco2_error_sum_mmhg=float(sum(errors)),
    )


def pair_times(labelled: FloatArray, detected: FloatArray) -> dict[int, int]:
    """Pair two sorted series one to one, nearest first. Maps a label's index to a detection's."""
    first = np.searchsorted(detected, labelled - TOLERANCE_S, side="left")
    stop = np.searchsorted(detected, labelled + TOLERANCE_S, side="right")
    candidates = [
        (abs(detected[j] - t), i, j)
        for i, t in enumerate(labelled)
        for j in range(first[i], stop[i])
    ]
    partner: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates):
        if i not in partner and j not in taken:
            partner[i] = j
            taken.add(j)
    return partner


def quality_label(labels: Labels, t0_s: float, t1_s: float) -> bool | None:
    """False if half is rated poor; True if 90 % is excellent and none poor; else not scored."""

    def share(rating: str) -> float:
        spans = [
            (max(r.t0_s, t0_s), min(r.t1_s, t1_s))
            for r in labels.ranges
            if r.kind == "quality" and r.label == rating
        ]
        return _covered_s(spans) / (t1_s - t0_s)

    poor = share("poor")
    if poor >= 0.5:
        return False
    return True if not poor and share("excellent") >= 0.9 else None


def _covered_s(spans: Iterable[tuple[float, float]]) -> float:
    """Total length, counting overlaps once."""
    total, reached = 0.0, -np.inf
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None

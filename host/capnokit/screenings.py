"""The screenings of a recording, and the verdict that they give on the whole of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import median_low
from typing import Any, Self

from capnokit.clock import clock

_FINDINGS = {"obstructive": "obstructive pattern", "not_obstructive": "no obstructive pattern"}
# Breaths that were withheld for these might have been obstructive.
_DOUBTFUL = ("slow_sensor", "stepped_plateau", "out_of_range", "no_model")
_MOST_DOUBTFUL_SHARE = 0.25


@dataclass(frozen=True)
class Screening:
    result: str
    """One of obstructive, not_obstructive and withheld."""
    score: float | None
    reason: str | None
    code: str | None = None
    """The reason as a key. docs/screening.md lists them."""
    breaths: int = 0
    t0_s: float | None = None
    t1_s: float | None = None
    score_low: float | None = None
    score_high: float | None = None
    """The score's interval, from the scatter of the breaths and the doubt about the sensor."""
    threshold: float | None = None
    late_rise: float | None = None
    late_rise_sd: float | None = None
    """The breaths' typical late rise and its scatter, which need no model."""
    severity: int | None = None
    severity_reason: str | None = None
    """With a severity model, its grade, or why there is none."""
    severity_simulated: bool | None = None
    """Whether that model was trained on simulation."""

    @classmethod
    def from_verdict(cls, verdict: Mapping[str, Any]) -> Self:
        """Build from a row of `capnofw.clinical.journal`."""

        def scaled(name: str, divisor: int = 1) -> float | None:
            return None if verdict[name] is None else round(verdict[name] / divisor, 4)

        seen = verdict["t1_ms"] > 0
        return cls(
            verdict["result"],
            scaled("score"),
            verdict["reason"],
            verdict["code"],
            verdict["breaths"],
            t0_s=scaled("t0_ms", 1000) if seen else None,
            t1_s=scaled("t1_ms", 1000) if seen else None,
            score_low=scaled("low"),
            score_high=scaled("high"),
            threshold=scaled("threshold"),
            late_rise=scaled("late_rise_e4", 10000),
            late_rise_sd=scaled("scatter_e4", 10000),
            severity=verdict["severity"],
            severity_reason=verdict["severity_reason"],
            severity_simulated=verdict["severity_simulated"],
        )

    @property
    def finding(self) -> str:
        """The result in words."""
        return _FINDINGS.get(self.result) or f"withheld: {self.reason}"

    @property
    def span(self) -> str:
        if self.t0_s is None or self.t1_s is None:
            return ""
        return f"{clock(self.t0_s)} to {clock(self.t1_s)}"


def whole_recording(screenings: Sequence[Screening]) -> Screening:
    """Pool a recording's screenings, unless they contradict each other."""
    if not screenings:
        return Screening("withheld", None, "not finished", "too_few")
    judged = [s for s in screenings if s.code != "too_few"] or screenings
    if {s.result for s in judged} >= set(_FINDINGS):
        reason = "changing, with some screenings obstructive and others not"
        return _spanning(Screening("withheld", None, reason, "changing"), judged)
    scored = [s for s in judged if s.score is not None]
    doubtful = [s for s in judged if s.code in _DOUBTFUL]
    if scored and _seconds(doubtful) <= _MOST_DOUBTFUL_SHARE * _seconds([*scored, *doubtful]):
        return _pooled(scored)
    withheld = doubtful or judged
    code = Counter(s.code for s in withheld).most_common(1)[0][0]
    return _pooled([s for s in withheld if s.code == code])


def stretches(screenings: Sequence[Screening]) -> list[Screening]:
    """Join each series of screenings that had the same outcome into one."""
    return [_pooled(list(same)) for _, same in groupby(screenings, lambda s: (s.result, s.code))]


def _seconds(screenings: Sequence[Screening]) -> float:
    return sum((s.t1_s or 0) - (s.t0_s or 0) for s in screenings)


def _spanning(screening: Screening, parts: Sequence[Screening]) -> Screening:
    breaths = sum(part.breaths for part in parts)
    return replace(screening, breaths=breaths, t0_s=parts[0].t0_s, t1_s=parts[-1].t1_s)


def _pooled(parts: Sequence[Screening]) -> Screening:
    """Average by breaths. The interval does not narrow, since the sensor's share is common."""

    def mean(name: str) -> Any:
        known = [part for part in parts if getattr(part, name) is not None]
        total = sum(getattr(part, name) * part.breaths for part in known)
        return round(total / sum(part.breaths for part in known), 4) if known else None

    names = ("score", "score_low", "score_high", "late_rise", "late_rise_sd")
    means = {name: mean(name) for name in names}
    like = parts[0]
    if len({part.result for part in parts}) > 1:
        # Some are borderline. The others agree, and stand if the pooled interval is on their side.
        close = means["score_low"] < like.threshold <= means["score_high"]
        like = next(part for part in parts if (part.result == "withheld") == close)
    grades = [part.severity for part in parts if part.severity is not None]
    if 2 * len(grades) >= len(parts):
        like = replace(like, severity=median_low(grades), severity_reason=None)
    else:
        reason = next(part.severity_reason for part in parts if part.severity is None)
        like = replace(like, severity=None, severity_reason=reason)
    pooled = _spanning(replace(like, **means), parts)
    if pooled.code == "too_few" and len(parts) > 1:
        return replace(pooled, reason="too few usable breaths in any 2 min")
    return pooled

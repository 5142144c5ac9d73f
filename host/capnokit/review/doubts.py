"""The places in a recording that most deserve a reviewer's look."""

from collections.abc import Iterator, Sequence

import numpy as np

from capnokit.edits import Edits
from capnokit.results import EXCLUDED, Analysis

# About 3 % of real humps score this near to the breath trees' threshold of 0.
_CLOSE_SCORE = 25
_LONG, _SHORT = 1.7, 0.5
_NEIGHBOURS = 5
_ODD_SHAPES = {"notched": "notched plateau", "unlike": "unlike its neighbours"}
_SAME_PLACE_S = 1.5


def doubts(
    analysis: Analysis, humps: Sequence[tuple[float, int]], edits: Edits
) -> list[tuple[float, str]]:
    """Times with their reasons, in order. A place that has been edited is settled."""
    settled_s = np.array([*edits.remove_t_exp_s, *edits.add_t_exp_s, np.inf])
    found: list[tuple[float, str]] = []
    for t_s, reason in sorted([*_close_calls(humps), *_odd_breaths(analysis)]):
        new = not found or t_s - found[-1][0] > _SAME_PLACE_S
        if new and abs(settled_s - t_s).min() > _SAME_PLACE_S and not edits.excludes(t_s, t_s):
            found.append((round(t_s, 2), reason))
    return found


def _close_calls(humps: Sequence[tuple[float, int]]) -> Iterator[tuple[float, str]]:
    for t_s, score in humps:
        if abs(score) <= _CLOSE_SCORE:
            yield t_s, "only just taken for a breath" if score >= 0 else "nearly taken for a breath"


def _odd_breaths(analysis: Analysis) -> Iterator[tuple[float, str]]:
    breaths = analysis.breaths
    intervals_s = np.diff([breath["t_exp_s"] for breath in breaths]).tolist()
    for at, breath in enumerate(breaths):
        if breath["flaw"] in _ODD_SHAPES:
            yield breath["t_exp_s"], _ODD_SHAPES[breath["flaw"]]
        if not at or EXCLUDED in (breath["flaw"], breaths[at - 1]["flaw"]):
            continue
        around_s = sorted(intervals_s[max(0, at - 1 - _NEIGHBOURS) : at + _NEIGHBOURS])
        usual_s, interval_s = around_s[len(around_s) // 2], intervals_s[at - 1]
        if interval_s > _LONG * usual_s:
            yield breath["t_exp_s"] - interval_s + usual_s, "a long interval: a missed breath?"
        elif interval_s < _SHORT * usual_s:
            yield breath["t_exp_s"], "a short interval: an extra breath?"

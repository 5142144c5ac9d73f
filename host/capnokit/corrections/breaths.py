"""Remove and add breaths on a tape, and mend their neighbours."""

from bisect import bisect
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from capnofw.dsp.breath import rate_bpm_e2
from capnofw.dsp.records import MISSING
from capnokit.corrections.measuring import Expiration, foot_near, measure
from capnokit.corrections.tape import Found, Tape
from capnokit.edits import Edits

# A time names the breath that begins this near to it.
SAME_BREATH_S = 0.5
_BRIEFEST_INSPIRATION_S = 0.8
_NEIGHBOURS = 3
_NEIGHBOURS_WITHIN_S = 40


@dataclass
class Corrected:
    breaths: list[Found]
    removed: int = 0
    added: int = 0
    misfits: list[str] = field(default_factory=list)
    """The edits that could not be carried out."""


def correct(tape: Tape, edits: Edits) -> Corrected:
    result = Corrected(list(tape.breaths))
    for t_s in edits.remove_t_exp_s:
        if _remove(tape, result.breaths, t_s):
            result.removed += 1
        else:
            result.misfits.append(f"no breath to remove at {t_s:g} s")
    for t_s in edits.add_t_exp_s:
        if refusal := _add(tape, result.breaths, t_s):
            result.misfits.append(f"no breath was added at {t_s:g} s, as {refusal}")
        else:
            result.added += 1
    return result


def foot_for(tape: Tape, breaths: list[Found], t_s: float) -> float | str:
    """Where a breath that is added at this time would begin, or else why there can be none."""
    at = _place(breaths, t_s)
    nearby = breaths[max(0, at - 1) : at + 1]
    if any(abs(found.t_exp_s - t_s) <= SAME_BREATH_S for found in nearby):
        return "there is one already"
    after_s = breaths[at - 1].t_exp_s + SAME_BREATH_S if at else -np.inf
    before_s = breaths[at].t_exp_s - SAME_BREATH_S if at < len(breaths) else np.inf
    inside = (0.0, 0.0)
    if at:
        earlier = breaths[at - 1]
        height = earlier.breath.etco2_mmhg_e2 - earlier.breath.fico2_mmhg_e2
        inside = (earlier.t_insp_s, height / 4)
    foot_s = foot_near(tape, t_s, after_s, before_s, inside)
    if foot_s is None:
        return "there is one already" if at and t_s <= inside[0] else "the wave does not rise there"
    return foot_s


def _place(breaths: list[Found], t_s: float) -> int:
    return bisect(breaths, t_s, key=lambda found: found.t_exp_s)


def _remove(tape: Tape, breaths: list[Found], t_s: float) -> bool:
    after = _place(breaths, t_s)
    nearby = range(max(0, after - 1), min(after + 1, len(breaths)))
    at = min(nearby, key=lambda index: abs(breaths[index].t_exp_s - t_s), default=None)
    if at is None or abs(breaths[at].t_exp_s - t_s) > SAME_BREATH_S:
        return False
    gone = breaths.pop(at)
    if at and _is_its_second_half(breaths[at - 1], gone):
        _measure_again(tape, breaths, at - 1, gone.t_insp_s)
    _mend_interval(tape, breaths, at)
    return True


def _is_its_second_half(first: Found, second: Found) -> bool:
    """Then only a cleft lay between them, and no inspiration."""
    low, high = first.breath.fico2_mmhg_e2, first.breath.etco2_mmhg_e2
    shallow = 4 * (second.breath.fico2_mmhg_e2 - low) > high - low
    return bool(shallow) and second.t_exp_s - first.t_insp_s < _BRIEFEST_INSPIRATION_S


def _add(tape: Tape, breaths: list[Found], t_s: float) -> str | None:
    foot_s = foot_for(tape, breaths, t_s)
    if isinstance(foot_s, str):
        return foot_s
    at = _place(breaths, foot_s)
    until_s = breaths[at].t_exp_s if at < len(breaths) else np.inf
    found = _measured(tape, breaths[:at], Expiration(foot_s, foot_s, until_s))
    if found is None:
        return "the wave does not rise there"
    breaths.insert(at, replace(found, added=True))
    if at and breaths[at - 1].t_insp_s > foot_s:
        _measure_again(tape, breaths, at - 1, foot_s)
    _mend_interval(tape, breaths, at)
    _mend_interval(tape, breaths, at + 1)
    return None


def _measured(tape: Tape, earlier: list[Found], expiration: Expiration) -> Found | None:
    recent = [
        f for f in earlier[-_NEIGHBOURS:] if expiration.foot_s - f.t_exp_s < _NEIGHBOURS_WITHIN_S
    ]
    ends_s = [*(found.t_exp_s for found in recent[1:]), expiration.foot_s]
    before = [Expiration(f.t_exp_s, f.t_insp_s, t) for f, t in zip(recent, ends_s, strict=False)]
    return measure(tape, [*before, expiration])


def _measure_again(tape: Tape, breaths: list[Found], at: int, through_s: float) -> None:
    was = breaths[at]
    until_s = breaths[at + 1].t_exp_s if at + 1 < len(breaths) else np.inf
    if found := _measured(tape, breaths[:at], Expiration(was.t_exp_s, through_s, until_s)):
        # Its start has not moved, and edits may name it by that.
        found.breath.t_exp_s_e3 = was.breath.t_exp_s_e3
        found.breath.rr_bpm_e2 = was.breath.rr_bpm_e2
        breaths[at] = replace(found, interval_ms=was.interval_ms, added=was.added)


def _mend_interval(tape: Tape, breaths: list[Found], at: int) -> None:
    """Time a breath from the one that is now before it, unless a gap lies between."""
    if at >= len(breaths):
        return
    breath, interval_ms = copy(breaths[at].breath), None
    if at:
        before_ms = breaths[at - 1].breath.t_exp_s_e3
        first, stop = (t_ms * tape.rate_hz // 1000 for t_ms in (before_ms, breath.t_exp_s_e3))
        if np.count_nonzero(tape.samples[first:stop] == MISSING) <= tape.rate_hz // 10:
            interval_ms = breath.t_exp_s_e3 - before_ms
    breath.rr_bpm_e2 = rate_bpm_e2(interval_ms)
    breaths[at] = replace(breaths[at], breath=breath, interval_ms=interval_ms)
    if breath.flaw == "short":  # That may have been for coming too soon.
        _measure_again(tape, breaths, at, breaths[at].t_insp_s)

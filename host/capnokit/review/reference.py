"""Turn a reviewed recording into reference labels, for `capno evaluate` and `capno train`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from capnokit.edits import Edits
from capnokit.recording import UNSCORED, LabelledRange, Labels
from capnokit.results import EXCLUDED, Analysis


def reference_labels(
    analysis: Analysis, edits: Edits, subject: str, earlier: Labels | None
) -> Labels:
    """Earlier ranges stay, but for the time that a new one of their kind covers."""
    breaths = [breath for breath in analysis.breaths if breath["flaw"] != EXCLUDED]
    t_exp_s, t_insp_s, etco2_mmhg = (
        np.array([breath[name] for breath in breaths], dtype=float)
        for name in ("t_exp_s", "t_insp_s", "etco2_mmhg")
    )
    ranges = [r for r in earlier.ranges if r.label != UNSCORED] if earlier else []
    for new in edits.ranges:
        ranges = [*_outside(ranges, new), new]
    # A breath that only reaches into an excluded span has no label either.
    left_out = [b for b in analysis.breaths if b["flaw"] == EXCLUDED]
    for t0_s, t1_s in analysis.edits.exclude_s if analysis.edits else ():
        starts_s = [b["t_exp_s"] for b in left_out if b["t_exp_s"] < t0_s < b["t_insp_s"]]
        ranges.append(LabelledRange("event", UNSCORED, min([t0_s, *starts_s]), t1_s))
    simulated = bool(earlier and earlier.simulated)
    known = ~np.isnan(etco2_mmhg)
    tops = t_insp_s[known], etco2_mmhg[known]
    return Labels(subject, t_exp_s, t_insp_s, *tops, tuple(ranges), simulated)


def _outside(ranges: Iterable[LabelledRange], new: LabelledRange) -> Iterator[LabelledRange]:
    for old in ranges:
        if old.kind != new.kind or old.t1_s <= new.t0_s or old.t0_s >= new.t1_s:
            yield old
            continue
        if old.t0_s < new.t0_s:
            yield replace(old, t1_s=new.t0_s)
        if old.t1_s > new.t1_s:
            yield replace(old, t0_s=new.t1_s)

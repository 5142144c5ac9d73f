"""Draw the recordings on which the screen was wrong for longest, beside their labels."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capnokit.evaluation import Judged, Score, judge_etco2, judge_rate, pair_times
from capnokit.recording import Labels, Recording
from capnokit.results import Analysis
from capnokit.shown import steps

_INK, _FAINT, _SHOWN, _RIGHT, _WRONG = "#1f5fa8", "#a9b1ba", "#c2410c", "#1b7f55", "#bb2d2d"


@dataclass(frozen=True)
class Scored:
    name: str
    recording: Recording
    labels: Labels
    analysis: Analysis
    score: Score

    @property
    def badness(self) -> tuple[int, int]:
        score = self.score
        return score.rate_wrong_s + score.etco2_wrong_s, score.missed + score.extra


@dataclass
class WorstRecords:
    """Keeps only the worst few, so that a large folder costs no more memory than a small one."""

    most: int = 6
    kept: list[Scored] = field(default_factory=list)

    def add(self, scored: Scored) -> None:
        self.kept = sorted([*self.kept, scored], key=lambda s: s.badness, reverse=True)[: self.most]

    def plot(self) -> Figure:
        figure = Figure(figsize=(14, 0.6 + 1.9 * len(self.kept)), layout="constrained")
        rows = figure.subplots(len(self.kept), 2, squeeze=False, width_ratios=[2, 1])
        for scored, (wave, rate) in zip(self.kept, rows, strict=True):
            _draw_wave(wave, scored)
            _draw_number(
                wave, scored, "etco2_mmhg", judge_etco2(scored.analysis.vitals, scored.labels)
            )
            _draw_number(rate, scored, "rr_bpm", judge_rate(scored.analysis.vitals, scored.labels))
            wave.set_ylabel("CO₂ (mmHg)")
            rate.set(ylabel="Rate (/min)", ylim=(0, None))
        for axes in rows[-1]:
            axes.set_xlabel("Time (s)")
        figure.legend(
            *rows[0, 0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=6,
            frameon=False,
        )
        return figure


def _draw_wave(axes: Axes, scored: Scored) -> None:
    recording, score = scored.recording, scored.score
    axes.plot(recording.time_s, recording.co2_mmhg, color=_FAINT, linewidth=0.8)
    labelled, found = scored.labels.t_exp_s, scored.analysis.breath_arrays()["t_exp_s"]
    partner = pair_times(labelled, found)
    for times_s, marker, colour, meaning in (
        (labelled[list(partner)], ".", _INK, "breath found"),
        (np.delete(labelled, list(partner)), "^", "black", "labelled, not found"),
        (np.delete(found, list(partner.values())), "x", "black", "found, not labelled"),
    ):
        levels = np.interp(times_s, recording.time_s, recording.co2_mmhg)
        axes.plot(times_s, levels, marker, color=colour, markersize=4, label=meaning)
    title = (
        f"{scored.name}: rate wrong for {score.rate_wrong_s} s, EtCO₂ for {score.etco2_wrong_s} s"
    )
    axes.set_title(title, loc="left", size=10, parse_math=False)


def _draw_number(axes: Axes, scored: Scored, number: str, judged: Judged) -> None:
    analysis, times_s, wrong = scored.analysis, judged.times_s, judged.wrong
    shown = steps(analysis.vitals, number, analysis.duration_s)
    axes.plot(*shown, color=_SHOWN, linewidth=1.2, label="number shown")
    band = judged.lowest, judged.highest
    axes.fill_between(times_s, *band, facecolor=_RIGHT, alpha=0.15, label="counts as right")
    axes.plot(times_s[wrong], judged.shown[wrong], "o", color=_WRONG, markersize=4, label="wrong")
    axes.set_xlim(0, max(analysis.duration_s, 1))
    axes.spines[["top", "right"]].set_visible(False)

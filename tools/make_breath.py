"""Draw the manual's labelled breath: python tools/make_breath.py

The breath is simulated, and every number in the picture is the firmware's own.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capnofw.dsp.outline import knee_ms
from capnokit import analyze, simulate

PICTURE = Path(__file__).parents[1] / "docs/images/breath.png"
WAVE, MARK, GUIDE = "#1f5fa8", "#c2410c", "#6b7280"


class Breath:
    """One of a steady patient's, with time counted from the start of its expiration."""

    def __init__(self, severity: int) -> None:
        recording, _ = simulate(severity=severity, rr_bpm=13, noise_mmhg=0, variability=0)
        self.row = analyze(recording).breaths[5]
        time_s = recording.time_s - self.row["t_exp_s"]
        self.inspiration_s = self.row["t_insp_s"] - self.row["t_exp_s"]
        shown = (time_s > -0.5) & (time_s < self.inspiration_s + 1.1)
        self.time_s, self.mmhg = time_s[shown], recording.co2_mmhg[shown]
        self.base, self.top = self.row["fico2_mmhg"], self.row["etco2_mmhg"]
        self.start_s = self.rising(self.level(0.1))

    def level(self, share: float) -> float:
        return float(self.base + share * (self.top - self.base))

    def at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.mmhg))

    def rising(self, mmhg: float) -> float:
        return float(self.time_s[self.mmhg >= mmhg][0])

    def falling(self, mmhg: float) -> float:
        return float(self.time_s[self.mmhg >= mmhg][-1])


def note(
    axes: Axes, text: str, point: tuple[float, float], place: tuple[float, float], **style: Any
) -> None:
    line = {"arrowstyle": "-", "color": GUIDE, "linewidth": 0.7}
    axes.annotate(text, point, place, arrowprops=line, va="center", **style)


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], color: str) -> None:
    style = {"arrowstyle": "<->", "color": color, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", start, end, arrowprops=style)


def draw_late_rise(axes: Axes, breath: Breath, healthy: Breath) -> None:
    axes.set_title("Levels, and the late rise", loc="left")
    axes.plot(healthy.time_s, healthy.mmhg, color=GUIDE, linewidth=0.9, linestyle=":")
    healthy_text = f"a healthy breath:\nlate rise {healthy.row['late_rise']:.0%}"
    note(axes, healthy_text, (0.55, healthy.at(0.55)), (-0.45, 42), color=GUIDE)
    wait_s = knee_ms(round(1000 * (breath.inspiration_s - breath.start_s))) / 1000
    knee_s, bar_s = breath.start_s + wait_s, breath.inspiration_s + 0.45
    knee, tenth = breath.at(knee_s), breath.level(0.1)
    axes.plot([breath.start_s, knee_s], [tenth, knee], "o", color=MARK)
    axes.plot([knee_s, knee_s, bar_s], [tenth, knee, knee], color=MARK, linewidth=0.7)
    axes.plot([breath.inspiration_s, bar_s], [breath.top] * 2, color=MARK, linewidth=0.7)
    arrow(axes, (breath.start_s, tenth), (knee_s, tenth), MARK)
    axes.text(
        knee_s + 0.06, tenth, f"{wait_s:.2f} s from\n10 % of the height", color=MARK, va="center"
    )
    axes.text(knee_s + 0.06, knee - 2.2, "knee", color=MARK)
    arrow(axes, (bar_s, knee), (bar_s, breath.top), MARK)
    late_rise = f"late rise\n{breath.row['late_rise']:.0%}"
    axes.text(
        bar_s + 0.06, (knee + breath.top) / 2, late_rise, color=MARK, va="center", weight="bold"
    )
    height_s = breath.inspiration_s - 0.05
    arrow(axes, (height_s, breath.base), (height_s, breath.top), GUIDE)
    axes.text(height_s - 0.06, 17, "height", ha="right", color=GUIDE)
    note(axes, "EtCO₂; inspiration begins", (breath.inspiration_s, breath.top), (2.1, 43.5))
    note(axes, "inspired CO₂; expiration begins", (0, breath.base), (-0.45, -4.5))


def draw_slopes(axes: Axes, breath: Breath) -> None:
    axes.set_title("Slopes, times and areas", loc="left")
    start_s, end_s, row = breath.start_s, breath.inspiration_s, breath.row
    for name, t0_s, t1_s in (
        ("S1", start_s, start_s + 0.2),
        ("S2", start_s + 0.8, start_s + 1.2),
        ("S3", end_s - 0.55, end_s - 0.05),
    ):
        axes.plot([t0_s, t1_s], [breath.at(t0_s), breath.at(t1_s)], color=MARK, linewidth=4)
        text = f"{name}\n{row[f'{name.lower()}_mmhg_per_s']:.0f} mmHg/s"
        middle_s = (t0_s + t1_s) / 2
        axes.text(middle_s - 0.1, breath.at(middle_s) + 1.5, text, color=MARK, ha="right")
    for name, crossing, place_s in (("AR1", breath.rising, 0.7), ("AR2", breath.falling, 2.3)):
        t0_s, t1_s = sorted((crossing(4), crossing(10)))
        inside = (breath.time_s >= t0_s) & (breath.time_s <= t1_s)
        axes.fill_between(breath.time_s, breath.mmhg, where=inside, color=WAVE, alpha=0.35)
        note(axes, name, ((t0_s + t1_s) / 2, 2), (place_s, 7), color=WAVE)
    for name, crossing in (("rise time", breath.rising), ("fall time", breath.falling)):
        times_s = [crossing(breath.level(share)) for share in (0.1, 0.9)]
        for t_s in times_s:
            axes.plot([t_s] * 2, [-2.5, breath.at(t_s)], color=GUIDE, linewidth=0.5)
        arrow(axes, (times_s[0], -2.5), (times_s[1], -2.5), GUIDE)
        text = f"{name} {row[name.replace(' ', '_') + '_s']:.2f} s"
        axes.text(sum(times_s) / 2, -5.5, text, ha="center")


def draw(path: Path = PICTURE) -> None:
    breath = Breath(severity=6)
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes in (left, right):
        axes.plot(breath.time_s, breath.mmhg, color=WAVE, linewidth=2)
        axes.set(xlabel="time (s)", ylim=(-7, 46), xlim=(-0.6, breath.inspiration_s + 1.2))
        axes.spines[["top", "right"]].set_visible(False)
    left.set_ylabel("CO₂ (mmHg), simulated")
    draw_late_rise(left, breath, Breath(severity=1))
    draw_slopes(right, breath)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw()

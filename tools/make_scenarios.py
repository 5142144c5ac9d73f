"""Draw every scenario of the simulator for the manual: python tools/make_scenarios.py"""

from pathlib import Path

from matplotlib.figure import Figure

from capnokit.simulator import SCENARIOS, simulate

PICTURE = Path(__file__).parents[1] / "docs/images/scenarios.png"
COLUMNS = 3
SHOWN_S = 110


def draw() -> None:
    rows = -(-len(SCENARIOS) // COLUMNS)
    figure = Figure(figsize=(13, 1.0 * rows), layout="constrained")
    grid = figure.subplots(rows, COLUMNS, sharex=True, sharey=True).flatten()
    for axes, name in zip(grid, SCENARIOS, strict=False):
        recording, _ = simulate(name)
        axes.plot(recording.time_s, recording.co2_mmhg, linewidth=0.6, color="#1f5fa8")
        axes.set_title(name, loc="left", size=9, pad=2)
        axes.set(xlim=(0, SHOWN_S), ylim=(-5, 80))
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in grid[len(SCENARIOS) :]:
        axes.set_axis_off()
    figure.supxlabel("Time (s)", size=10)
    figure.supylabel("CO₂ (mmHg), simulated", size=10)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    draw()

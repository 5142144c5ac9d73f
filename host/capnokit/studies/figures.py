"""A study's figures, as SVG."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, product

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capnokit.outputs import MAKER
from capnokit.studies.glossary import FEATURES
from capnokit.studies.measuring import times_of_average
from capnokit.studies.relations import numbers_of
from capnokit.studies.result import Study

# Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": MAKER,
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}
MOST_SIDES = 12
SCATTERS_PER_COLUMN = 3


@dataclass(frozen=True)
class Picture:
    kind: str
    """One of average, box and scatter."""
    name: str
    svg: bytes
    feature: str | None = None
    row: int | None = None
    """Of the table of correlations."""


@dataclass(frozen=True, eq=False)
class _Side:
    """The subjects of one group under one condition."""

    label: str
    colour: str
    subjects: pd.DataFrame
    group: str | None
    condition: str | None


def draw_all(study: Study) -> Iterator[Picture]:
    sides = _sides(study)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # Text is stored as text, so the reader's own fonts will have the letter.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if len(sides) <= MOST_SIDES:
            if axes := _average_breaths(study, sides):
                yield Picture("average", "average_breath", _svg(axes))
            for feature in study.design.features:
                if any(side.subjects[feature].count() for side in sides):
                    yield Picture("box", feature, _svg(_boxes(sides, feature)), feature)
        for _, table in study.correlations.groupby("column", sort=False):
            for row, found in table.nsmallest(SCATTERS_PER_COLUMN, "p").iterrows():
                name = f"{found['feature']} against {found['column']} {found['condition'] or ''}"
                yield Picture("scatter", name, _svg(_scatter(study, found)), found["feature"], row)


def _sides(study: Study) -> list[_Side]:
    placed, design = study.subjects[study.subjects["problem"].isna()], study.design
    sides = []
    pairs = product(study.groups or [None], study.conditions or [None])
    for (group, condition), colour in zip(pairs, cycle(_COLOURS)):
        subjects = placed[placed[design.by] == group] if group else placed
        subjects = subjects[subjects[design.pair] == condition] if condition else subjects
        label = _printable(", ".join(filter(None, (group, condition))) or "all")
        sides.append(_Side(label, colour, subjects.set_index("subject"), group, condition))
    return sides


def _average_breaths(study: Study, sides: list[_Side]) -> Axes | None:
    """Each subject's recordings are averaged first, so that each subject counts once."""
    curves = pd.DataFrame.from_dict(
        {
            at: [found.expiration_s, *found.average_mmhg]
            for at, found in enumerate(study.measured)
            if found.average_mmhg
        },
        orient="index",
    )
    recordings = study.recordings.loc[curves.index]
    axes = _axes(5.4, 3.4, left=0.11, bottom=0.14)
    for side in sides:
        own = recordings[recordings["subject"].isin(side.subjects.index)]
        own = own[own[study.design.pair] == side.condition] if side.condition else own
        if len(own):
            each = curves.loc[own.index].groupby(own["subject"]).mean()
            times_s, waves = times_of_average(each[0].median()), each.drop(columns=0)
            # Where only some have samples, the mean would jump as each drops out.
            mean = waves.mean().where(waves.count() >= 0.8 * len(waves))
            sd = waves.std().fillna(0)
            axes.fill_between(times_s, mean - sd, mean + sd, color=side.colour, alpha=0.13, lw=0)
            axes.plot(times_s, mean, color=side.colour, lw=2, label=f" {side.label} ({len(each)})")
    if not axes.lines:
        return None
    axes.set(xlabel="seconds from the start of expiration", ylabel="CO₂ (mmHg)")
    axes.legend(frameon=False, loc="lower center")
    return axes


def _boxes(sides: list[_Side], feature: str) -> Axes:
    crowded = len(sides) > 4
    axes = _axes(3.3, 2.7, left=0.2, bottom=0.36 if crowded else 0.22)
    spread = np.random.default_rng(0).uniform(-0.17, 0.17, max(len(s.subjects) for s in sides))
    labels = []
    for at, side in enumerate(sides):
        values = side.subjects[feature].dropna()
        short = textwrap.fill(side.label, 16 if crowded else 40 // len(sides), max_lines=2)
        labels.append(f"{short} ({len(values)})" if crowded else f"{short}\nn = {len(values)}")
        if values.empty:
            continue
        low, q1, median, q3, high = values.quantile([0, 0.25, 0.5, 0.75, 1])
        axes.bar(at, q3 - q1, 0.56, q1, color=f"{side.colour}22", edgecolor=side.colour, lw=0.8)
        strokes = [low, q1, np.nan, q3, high]
        axes.plot([at] * 5, strokes, color=side.colour, lw=0.8)
        axes.plot([at - 0.28, at + 0.28], [median] * 2, color=side.colour, lw=2)
        across = at + spread[: len(values)] * (side.condition is None)
        axes.plot(across, values, "o", ms=3.4, mew=0, alpha=0.7, color=side.colour)
        if at and side.condition and sides[at - 1].group == side.group:
            ends = pd.concat([sides[at - 1].subjects[feature], values], axis=1).dropna()
            heights = ends.assign(gap=np.nan).to_numpy().ravel()
            axes.plot([at - 1, at, np.nan] * len(ends), heights, color="#0003", lw=0.7, zorder=1)
    axes.use_sticky_edges = False
    axes.set(xlim=(-0.6, len(sides) - 0.4), ylabel=_label(feature))
    turned = {"rotation": 60, "ha": "right", "fontsize": 7} if crowded else {}
    axes.set_xticks(range(len(sides)), labels, **turned)  # type: ignore[arg-type]
    return axes


def _scatter(study: Study, found: pd.Series) -> Axes:
    axes, design, subjects = _axes(3.3, 2.7, left=0.2, bottom=0.18), study.design, study.subjects
    if found["condition"]:
        subjects = subjects[subjects[design.pair] == found["condition"]]
    groups = study.groups if len(study.groups) <= len(_COLOURS) else ()
    colours = dict(zip(groups, _COLOURS, strict=False))
    each = subjects[design.by].map(colours).fillna("#999999") if groups else _COLOURS[0]
    for colour, part in subjects.assign(problem=each).groupby("problem"):
        label = next((f" {_printable(g)}" for g in groups if colours[g] == colour), None)
        across, up = numbers_of(part[found["column"]]), part[found["feature"]]
        axes.plot(across, up, "o", ms=3.8, mew=0, alpha=0.75, color=colour, label=label)
    axes.set(xlabel=_printable(found["column"]), ylabel=_label(found["feature"]))
    if groups:
        axes.legend(fontsize=7, framealpha=0.5, handletextpad=0, borderpad=0.2)
    return axes


def _axes(width_in: float, height_in: float, *, left: float, bottom: float) -> Axes:
    axes = Figure(figsize=(width_in, height_in)).add_axes(
        (left, bottom, 0.98 - left, 0.95 - bottom)
    )
    axes.locator_params(nbins=5)
    return axes


def _label(feature: str) -> str:
    unit = FEATURES[feature][0]
    return f"{feature} ({unit})" if unit else feature


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _svg(axes: Axes) -> bytes:
    file = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(file, format="svg", metadata={"Creator": MAKER, "Date": None})
    return file.getvalue()

"""Charts as lists of SVG elements, whose size depends on their pixels and not on the data's."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from capnokit.clock import clock
from capnokit.recording import FloatArray

Range = tuple[float, float]
Ticks = Sequence[tuple[float, str]]

FULL_WIDTH = 940
HALF_WIDTH = 460
_LEFT, _RIGHT, _TOP = 46, 18, 24
_TIME_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)
_MOST_TIME_TICKS = 11
_MOST_TICKS_ON_A_PHONE = 6
_WIDEST = (-10.0, 175.0)  # Holds any CO2 in mmHg, and any breathing rate.


@dataclass(frozen=True)
class Element:
    tag: str
    attributes: dict[str, Any]
    text: str = ""


def round_ticks(low: float, high: float, most: int = 5) -> Ticks:
    decade = 10 ** math.floor(math.log10((high - low) / most))
    step = next(m * decade for m in (1, 2, 5, 10) if m * decade * most >= high - low)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(count * step, f"{count * step:g}") for count in counts]


def axis_from_zero(values: ArrayLike, at_least: float) -> Range:
    """A range that holds zero and the values, with a little room, but not a wild glitch."""
    flat = np.ravel(np.asarray(values, dtype=float))
    low, high = np.fmin.reduce(flat, initial=0), np.fmax.reduce(flat, initial=0)
    return max(float(low), _WIDEST[0]), min(max(at_least, 1.15 * float(high)), _WIDEST[1])


@dataclass
class Chart:
    """A style is a class name in report.css."""

    title: str
    x_range: Range
    y_range: Range
    x_ticks: Ticks
    x_title: str
    height: int = 170
    width: int = FULL_WIDTH
    y_ticks: Ticks | None = None
    behind: list[Element] = field(default_factory=list)
    marks: list[Element] = field(default_factory=list)

    @classmethod
    def over_time(cls, title: str, span_s: Range, y_range: Range, **options: Any) -> Self:
        t0_s, t1_s = span_s[0], max(span_s[1], span_s[0] + 1)
        step_s = next((s for s in _TIME_STEPS_S if s * _MOST_TIME_TICKS > t1_s - t0_s), 86400)
        times_s = range(math.ceil(t0_s / step_s) * step_s, int(t1_s) + 1, step_s)
        ticks = [(t_s, clock(t_s, t1_s)) for t_s in times_s]
        unit = "h:min:s" if t1_s >= 3600 else "min:s"
        return cls(title, (t0_s, t1_s), y_range, ticks, f"time ({unit})", **options)

    @property
    def box(self) -> dict[str, int]:
        """The plotting area."""
        width, height = self.width - _LEFT - _RIGHT, self.height - _TOP - 22
        return {"x": _LEFT, "y": _TOP, "width": width, "height": height}

    def x(self, values: ArrayLike) -> FloatArray:
        return _scaled(values, self.x_range, (_LEFT, self.width - _RIGHT))

    def y(self, values: ArrayLike) -> FloatArray:
        return _scaled(values, self.y_range, (_TOP + self.box["height"], _TOP))

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """Join the points, never across a NaN. `x` must rise."""
        x_px, y_px = self.x(x), self.y(y)
        if len(x_px) > 6 * self.box["width"]:
            x_px, y_px = _extremes_by_column(x_px, y_px)
        drawn = np.isfinite(y_px)
        starts = drawn & ~np.concatenate([[False], drawn[:-1]])
        points = zip(starts[drawn], x_px[drawn], y_px[drawn], strict=True)
        # "h0" lets a lone point show as a dot.
        steps = (f"M{x:.1f} {y:.1f}h0" if start else f"L{x:.1f} {y:.1f}" for start, x, y in points)
        self.marks.append(Element("path", {"class": f"line {style}", "d": "".join(steps)}))

    def dots(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        points = np.column_stack([self.x(x), self.y(y)])
        crowded = len(points) > self.box["width"] / 2
        points = np.unique(
            np.round(points[np.isfinite(points).all(axis=1)], 0 if crowded else 1), axis=0
        )
        path = "".join(f"M{x:g} {y:g}h0" for x, y in points)
        classes = f"dots {style}{' crowded' * crowded}"
        self.marks.append(Element("path", {"class": classes, "d": path}))

    def shade(self, spans: Iterable[Range], style: str, y_range: Range | None = None) -> None:
        """Shade spans of x, each at least a pixel wide so that none vanishes."""
        bottom, top = self.y(y_range or self.y_range)
        merged: list[list[float]] = []
        shown = [
            span for span in spans if span[1] >= self.x_range[0] and span[0] <= self.x_range[1]
        ]
        for left, right in self.x(np.reshape(sorted(shown), (-1, 2))).tolist():
            if merged and left <= merged[-1][1] + 0.01:
                merged[-1][1] = max(merged[-1][1], right)
            else:
                merged.append([left, max(right, left + 1)])
        path = "".join(f"M{a:.1f} {top:.1f}H{b:.1f}V{bottom:.1f}H{a:.1f}z" for a, b in merged)
        self.behind.append(Element("path", {"class": f"shade {style}", "d": path}))

    def label(self, x: float, y: float, text: str) -> None:
        place = {"x": f"{self.x(x):.1f}", "y": f"{self.y(y):.1f}"}
        self.marks.append(Element("text", {"class": "label", **place}, text))

    def image(self, rgba: NDArray[np.uint8]) -> None:
        """Fill the plotting area with pixels, the first row at the top."""
        from PIL import Image

        png = io.BytesIO()
        Image.fromarray(rgba).save(png, "PNG")
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        attributes = {**self.box, "preserveAspectRatio": "none", "href": source}
        self.marks.append(Element("image", attributes))

    def shapes(self) -> list[Element]:
        """All but the texts. The page stretches these to its width."""
        return [element for element in self._elements() if element.tag != "text"]

    def texts(self) -> list[Element]:
        """Placed by their share of the plotting area's width, so that they are never stretched."""
        placed = []
        for element in (element for element in self._elements() if element.tag == "text"):
            x_px = float(element.attributes["x"]) - _LEFT
            x = f"{x_px:g}" if x_px < 0 else f"{100 * x_px / self.box['width']:.2f}%"
            placed.append(replace(element, attributes=element.attributes | {"x": x}))
        return placed

    def _elements(self) -> list[Element]:
        right, bottom = self.width - _RIGHT, _TOP + self.box["height"]
        y_ticks = round_ticks(*self.y_range) if self.y_ticks is None else self.y_ticks
        grid = [f"M{_LEFT} {self.y(y):.1f}H{right}" for y, _ in y_ticks]
        notches = [f"M{self.x(x):.1f} {bottom}v4" for x, _ in self.x_ticks]

        crowded = len(self.x_ticks) > _MOST_TICKS_ON_A_PHONE

        def text(style: str, x: Any, y: Any, words: str) -> Element:
            return Element("text", {"class": style, "x": f"{x:.1f}", "y": f"{y:.1f}"}, words)

        return [
            *self.behind,
            Element("path", {"class": "grid", "d": "".join(grid)}),
            Element("path", {"class": "axis", "d": f"M{_LEFT} {bottom}H{right}{''.join(notches)}"}),
            *self.marks,
            *(text("end", _LEFT - 7, self.y(y) + 4, words) for y, words in y_ticks),
            *(
                text(
                    "middle spare" if index % 2 and crowded else "middle",
                    self.x(x),
                    bottom + 17,
                    words,
                )
                for index, (x, words) in enumerate(self.x_ticks)
            ),
            text("title", _LEFT, 14, self.title),
            text("end", right, 14, self.x_title),
        ]


def _scaled(values: ArrayLike, source: Range, pixels: Range) -> FloatArray:
    """Values beyond the axis stay at its edge."""
    return np.asarray(np.interp(np.asarray(values, dtype=float), source, pixels))


def _extremes_by_column(x_px: FloatArray, y_px: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each pixel column's lowest and highest point, so that no spike is lost."""
    starts = np.flatnonzero(np.diff(x_px.astype(np.int32), prepend=-1))
    lows, highs = np.fmin.reduceat(y_px, starts), np.fmax.reduceat(y_px, starts)
    return x_px[starts].repeat(2), np.column_stack([lows, highs]).ravel()


def spans_of(flags: NDArray[np.bool_], step: float, first: float = 0) -> list[Range]:
    """The runs of true flags, where each covers one `step` and they begin at `first`."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2) * step
    return [(start, stop) for start, stop in (first + edges).tolist()]

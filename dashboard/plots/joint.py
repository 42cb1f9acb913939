"""Joint pdfs of one star: any pair of quantities, and the corner plot."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from bokeh.models import DataRange1d, FixedTicker, Image, LinearColorMapper, Range1d
from contourpy import contour_generator

from starfathom.core.fitting.diagnostics import truth_of
from starfathom.core.fitting.posterior import credible_levels
from starfathom.core.fitting.star_view import StarView
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.base import Entry, Plot
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH, axis_label
from starfathom.dashboard.plots.theme import text

CREDIBLE = (0.68, 0.95)
CORNER = ("distance", "mh", "logage", "mass")
_SHORT = {"distance": "s (pc)", "mh": "[M/H]", "logage": "log age", "mass": "M (M☉)"}
# These are sampled evenly in their logarithms, and so are drawn.
_LOGARITHMIC = {
    "distance": "log distance (pc)",
    "parallax": "log parallax (mas)",
    "teff": "log Teff (K)",
}
_WIDTH = 0.92  # of a panel of the corner plot; the rest is the gap


def contours(joint: pd.DataFrame, shares: tuple[float, ...] = CREDIBLE) -> list[Array]:
    """[point, 2] lines around the credible regions of a joint pdf."""
    cells = joint.to_numpy()
    generator = contour_generator(joint.columns.to_numpy(), joint.index.to_numpy(), cells)
    levels = credible_levels(cells, shares)
    return [np.asarray(line) for level in levels for line in generator.lines(level)]


def _even(quantity: str, values: Array) -> Array:
    return np.log10(values) if quantity in _LOGARITHMIC else np.asarray(values)


def _even_joint(view: StarView, x: str, y: str, points: int) -> pd.DataFrame:
    joint = view.posterior.joint_pdf(x, y, points)
    return pd.DataFrame(
        joint.to_numpy(), _even(y, joint.index.to_numpy()), _even(x, joint.columns.to_numpy())
    )


def _truth(view: StarView, quantity: str) -> float:
    truth = truth_of(view.record, quantity)
    return np.nan if truth is None else float(_even(quantity, truth)[0])


@dataclass(frozen=True)
class JointData:
    quantities: tuple[str, str]
    cells: pd.DataFrame
    lines: list[Array]
    truth: tuple[float, float]

    @classmethod
    def of(cls, view: StarView, x: str, y: str) -> "JointData":
        cells = _even_joint(view, x, y, 100)
        return cls((x, y), cells, contours(cells), (_truth(view, x), _truth(view, y)))


class JointPlot(Plot):
    def __init__(self, name: str = "joint") -> None:
        ranges = {axis: DataRange1d(range_padding=0) for axis in ("x_range", "y_range")}
        super().__init__(name, **ranges)
        shades = LinearColorMapper([f"{SERIES[0]}{k:02x}" for k in range(0, 256, 4)], low=0, high=1)
        glyph = Image(image="shade", x="x", y="y", dw="dx", dh="dy", color_mapper=shades)
        self.add_layer("cells", glyph, "shade", "x", "y", "dx", "dy")
        self.add_lines("contours", line_color=INK, line_width=1.5)
        self.add_points("truth", size=12, marker="x", line_color=TRUTH, line_width=3)
        self.clear()

    def clear(self, message: str = "") -> None:
        super().clear(message)
        self.put("cells", shade=[np.zeros((1, 1))], x=[0], y=[0], dx=[1], dy=[1])

    def present(self, data: JointData) -> None:
        cells, x, y = data.cells.to_numpy(), data.cells.columns, data.cells.index
        dx, dy = x[1] - x[0], y[1] - y[0]
        self.put(
            "cells",
            shade=[np.sqrt(cells / cells.max())],
            x=[x[0] - dx / 2],
            y=[y[0] - dy / 2],
            dx=[dx * len(x)],
            dy=[dy * len(y)],
        )
        self.put("contours", xs=[c[:, 0] for c in data.lines], ys=[c[:, 1] for c in data.lines])
        entries = [Entry("68, 95%")]
        if np.isfinite(data.truth).all():
            self.put("truth", x=[data.truth[0]], y=[data.truth[1]])
            entries.append(Entry("truth", TRUTH, "✖"))
        else:
            self.put("truth", x=[], y=[])
        self.legend(entries)
        labels = [_LOGARITHMIC.get(name) or axis_label(name) for name in data.quantities]
        self.title("Joint pdf", *labels)
        self.unzoom_for(data.quantities)


@dataclass(frozen=True)
class CornerData:
    """In the corner plot's own coordinates, in which each panel starts at a whole number."""

    lines: list[tuple[Array, Array, str]]  # x, y and colour
    truths: list[tuple[float, float]]
    ticks: list[list[tuple[float, str]]]  # for each quantity: places in its panel, and their text

    @classmethod
    def of(cls, view: StarView) -> "CornerData":
        last = len(CORNER) - 1
        marginals = [view.marginal(name) for name in CORNER]
        spans = [_even(q, pdf.value[[0, -1]]) for q, pdf in zip(CORNER, marginals, strict=True)]

        def place(k: int, values: Array | float) -> Array:
            low, high = spans[k]
            return _WIDTH * np.clip((values - low) / (high - low), 0, 1)

        lines, truths = [], []
        box = _WIDTH * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
        true = [_truth(view, name) for name in CORNER]
        for k, pdf in enumerate(marginals):
            height = 0.95 * _WIDTH * pdf.density / pdf.density.max()
            lines.append((k + box[0], last - k + box[1], GHOST))
            lines.append((k + place(k, _even(CORNER[k], pdf.value)), last - k + height, SERIES[0]))
        for i, j in combinations(range(len(CORNER)), 2):
            lines.append((i + box[0], last - j + box[1], GHOST))
            for line in contours(_even_joint(view, CORNER[i], CORNER[j], 60)):
                lines.append((i + place(i, line[:, 0]), last - j + place(j, line[:, 1]), INK))
            if all(spans[k][0] < true[k] < spans[k][1] for k in (i, j)):
                truths.append((i + float(place(i, true[i])), last - j + float(place(j, true[j]))))
        ticks = [
            [(float(place(k, _even(name, tick))), _written(tick)) for tick in _ticks(pdf.value)]
            for k, (name, pdf) in enumerate(zip(CORNER, marginals, strict=True))
        ]
        return cls(lines, truths, ticks)


def _written(tick: float) -> str:
    return f"{tick:,g}".replace("-", "−")


def _ticks(axis: Array) -> Array:
    """Two round values, about a quarter of the way in from each end."""
    rough = axis[[len(axis) // 4, 3 * len(axis) // 4]]
    nearest_end = np.minimum(rough - axis[0], axis[-1] - rough)
    unit = 10 ** np.floor(np.log10(0.8 * nearest_end))
    return np.round(np.round(rough / unit) * unit, 9) + 0


class CornerPlot(Plot):
    """All the panels are drawn in one figure: ten figures would be too slow to follow a slider."""

    def __init__(self, name: str = "corner") -> None:
        size = len(CORNER)
        super().__init__(name, x_range=Range1d(0, size), y_range=Range1d(0, size))
        self.figure.outline_line_color = None
        self.add_lines("lines", "colour", line_color="colour", line_width=1.3)
        self.add_points("truth", size=9, marker="x", line_color=TRUTH, line_width=2)
        for axis in self.figure.axis:
            axis.update(axis_line_color=None, ticker=FixedTicker(), **text("major_label_", 11))
        self.title("Corner plot")

    def present(self, data: CornerData) -> None:
        xs, ys, colours = zip(*data.lines, strict=True)
        self.put("lines", xs=xs, ys=ys, colour=colours)
        self.put("truth", x=[x for x, _ in data.truths], y=[y for _, y in data.truths])
        self.legend([])
        last = len(CORNER) - 1
        across: dict[float, str] = {}
        up: dict[float, str] = {}
        for k, (name, ticks) in enumerate(zip(CORNER, data.ticks, strict=True)):
            across |= {k + at: label for at, label in ticks}
            across[k + _WIDTH / 2] = f" \n{_SHORT[name]}"
            if k:
                up |= {last - k + at: label for at, label in ticks}
                up[last - k + _WIDTH / 2] = _SHORT[name] + "\u2002" * 5
        for axis, labels in ((self.figure.xaxis[0], across), (self.figure.yaxis[0], up)):
            axis.ticker.ticks, axis.major_label_overrides = sorted(labels), labels

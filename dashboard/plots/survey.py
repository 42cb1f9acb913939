"""Plots of how well a whole sample was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import DataRange1d, Image, LogColorMapper, Range1d
from bokeh.palettes import Viridis256

from starfathom.core.fitting.diagnostics import coverage, scatter
from starfathom.core.paper.shoe import heel, sole
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.base import Entry, Plot
from starfathom.dashboard.plots.kiel import MOST_POINTS
from starfathom.dashboard.plots.lines import Curve, LinePlot, histogram
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH
from starfathom.dashboard.plots.theme import colour_bar

Box = Sequence[tuple[float, float]]  # the ranges of x and y
RESIDUAL_EDGES = np.linspace(-5, 5, 51)


@dataclass(frozen=True)
class Series:
    """One number for each star of some group."""

    label: str
    values: Array
    colour: str
    dash: str = "solid"

    def style(self, alone: bool) -> dict[str, Any]:
        return {
            "colour": self.colour,
            "dash": self.dash,
            "fill": 0.3 * (alone and self.dash == "solid"),
        }


class HistogramPlot(LinePlot):
    """Each series has unit area, and is labelled with its median."""

    def __init__(self, name: str, x_label: str = "") -> None:
        super().__init__(name, x_label, "Density of stars", brush="range")
        self.figure.yaxis.ticker.desired_num_ticks = 4

    def present(
        self, series: Sequence[Series], edges: Array, beneath: Sequence[Curve] = ()
    ) -> None:
        series = [one for one in series if np.isfinite(one.values).any()]
        alone = sum(one.dash == "solid" for one in series) == 1
        curves = [
            histogram(s.values, edges, label=self.caption(s), **s.style(alone)) for s in series
        ]
        self.show([*curves, *beneath])

    def caption(self, series: Series) -> str:
        return f"{series.label}: median {np.nanmedian(series.values):.2f}".replace("-0", "−0")


class ResidualPlot(HistogramPlot):
    """Normalised residuals. Honest error bars would make them follow the unit Gaussian."""

    def __init__(self, name: str = "residuals") -> None:
        super().__init__(name, "(estimate − truth) / σ")

    def present_residuals(self, series: Sequence[Series]) -> None:
        x = np.linspace(-5, 5, 101)
        gaussian = Curve(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), "unit Gaussian", INK, 1.2)
        self.present(series, RESIDUAL_EDGES, [gaussian])

    def caption(self, series: Series) -> str:
        stats = scatter(series.values)
        outliers = f"; {stats.outliers:,} > 6σ" if stats.outliers else ""
        mean = f"{round(stats.mean, 2) + 0:.2f}".replace("-", "−")
        return f"{series.label}: mean {mean}, dispersion {stats.dispersion:.2f}{outliers}"


class CoveragePlot(LinePlot):
    def __init__(self, name: str = "coverage") -> None:
        super().__init__(
            name,
            "Share that mean ± kσ claims",
            "Share that it holds",
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
            brush="range",
        )

    def present(self, series: Sequence[Series]) -> None:
        curves = [Curve(np.array([0.0, 1]), np.array([0.0, 1]), width=1)]
        for one in series:
            if np.isfinite(one.values).any():
                label = f"{one.label}: {coverage(one.values, np.ones(1))[1][0]:.0%} within 1σ"
                stated, held = coverage(one.values, np.linspace(0, 4, 81))
                curves.append(Curve(stated, held, label, one.colour, dash=one.dash))
        self.show(curves)


class DensityPlot(Plot):
    """The number of stars in cells of two quantities, with optional curves over it."""

    def __init__(self, name: str) -> None:
        ranges: Any = {axis: DataRange1d(range_padding=0) for axis in ("x_range", "y_range")}
        super().__init__(name, brush="lasso", **ranges)
        self._colours = LogColorMapper(Viridis256[40:], low=1, high=10, nan_color=(0, 0, 0, 0))
        glyph = Image(image="counts", x="x", y="y", dw="dx", dh="dy", color_mapper=self._colours)
        image = self.add_layer("cells", glyph, "counts", "x", "y", "dx", "dy")
        self.figure.x_range.renderers = self.figure.y_range.renderers = [image]
        self.figure.add_layout(colour_bar(self._colours, "Stars"), "right")
        self.add_points("brushed", size=3, fill_color=TRUTH, line_color=None)
        self.add_lines("guides", "colour", line_color="colour", line_width=1.5)
        self.clear()

    def clear(self, message: str = "") -> None:
        super().clear(message)
        self.put("cells", counts=[np.full((1, 1), np.nan)], x=[0], y=[0], dx=[1], dy=[1])

    def present(
        self, x: Array, y: Array, box: Box, brushed: Array, guides: Sequence[Curve] = ()
    ) -> None:
        """With no guides, the line y = x is drawn."""
        finite = np.isfinite(x) & np.isfinite(y)
        counts = np.histogram2d(y[finite], x[finite], 70, box[::-1])[0]
        (left, right), (bottom, top) = box
        self._colours.high = 10 ** (np.ceil(2 * np.log10(max(counts.max(), 3))) / 2)
        self.put(
            "cells",
            counts=[np.where(counts > 0, counts, np.nan)],
            x=[left],
            y=[bottom],
            dx=[right - left],
            dy=[top - bottom],
        )
        self.put("brushed", x=x[brushed][:MOST_POINTS], y=y[brushed][:MOST_POINTS])
        guides = guides or [Curve(np.array(box[0]), np.array(box[0]), colour=GHOST)]
        xs, ys = [c.x for c in guides], [c.y for c in guides]
        self.put("guides", xs=xs, ys=ys, colour=[c.colour for c in guides])
        self.legend([Entry(c.label, c.colour) for c in guides if c.label])


class ShoePlot(DensityPlot):
    """The paper's "high-heeled shoe", with the curves of its heel and its sole."""

    legend_left = 135

    def __init__(self, name: str = "shoe") -> None:
        super().__init__(name)
        self.title("", "σ / estimate, for parallax", "σ / estimate, for distance")

    def present_result(self, result: pd.DataFrame, brushed: Array) -> tuple[Array, Array]:
        """Gives the stars' places."""
        x, y = (
            (result[f"{name}_sd"] / result[f"{name}_mean"]).to_numpy()
            for name in ("parallax", "distance")
        )
        heights = np.geomspace(0.01, 4, 100)
        guides = [
            Curve(heel(heights), heights, "heel: a power-law tail", TRUTH),
            Curve(sole(heights), heights, "sole: two spikes", SERIES[2]),
        ]
        self.present(x, y, [(0, 2), (0, 4)], brushed, guides)
        return x, y


def round_edges(values: Array, from_zero: bool = False, bins: int = 50) -> Array:
    """Edges that hold nearly all values, and that stay put through small changes to them."""
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [1, 99]) if len(values) else (0.0, 1.0)
    low = 0.0 if from_zero else low
    step = 2.0 ** np.ceil(np.log2(max(high - low, 1e-6) / 5))
    return np.linspace(step * np.floor(low / step), step * (np.floor(high / step) + 1), bins + 1)

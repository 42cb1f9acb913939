"""Charts of how well a whole sample was fitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from starfathom.core.fitting.diagnostics import coverage, scatter
from starfathom.core.paper.shoe import heel, sole
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.chart import (
    Axis,
    Cells,
    Chart,
    Curve,
    Layer,
    Points,
    Shades,
    Window,
)
from starfathom.dashboard.plots.charts.cloud import MOST_POINTS, count_ceiling, spread_of, thinned
from starfathom.dashboard.plots.charts.marks import NOTHING, histogram
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH

RESIDUAL_EDGES = np.linspace(-5, 5, 51)
_DENSITY = Axis("Density of stars", from_zero=True)
# With no data, but the layers that they will fill.
HISTOGRAM_AXES = Chart("", Axis(), _DENSITY, [Curve(np.ones(1), np.zeros(1), fill=0.1)])
COVERAGE_AXES = Chart(
    "", Axis("Share that mean ± kσ claims", (0, 1)), Axis("Share that it holds", (0, 1))
)
DENSITY_AXES = Chart(
    "", Axis(span=(0, 1)), Axis(span=(0, 1)), shades=Shades("Stars", (1, 1000), log=True)
)


@dataclass(frozen=True)
class Series:
    """One number for each star of some group."""

    label: str
    values: Array
    colour: str
    dash: str = "solid"


def _with_median(series: Series) -> str:
    return f"{series.label}: median {np.nanmedian(series.values):.2f}".replace("-0", "−0")


def _with_scatter(series: Series) -> str:
    stats = scatter(series.values)
    outliers = f"; {stats.outliers:,} > 6σ" if stats.outliers else ""
    mean = f"{round(stats.mean, 2) + 0:.2f}".replace("-", "−")
    return f"{series.label}: mean {mean}, dispersion {stats.dispersion:.2f}{outliers}"


def histogram_chart(
    series: Sequence[Series],
    edges: Array,
    title: str,
    x_label: str,
    beneath: Sequence[Curve] = (),
    caption: Callable[[Series], str] = _with_median,
) -> Chart:
    """Each series has unit area, and is labelled with its median."""
    series = [one for one in series if np.isfinite(one.values).any()]
    alone = sum(one.dash == "solid" for one in series) == 1
    curves = [
        histogram(
            one.values,
            edges,
            label=caption(one),
            colour=one.colour,
            dash=one.dash,
            fill=0.3 if alone and one.dash == "solid" else 0,
        )
        for one in series
    ]
    summary = ". ".join(curve.label for curve in curves)
    return Chart(title, Axis(x_label), _DENSITY, [*curves, *beneath], summary=summary)


def residual_chart(series: Sequence[Series], title: str, x_label: str) -> Chart:
    """Normalised residuals. Honest error bars would make them follow the unit Gaussian."""
    x = np.linspace(-5, 5, 101)
    gaussian = Curve(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), "unit Gaussian", INK, 1.2)
    return histogram_chart(series, RESIDUAL_EDGES, title, x_label, [gaussian], _with_scatter)


def coverage_chart(series: Sequence[Series], title: str) -> Chart:
    curves = [Curve(np.array([0.0, 1]), np.array([0.0, 1]), width=1)]
    for one in series:
        if np.isfinite(one.values).any():
            label = f"{one.label}: {coverage(one.values, np.ones(1))[1][0]:.0%} within 1σ"
            stated, held = coverage(one.values, np.linspace(0, 4, 81))
            curves.append(Curve(stated, held, label, one.colour, dash=one.dash))
    return COVERAGE_AXES.with_(title=title, layers=curves)


def density_chart(
    x: Array,
    y: Array,
    window: Window,
    titles: tuple[str, str, str],
    brushed: Array | None = None,
    guides: Sequence[Curve] = (),
) -> Chart:
    """The number of stars in cells of two quantities. With no guides, y = x is drawn.

    `titles` are those of the chart, of x and of y.
    """
    finite = np.isfinite(x) & np.isfinite(y)
    counts = np.histogram2d(y[finite], x[finite], 70, window[::-1])[0]
    marked = [NOTHING if brushed is None else thinned(v[brushed], MOST_POINTS) for v in (x, y)]
    ends = np.array(window[0])
    layers: list[Layer] = [
        Cells(np.where(counts > 0, counts, np.nan), *window),
        Points(marked[0], marked[1], colour=TRUTH, size=3, layer="brushed"),
        *(guides or [Curve(ends, ends, colour=GHOST, width=1.5)]),
    ]
    title, x_label, y_label = titles
    return Chart(
        title,
        Axis(x_label, window[0]),
        Axis(y_label, window[1]),
        layers,
        Shades("Stars", (1, count_ceiling(counts.max())), log=True),
        summary=f"{finite.sum():,} stars. {x_label}: {spread_of(x)}. {y_label}: {spread_of(y)}",
    )


def shoe_places(result: pd.DataFrame) -> tuple[Array, Array]:
    x, y = (
        (result[f"{name}_sd"] / result[f"{name}_mean"]).to_numpy()
        for name in ("parallax", "distance")
    )
    return x, y


def shoe_chart(result: pd.DataFrame, title: str, brushed: Array | None = None) -> Chart:
    """The paper's "high-heeled shoe", with the curves of its heel and its sole."""
    heights = np.geomspace(0.01, 4, 100)
    guides = [
        Curve(heel(heights), heights, "heel: a power-law tail", TRUTH, 1.5),
        Curve(sole(heights), heights, "sole: two spikes", SERIES[2], 1.5),
        Curve(np.array([0.0, 2]), np.array([0.0, 2]), "Y = X: one peak", width=1.5, dash="dashed"),
    ]
    titles = title, "X: σ / estimate, for parallax", "Y: σ / estimate, for distance"
    return density_chart(*shoe_places(result), ((0, 2), (0, 4)), titles, brushed, guides)

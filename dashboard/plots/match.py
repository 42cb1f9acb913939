"""Plots for tuning: a catalogue over pseudodata, and a ranking of the prior's parameters."""

import numpy as np
import pandas as pd
from bokeh.models import ColorBar, FixedTicker, HBar, LinearColorMapper, Quad, Range1d
from contourpy import contour_generator
from scipy.ndimage import gaussian_filter, zoom

from starfathom.core.fitting.posterior import credible_levels
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.comparison import Match
from starfathom.dashboard.plots import theme
from starfathom.dashboard.plots.base import Entry, Plot
from starfathom.dashboard.plots.lines import Curve, LinePlot
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH

MODEL = SERIES[0]
# The residual strip lies under the histogram: its centre, its height per σ, and its most σ.
STRIP, PER_SIGMA, CLIPPED = -0.36, 0.055, 5.0
_RANKED = 12


def verdict(match: Match) -> str:
    return "borrowed" if match.borrowed else f"χ²/dof {match.chi2 / match.freedom:.1f}"


class MatchPlot(LinePlot):
    """Heights are in units of the catalogue's fullest bin, so the frame stays still."""

    def __init__(self, name: str) -> None:
        bottom = STRIP - CLIPPED * PER_SIGMA - 0.02
        super().__init__(
            name, y_label="Stars", x_range=Range1d(0, 1), y_range=Range1d(bottom, 1.3), brush="pan"
        )
        self.figure.xaxis.ticker.desired_num_ticks = 4
        self._ticks = {STRIP - 3 * PER_SIGMA: "−3σ", STRIP + 3 * PER_SIGMA: "+3σ", 0: "0"}
        self.figure.yaxis.ticker = FixedTicker(ticks=[*self._ticks, 1])
        bars = Quad(
            left="left",
            right="right",
            top="top",
            bottom=STRIP,
            fill_color="colour",
            line_color=None,
        )
        self.add_layer("residuals", bars, "left", "right", "top", "colour")

    def present(self, match: Match, name: str, x_label: str) -> None:
        (edges,), peak = match.edges, max(match.target.max(), 1)
        steps, ends = np.repeat(edges, 2)[1:-1], edges[[0, -1]]
        guides = [
            Curve(ends, np.full(2, STRIP + k * PER_SIGMA), colour=GHOST, width=1, dash=dash)
            for k, dash in ((-3, "dotted"), (0, "solid"), (3, "dotted"))
        ]
        self.show(
            [
                Curve(steps, np.repeat(match.model, 2) / peak, colour=MODEL, width=1.5, fill=0.3),
                Curve(steps, np.repeat(match.target, 2) / peak),
                *guides,
            ]
        )
        pull = np.clip(np.nan_to_num(match.residual), -CLIPPED, CLIPPED)
        colours = [TRUTH if abs(value) > 3 else GHOST for value in pull]
        self.put(
            "residuals",
            left=edges[:-1],
            right=edges[1:],
            top=STRIP + PER_SIGMA * pull,
            colour=colours,
        )
        self.figure.yaxis.major_label_overrides = self._ticks | {1: f"{peak:,.0f}"}
        self.title(f"{name}: {verdict(match)}", x_label)
        _frame(self.figure.x_range, edges[0], edges[-1])


class KielMatchPlot(Plot):
    """Contours that hold 50% and 90% of each sample, over the residual of each cell."""

    def __init__(self, name: str) -> None:
        ranges = {"x_range": Range1d(1, 0), "y_range": Range1d(1, 0)}
        super().__init__(name, "log Teff (K)", "log g (cgs)", brush="pan", headroom=None, **ranges)
        self.figure.xaxis.ticker.desired_num_ticks = 3
        # Clear at zero, so that it suits both themes.
        opacities = [f"{round(200 * k / 8):02x}" for k in range(9)]
        palette = [MODEL + x for x in opacities[:0:-1]] + [TRUTH + x for x in opacities]
        colours = LinearColorMapper(palette, low=-CLIPPED, high=CLIPPED)
        sides = ("left", "right", "bottom", "top")
        fill = {"field": "residual", "transform": colours}
        cells = Quad(**{side: side for side in sides}, fill_color=fill, line_color=None)
        self.add_layer("residuals", cells, *sides, "residual")
        self.add_lines("contours", "colour", line_color="colour", line_width=1.8)
        bar = ColorBar(
            color_mapper=colours,
            width=8,
            padding=2,
            background_fill_color=None,
            ticker=FixedTicker(ticks=[-3, 0, 3]),
            major_label_overrides={-3: "−3σ", 3: "+3σ"},
            **theme.text("major_label_", 11),
        )
        self.figure.add_layout(bar, "right")

    def present(self, match: Match) -> None:
        x, y = match.edges
        i, j = np.nonzero(np.isfinite(match.residual))
        self.put(
            "residuals",
            left=x[i],
            right=x[i + 1],
            bottom=y[j],
            top=y[j + 1],
            residual=match.residual[i, j],
        )
        lines = [
            (line, colour)
            for counts, colour in ((match.model, MODEL), (match.target, INK))
            for line in _contours(counts, x, y, match.target.sum())
        ]
        self.put(
            "contours",
            xs=[line[:, 0] for line, _ in lines],
            ys=[line[:, 1] for line, _ in lines],
            colour=[colour for _, colour in lines],
        )
        _frame(self.figure.x_range, x[-1], x[0])
        _frame(self.figure.y_range, y[-1], y[0])
        self.legend([])
        self.title(f"Kiel: {verdict(match)}")


def _frame(axis: Range1d, start: float, end: float) -> None:
    """A zoom lasts until the whole range changes."""
    if (axis.reset_start, axis.reset_end) != (start, end):
        axis.update(start=start, end=end, reset_start=start, reset_end=end)


def _contours(counts: Array, x: Array, y: Array, total: float) -> list[Array]:
    if counts.sum() < 0.01 * total:
        return []
    fine = zoom(gaussian_filter(counts, 0.5), 4, order=3, mode="nearest", grid_mode=True).clip(0)
    across, up = (
        np.linspace(e[0], e[-1], 2 * n + 1)[1::2] for e, n in zip((x, y), fine.shape, strict=True)
    )
    trace = contour_generator(across, up, fine.T, line_type="Separate")
    levels = credible_levels(fine, (0.5, 0.9))
    return [np.asarray(line) for level in levels for line in trace.lines(level)]


class RankingPlot(Plot):
    """How far each parameter moves a star's distance, with the largest at the top."""

    def __init__(self, name: str = "ranking") -> None:
        super().__init__(
            name,
            "Change in mean distance (%)",
            brush="pan",
            x_range=Range1d(-1, 1),
            y_range=Range1d(_RANKED - 0.4, -1.6),
        )
        self.legend_columns = 2
        self.figure.yaxis.ticker = FixedTicker(ticks=[])
        bars = HBar(y="y", right="shift", left=0, height=0.36, fill_color="colour", line_color=None)
        self.add_layer("bars", bars, "y", "shift", "colour", "parameter")

    def clear(self, message: str = "") -> None:
        super().clear(message)
        self.figure.yaxis[0].ticker.ticks = []

    def present(self, table: pd.DataFrame) -> None:
        table = table.head(_RANKED)
        place = np.arange(len(table))
        shift = 100 * np.nan_to_num(np.concatenate([table["lower"], table["higher"]]))
        self.put(
            "bars",
            y=np.concatenate([place - 0.18, place + 0.18]),
            shift=shift,
            colour=[SERIES[0]] * len(table) + [SERIES[1]] * len(table),
            parameter=list(table["parameter"]) * 2,
        )
        labels = [
            f"{row.parameter.replace('.density.', '.')} ± {row.sd:g}{' ●' if row.stated else ''}"
            for row in table.itertuples()
        ]
        self.figure.yaxis[0].ticker.ticks = place.tolist()
        self.figure.yaxis.major_label_overrides = dict(enumerate(labels))
        reach = 1.1 * max(np.abs(shift).max(), 0.01)
        _frame(self.figure.x_range, -reach, reach)
        self.legend([Entry("1σ lower", SERIES[0]), Entry("1σ higher", SERIES[1])])

"""A plot of named curves, which serves for pdfs, histograms and diagnostics alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import CustomJS, DataRange1d

from starfathom.core.arrays import Array
from starfathom.dashboard.plots.base import Plot
from starfathom.dashboard.plots.theme import LEGEND_ROW
from starfathom.dashboard.scales import INK


@dataclass(frozen=True)
class Curve:
    x: Array
    y: Array
    label: str = ""  # none: not in the legend
    colour: str = INK
    width: float = 2.0
    dash: str = "solid"
    fill: float = 0.0  # opacity of the area under it


_STYLES = ("label", "colour", "width", "dash")
# Only the browser knows a plot's height, and so what share of it the legend needs.
_MAKE_ROOM = f"""
const rows = Math.ceil(legend.items.length / (legend.ncols == "auto" ? 1 : legend.ncols))
const share = Math.min(0.6, (rows * {LEGEND_ROW} + 8 + headroom) / (plot.inner_height || 300))
plot.y_range.range_padding = 2 * share / (1 - share)
"""


class LinePlot(Plot):
    """Curves that stand on y = 0, with room above them for the legend and `headroom` pixels."""

    def __init__(
        self, name: str, x_label: str = "", y_label: str = "", headroom: int = 0, **options: Any
    ) -> None:
        options.setdefault("x_range", DataRange1d(range_padding=0))
        options.setdefault("y_range", DataRange1d(start=0, range_padding=0.3))
        super().__init__(name, x_label, y_label, **options)
        if isinstance(self.figure.y_range, DataRange1d):
            arguments = {"plot": self.figure, "legend": self.legend, "headroom": headroom}
            make_room = CustomJS(args=arguments, code=_MAKE_ROOM)
            self.figure.js_on_change("inner_height", make_room)
            self.legend.js_on_change("items", make_room)
        areas = self.source("areas", "xs", "ys", "colour", "opacity")
        self.figure.patches(
            "xs", "ys", source=areas, fill_color="colour", fill_alpha="opacity", line_color=None
        )
        # Ink has a renderer of its own, so that a change of theme need not touch the data.
        self._lines = {False: self._layer("curves", "colour"), True: self._layer("ink", INK)}

    def _layer(self, name: str, colour: str) -> Any:
        source = self.source(name, "xs", "ys", *_STYLES)
        return self.figure.multi_line(
            "xs", "ys", source=source, line_color=colour, line_width="width", line_dash="dash"
        )

    def show(self, curves: Sequence[Curve]) -> None:
        filled = [curve for curve in curves if curve.fill and len(curve.x)]
        self.put(
            "areas",
            xs=[np.concatenate([c.x[:1], c.x, c.x[-1:]]) for c in filled],
            ys=[np.concatenate([[0], c.y, [0]]) for c in filled],
            colour=[c.colour if c.colour != INK else "grey" for c in filled],
            opacity=[c.fill for c in filled],
        )
        entries = {}
        for inked, renderer in self._lines.items():
            own = [c for c in curves if (c.colour == INK) == inked and c.width]
            columns = {name: [getattr(c, name) for c in own] for name in _STYLES}
            xs, ys = [c.x for c in own], [c.y for c in own]
            self.put("ink" if inked else "curves", xs=xs, ys=ys, **columns)
            entries |= {c.label: (renderer, row) for row, c in enumerate(own)}
        self.label_legend({c.label: entries[c.label] for c in curves if c.label})
        self.say("")


def histogram(values: Array, edges: Array, total: int | None = None, **style: Any) -> Curve:
    """A density, as steps. `total` is the number of values that would make its area 1."""
    values = values[np.isfinite(values)]
    density = np.histogram(values, edges)[0] / np.diff(edges) / max(total or len(values), 1)
    return Curve(np.repeat(edges, 2)[1:-1], np.repeat(density, 2), **style)


def upright(x: float, top: float, **style: Any) -> Curve:
    return Curve(np.array([x, x]), np.array([0, top]), **style)

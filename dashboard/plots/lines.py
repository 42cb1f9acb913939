"""A plot of named curves, which serves for pdfs, histograms and diagnostics alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import DataRange1d

from starfathom.core.arrays import Array
from starfathom.dashboard.plots.base import Plot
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


class LinePlot(Plot):
    """Curves that stand on y = 0, with room above them for a legend."""

    def __init__(
        self, name: str, x_label: str = "", y_label: str = "", headroom: float = 0.1, **options: Any
    ) -> None:
        options.setdefault("x_range", DataRange1d(range_padding=0))
        options.setdefault("y_range", DataRange1d(start=0, range_padding=2 * headroom))
        super().__init__(name, x_label, y_label, **options)
        areas = self.source("areas", "xs", "ys", "colour", "opacity")
        self._areas = self.figure.patches(
            "xs", "ys", source=areas, fill_color="colour", fill_alpha="opacity", line_color=None
        )
        # Ink has a renderer of its own, so that a change of theme need not touch the data.
        self._lines = {
            inked: self.figure.multi_line(
                "xs", "ys", line_color=INK if inked else "colour", line_width="width", line_dash="dash",
                source=self.source("ink" if inked else "curves", "xs", "ys", "label", "colour", "width", "dash"),
            )
            for inked in (False, True)
        }  # fmt: skip

    def show(self, curves: Sequence[Curve], legend: str = "top_left") -> None:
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
            self.put(
                "ink" if inked else "curves",
                xs=[c.x for c in own], ys=[c.y for c in own], label=[c.label for c in own],
                colour=[c.colour for c in own], width=[c.width for c in own], dash=[c.dash for c in own],
            )  # fmt: skip
            entries |= {c.label: (renderer, row) for row, c in enumerate(own)}
        self.label_legend({c.label: entries[c.label] for c in curves if c.label}, legend)
        self.say("")


def histogram(values: Array, edges: Array, total: int | None = None, **style: Any) -> Curve:
    """A density, as steps. `total` is the number of values that would make its area 1."""
    values = values[np.isfinite(values)]
    density = np.histogram(values, edges)[0] / np.diff(edges) / max(total or len(values), 1)
    return Curve(np.repeat(edges, 2)[1:-1], np.repeat(density, 2), **style)


def upright(x: float, top: float, **style: Any) -> Curve:
    return Curve(np.array([x, x]), np.array([0, top]), **style)

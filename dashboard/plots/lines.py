"""A plot of named curves, which serves for pdfs, histograms and diagnostics alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import DataRange1d, Patches

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.base import SWATCHES, Entry, Plot
from starfathom.dashboard.plots.scales import INK


@dataclass(frozen=True)
class Curve:
    x: Array
    y: Array
    label: str = ""  # none: not in the legend
    colour: str = INK
    width: float = 2.0
    dash: str = "solid"
    fill: float = 0.0  # opacity of the area under it
    swatch: str = ""  # its mark in the legend, if not the one for its dash


_STYLES = ("label", "colour", "width", "dash")
# It gives an empty plot its ranges. A canvas would ignore a width of 0, and draw it.
_BLANK = Curve(np.array([1.0, 10]), np.array([0.0, 1]), colour="#00000000")


class LinePlot(Plot):
    """Curves that stand on y = 0, with room above them for the legend and `headroom` pixels."""

    def __init__(
        self, name: str, x_label: str = "", y_label: str = "", headroom: int = 4, **options: Any
    ) -> None:
        room = None if "y_range" in options else headroom
        options.setdefault("x_range", DataRange1d(range_padding=0))
        options.setdefault("y_range", DataRange1d(start=0, range_padding=0.3))
        super().__init__(name, x_label, y_label, headroom=room, **options)
        areas = Patches(xs="xs", ys="ys", fill_color="colour", fill_alpha="fill", line_color=None)
        self.add_layer("areas", areas, "xs", "ys", "colour", "fill")
        self.add_lines(
            "curves", *_STYLES, line_color="colour", line_width="width", line_dash="dash"
        )
        self.clear()

    def clear(self, message: str = "") -> None:
        super().clear(message)
        self._draw([_BLANK])

    def show(self, curves: Sequence[Curve]) -> None:
        self._draw(curves)
        self.legend(
            [Entry(c.label, c.colour, c.swatch or SWATCHES[c.dash]) for c in curves if c.label]
        )

    def _draw(self, curves: Sequence[Curve]) -> None:
        filled = [curve for curve in curves if curve.fill and len(curve.x)]
        self.put(
            "areas",
            xs=[np.concatenate([c.x[:1], c.x, c.x[-1:]]) for c in filled],
            ys=[np.concatenate([[0], c.y, [0]]) for c in filled],
            colour=[c.colour if c.colour != INK else "grey" for c in filled],
            fill=[c.fill for c in filled],
        )
        lines = [curve for curve in curves if curve.width]
        styles = {name: [getattr(c, name) for c in lines] for name in _STYLES}
        self.put("curves", xs=[c.x for c in lines], ys=[c.y for c in lines], **styles)


def histogram(values: Array, edges: Array, total: int | None = None, **style: Any) -> Curve:
    """A density, as steps. `total` is the number of values that would make its area 1."""
    values = values[np.isfinite(values)]
    density = np.histogram(values, edges)[0] / np.diff(edges) / max(total or len(values), 1)
    return Curve(np.repeat(edges, 2)[1:-1], np.repeat(density, 2), **style)


def upright(x: float, top: float, **style: Any) -> Curve:
    return Curve(np.array([x, x]), np.array([0, top]), **style)

"""Clicks and drags on a plot, turned into stars."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry, Tap

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.base import Plot


class Brush:
    """Knows where each star of a sample is on one plot. `y` is None on a histogram."""

    def __init__(
        self, plot: Plot, on_click: Callable[[int, bool], None], on_drag: Callable[[Array], None]
    ) -> None:
        self._x: Array = np.empty(0)
        self._y: Array | None = None
        self._on_click, self._on_drag = on_click, on_drag
        self._logarithmic = type(plot.figure.x_scale).__name__ == "LogScale"
        plot.figure.on_event(Tap, self._clicked)
        plot.figure.on_event(SelectionGeometry, self._dragged)

    def locate(self, x: Array, y: Array | None = None) -> None:
        self._x, self._y = x, y

    def _clicked(self, event: Any) -> None:
        x, there = self._x, event.x
        if self._logarithmic:
            x, there = np.log(x), np.log(there)
        gaps = [(x, there)] + ([] if self._y is None else [(self._y, event.y)])
        if not np.isfinite(sum(values for values, _ in gaps)).any():
            return
        # Axes are compared by the spread of the stars along them, which is about what is on show.
        squared = sum(
            ((v - at) / (np.ptp(np.nanpercentile(v, [1, 99])) or 1)) ** 2 for v, at in gaps
        )
        self._on_click(int(np.nanargmin(squared)), bool((event.modifiers or {}).get("shift")))

    def _dragged(self, event: Any) -> None:
        shape = event.geometry
        if not event.final or not len(self._x):
            return
        if shape["type"] == "rect":
            low, high = sorted((shape["x0"], shape["x1"]))
            self._on_drag((self._x >= low) & (self._x <= high))
        elif shape["type"] == "poly" and self._y is not None:
            self._on_drag(_inside(self._x, self._y, _listed(shape["x"]), _listed(shape["y"])))


def _listed(values: Any) -> Array:
    return np.array(list(values.values()) if isinstance(values, dict) else values, dtype=float)


def _inside(x: Array, y: Array, corners_x: Array, corners_y: Array) -> Array:
    """A point is in a polygon if a ray from it crosses an odd number of edges."""
    inside = np.zeros(len(x), bool)
    for x0, y0, x1, y1 in zip(
        corners_x, corners_y, np.roll(corners_x, 1), np.roll(corners_y, 1), strict=True
    ):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside

"""Clicks, drags and a resting pointer on a plot, turned into stars."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import CustomJS

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.frame import Plot

_REACH = 14  # pixels, within which a resting pointer names a star
# The server names the star: a browser holds no ids, and of a large sample not even the points.
# The question and the answer travel as the tags of these two callbacks.
_ASK = """
const {x, y, origin: plot} = cb_obj
document.querySelector(".star-name")?.remove()
clearTimeout(window.starfathomHover)
if (cb_obj.event_name !== "mousemove") return void (window.starfathomHover = null)
window.starfathomHover = setTimeout(() => {
  const {x_range: across, y_range: up} = plot
  const question = [x, y, across.start, across.end, up.start, up.end]
  answer.tags = [...question, plot.inner_width, plot.inner_height, Math.random()]
}, 80)
"""
_ANSWER = """
const [text, x, y] = cb_obj.tags, view = cb_context.index.find_one(plot)
document.querySelector(".star-name")?.remove()
if (!view || !window.starfathomHover) return
const box = view.canvas_view.el.getBoundingClientRect(), scale = box.width / view.bbox.width
const tip = Object.assign(document.createElement("div"), {className: "star-name", role: "tooltip"})
tip.textContent = text
tip.style.cssText = `position: fixed; z-index: 3000; pointer-events: none; white-space: pre;
  padding: 3px 7px; border-radius: 4px; font: 13px Roboto, sans-serif; color: #fff;
  background: #1b1b1b; border: 1px solid #fff; transform: translateY(-100%)`
document.body.append(tip)
const left = box.left + scale * view.frame.x_scale.compute(x) + 6
tip.style.left = `${Math.max(0, Math.min(left, innerWidth - tip.offsetWidth))}px`
tip.style.top = `${box.top + scale * view.frame.y_scale.compute(y) - 6}px`
"""


class Brush:
    """Knows where each star of a sample is on one plot. `y` is None on a histogram."""

    def __init__(
        self,
        plot: Plot,
        on_click: Callable[[int, bool], None],
        on_drag: Callable[[Array], None],
        name_of: Callable[[int], str] | None = None,
    ) -> None:
        """With `name_of`, a pointer that rests on a star is told what it gives for that row."""
        self._plot = plot
        self._x: Array = np.empty(0)
        self._y: Array | None = None
        self._on_click, self._on_drag, self._name_of = on_click, on_drag, name_of
        self._answers = count()
        self._listen(plot.figure)
        plot.on_figure.append(self._listen)

    def locate(self, x: Array, y: Array | None = None) -> None:
        self._x, self._y = x, y

    def _listen(self, figure: Any) -> None:
        figure.on_event(Tap, self._clicked)
        figure.on_event(SelectionGeometry, self._dragged)
        if self._name_of:
            self._told = CustomJS(name=f"{figure.name}.told", code="")
            self._told.js_on_change("tags", CustomJS(args={"plot": figure}, code=_ANSWER))
            asked = CustomJS(args={"told": self._told}, code="")
            asked.on_change("tags", self._rested)
            ask = CustomJS(args={"answer": asked}, code=_ASK)
            for event in ("mousemove", "mouseleave", "tap"):
                figure.js_on_event(event, ask)

    def _nearest(self, place: Any, window: Any, size: Any = (1, 1)) -> tuple[int, float] | None:
        """The star nearest to a place, and how far it is, if the window is of this size."""
        chart = self._plot.chart
        if chart is None or not len(self._x):
            return None
        squared = np.zeros(len(self._x))
        for k, (axis, values) in enumerate(((chart.x, self._x), (chart.y, self._y))):
            if values is not None:
                gaps = axis.even(values) - axis.even(place[k])
                squared += (gaps * size[k] / (np.ptp(axis.even(window[k])) or 1)) ** 2
        if not np.isfinite(squared).any():
            return None
        row = int(np.nanargmin(squared))
        return row, float(np.sqrt(squared[row]))

    def _clicked(self, event: Any) -> None:
        chart = self._plot.as_shown()
        if chart and (found := self._nearest((event.x, event.y), chart.window, _shape(chart))):
            self._on_click(found[0], bool((event.modifiers or {}).get("shift")))

    def _rested(self, attr: str, old: Any, new: Any) -> None:
        if self._y is None or self._name_of is None or len(new) < 8:
            return
        found = self._nearest(new[:2], (new[2:4], new[4:6]), new[6:8])
        if found and found[1] <= _REACH:
            row = found[0]
            place = float(self._x[row]), float(self._y[row])
            self._told.tags = [self._name_of(row), *place, next(self._answers)]

    def _dragged(self, event: Any) -> None:
        shape, chart = event.geometry, self._plot.chart
        if not event.final or chart is None or not len(self._x):
            return
        if shape["type"] == "rect":
            low, high = sorted((shape["x0"], shape["x1"]))
            self._on_drag((self._x >= low) & (self._x <= high))
        elif shape["type"] == "poly":
            x, corners_x = chart.x.even(self._x), chart.x.even(_listed(shape["x"]))
            if self._y is None:  # the lasso's width stands for a range
                self._on_drag((x >= np.nanmin(corners_x)) & (x <= np.nanmax(corners_x)))
            else:
                y, corners_y = chart.y.even(self._y), chart.y.even(_listed(shape["y"]))
                self._on_drag(_inside(x, y, corners_x, corners_y))


def _shape(chart: Any) -> tuple[float, float]:
    """About how wide and how tall the frame is."""
    return (np.ptp(chart.window[0]), np.ptp(chart.window[1])) if chart.equal else (1.3, 1.0)


def _listed(values: Any) -> Array:
    return np.array(list(values.values()) if isinstance(values, dict) else values, dtype=float)


def _inside(x: Array, y: Array, corners_x: Array, corners_y: Array) -> Array:
    """A point is in a polygon if a ray from it crosses an odd number of edges."""
    inside = np.zeros(len(x), bool)
    near = (x >= corners_x.min()) & (x <= corners_x.max())
    rows = np.flatnonzero(near & (y >= corners_y.min()) & (y <= corners_y.max()))
    rows = rows[np.argsort(y[rows])]  # so that each edge meets one slice of the stars
    x, y, crossed = x[rows], y[rows], np.zeros(len(rows), bool)
    for x0, y0, x1, y1 in zip(
        corners_x, corners_y, np.roll(corners_x, 1), np.roll(corners_y, 1), strict=True
    ):
        level = slice(*np.searchsorted(y, sorted((y0, y1))))
        if y0 != y1:
            crossed[level] ^= x[level] < x0 + (y[level] - y0) * (x1 - x0) / (y1 - y0)
    inside[rows] = crossed
    return inside

"""Layers that many charts share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from contourpy import contour_generator

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.chart import Area, Curve

NOTHING = np.empty(0)


def steps(edges: Array, heights: Array, **style: Any) -> Curve:
    return Curve(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2).astype(float), **style)


def histogram(values: Array, edges: Array, total: int | None = None, **style: Any) -> Curve:
    """A density, as steps. `total` is the number of values that would make its area 1."""
    values = values[np.isfinite(values)]
    density = np.histogram(values, edges)[0] / np.diff(edges) / max(total or len(values), 1)
    return steps(edges, density, **style)


def upright(x: float, top: float, **style: Any) -> Curve:
    return Curve(np.array([x, x]), np.array([0, top]), **style)


def joined(lines: Iterable[Array], **style: Any) -> Curve:
    """Several [point, 2] lines as one curve."""
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(part for line in lines for part in (gap, line))])[2:]
    return Curve(points[:, 0], points[:, 1], **style)


def band(x: Array, low: Array, high: Array, **style: Any) -> Area:
    return Area(np.append(x, x[::-1]), np.append(low, high[::-1]), **style)


def error_bars(x: Array, y: Array, error: Array, across: bool = False, **style: Any) -> Curve:
    """They are upright, unless they lie `across`."""
    reach = np.outer(error, [-1, 1, np.nan]).ravel()
    x, y = np.repeat(x, 3), np.repeat(y, 3)
    return Curve(x + reach, y, **style) if across else Curve(x, y + reach, **style)


def contour_lines(x: Array, y: Array, heights: Array, levels: Iterable[float]) -> list[Array]:
    """[point, 2] lines at these levels of `heights`, which is [y, x]."""
    trace = contour_generator(x, y, heights, line_type="Separate")
    return [np.asarray(line) for level in levels for line in trace.lines(level)]


def round_edges(values: Array, from_zero: bool = False, bins: int = 50) -> Array:
    """Edges that hold nearly all values, and that stay put through small changes to them."""
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [1, 99]) if len(values) else (0.0, 1.0)
    low = 0.0 if from_zero else low
    step = 2.0 ** np.ceil(np.log2(max(high - low, 1e-6) / 5))
    return np.linspace(step * np.floor(low / step), step * (np.floor(high / step) + 1), bins + 1)

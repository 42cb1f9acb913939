"""Many stars on two axes: as points while they are few, and as an image once they are many."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.chart import (
    Area,
    Axis,
    Cells,
    Chart,
    Curve,
    Entry,
    Points,
    Shades,
    Span,
    Window,
)
from starfathom.dashboard.plots.charts.marks import NOTHING, band
from starfathom.dashboard.plots.scales import BRUSH, INK, SERIES, written

MOST_POINTS = 10_000  # more would only slow the browser
_LOOKS = {100: (7, 0.9), 1000: (5, 0.75), 4000: (4, 0.6), MOST_POINTS: (3, 0.55)}  # size, opacity
RASTER = (240, 180)  # cells across and up
_ENOUGH = 100_000  # stars, for a percentile
_FEW = 300  # stars, among which none is an outlier to be left out of the frame
_BEYOND = 0.25  # of its span: how far past its frame an equal chart is drawn, for a wide screen


@dataclass(frozen=True)
class Colouring:
    """A number for each star, and its colours. With a `key`, the numbers count its entries."""

    values: Array
    shades: Shades
    key: tuple[Entry, ...] = ()

    @classmethod
    def by_value(cls, values: Array, title: str, log: bool = False) -> "Colouring":
        span = framed(Axis(log=log), values, 2, margin=0).span
        assert span is not None
        return cls(
            np.where(values > 0, values, np.nan) if log else values, Shades(title, span, log=log)
        )

    @classmethod
    def by_group(cls, codes: Array, colours: dict[str, str], title: str = "") -> "Colouring":
        palette = list(colours.values()) or [SERIES[0]]
        shades = Shades(title, (-0.5, len(palette) - 0.5), palette, bar=False, groups=[*colours])
        key = tuple(Entry(name, colour, "circle") for name, colour in colours.items())
        return cls(np.asarray(codes, float), shades, key)


def thinned(values: Array, most: int = _ENOUGH) -> Array:
    return values[:: max(-(-len(values) // most), 1)]


def framed(axis: Axis, values: Array, tail: float = 0.2, margin: float = 0.04) -> Axis:
    """With a span that leaves out `tail` per cent at each end, and outlasts small edits."""
    places = axis.even(values)
    places = thinned(places[np.isfinite(places)])
    if not len(places):
        return replace(axis, span=(1.0, 10.0))
    low, high = np.percentile(places, [0, 100] if len(places) < _FEW else [tail, 100 - tail])
    width = high - low
    if width <= 1e-9 * abs(high):
        width = abs(high) or 1.0
        low, high = low - 0.05 * width, high + 0.05 * width
    step = 2.0 ** np.floor(np.log2(width / 12))
    low = step * np.floor((low - margin * width) / step)
    high = step * np.ceil((high + margin * width) / step)
    return replace(axis, span=(float(axis.uneven(low)), float(axis.uneven(high))))


def with_stars(
    chart: Chart,
    x: Array,
    y: Array,
    *,
    colouring: Colouring | None = None,
    ids: Any = None,
    brushed: Array | None = None,
    zoom: Window | None = None,
) -> Chart:
    """The chart, with stars beneath its layers. An axis without a span gets one.

    Of a large sample only the stars in the frame, or in `zoom`, are drawn. If they are still over
    MOST_POINTS they become an image: of their number, or of their mean or commonest colouring.
    """
    axes = [a if a.span else framed(a, values) for a, values in ((chart.x, x), (chart.y, y))]
    chart = chart.with_(x=axes[0], y=axes[1])
    window = zoom or (_widened(chart.window) if chart.equal else chart.window)
    if len(x) > MOST_POINTS:
        rows = np.flatnonzero(_within(x, window[0]) & _within(y, window[1]))
    else:
        rows = np.flatnonzero(np.isfinite(chart.x.even(x) + chart.y.even(y)))
    values = None if colouring is None else colouring.values[rows]
    shades = colouring.shades if colouring else Shades("Stars", (1, 10), log=True, bar=False)
    image = np.full((2, 2), np.nan)
    points = Points(NOTHING, NOTHING, values=None if values is None else NOTHING, layer="stars")
    if len(rows) > MOST_POINTS:
        image = _image(_cells_of(chart, window, x[rows], y[rows]), values, colouring)
        if colouring is None:
            shades = replace(shades, span=(1, count_ceiling(np.nanmax(image))), bar=True)
    else:
        size, opacity = next(look for most, look in _LOOKS.items() if len(rows) <= most)
        names = None if ids is None else _Ids(ids, rows)
        points = Points(x[rows], y[rows], "", SERIES[0], size, "circle", opacity, values, names)
    marked = rows[:0] if brushed is None else thinned(rows[brushed[rows]], MOST_POINTS)
    label = f"{np.count_nonzero(brushed):,} brushed" if brushed is not None and len(marked) else ""
    layers = [
        Cells(image, *(window if len(rows) > MOST_POINTS else chart.window)),
        replace(points, layer="stars"),
        Points(x[marked], y[marked], label, BRUSH, points.size + 2, "ring", layer="brushed"),
    ]
    return chart.with_(
        layers=[*layers, *chart.layers],
        shades=shades,
        key=[*chart.key, *(colouring.key if colouring else ())],
        summary=" ".join(filter(None, (_summary(chart, x[rows], y[rows]), chart.summary))),
    )


def count_ceiling(most: float) -> float:
    """The top of a logarithmic scale of counts: the next half decade."""
    return float(10 ** (np.ceil(2 * np.log10(max(most, 3))) / 2))


def running_median(
    x: Array, y: Array, label: str = "running median", colour: str = INK
) -> list[Area | Curve]:
    """In bins of equal numbers of stars, over a band from the 16th to the 84th percentile."""
    known = thinned(np.flatnonzero(np.isfinite(x) & np.isfinite(y)), 2 * _ENOUGH)
    bins = min(int(np.sqrt(len(known)) / 2), 30)
    along = low = middle = high = NOTHING
    if bins > 1:
        parts = np.array_split(known[np.argsort(x[known], kind="stable")], bins)
        along = np.array([np.median(x[part]) for part in parts])
        low, middle, high = np.transpose([np.percentile(y[part], [16, 50, 84]) for part in parts])
    return [
        band(along, low, high, colour=colour, opacity=0.15),
        Curve(along, middle, label if bins > 1 else "", colour, 2.5, layer="median"),
    ]


@dataclass(frozen=True)
class _Ids:
    """Some of a sample's ids, which are looked up only if a CSV is asked for."""

    ids: Any
    rows: Array

    def __array__(self, *_: Any, **__: Any) -> Array:
        return np.asarray(self.ids.take(self.rows), dtype=object)


def _within(values: Array, span: Span) -> Array:
    return (values >= span[0]) & (values <= span[1])


def _widened(window: Window) -> Window:
    reach = _BEYOND * max(np.ptp(window[0]), np.ptp(window[1]))
    (left, right), (bottom, top) = window
    return (left - reach, right + reach), (bottom - reach, top + reach)


def _cells_of(chart: Chart, window: Window, x: Array, y: Array) -> Array:
    places = []
    for axis, span, values, cells in zip((chart.x, chart.y), window, (x, y), RASTER, strict=True):
        low, high = axis.even(span)
        place = ((axis.even(values) - low) * (cells / (high - low))).astype(np.intp)
        places.append(np.minimum(place, cells - 1))
    return places[1] * RASTER[0] + places[0]


def _image(cells: Array, values: Array | None, colouring: Colouring | None) -> Array:
    size = RASTER[0] * RASTER[1]
    if values is not None:
        cells, values = cells[np.isfinite(values)], values[np.isfinite(values)]
    image = counts = np.bincount(cells, minlength=size).astype(float)
    if values is not None and colouring is not None and colouring.key:
        groups = len(colouring.key)
        votes = np.bincount(cells * groups + values.astype(np.intp), minlength=size * groups)
        image = votes.reshape(size, groups).argmax(axis=1)
    elif values is not None and colouring is not None:
        scale = Axis(log=colouring.shades.log)
        image = scale.uneven(np.bincount(cells, scale.even(values), size) / np.maximum(counts, 1))
    return np.where(counts > 0, image, np.nan).reshape(RASTER[::-1])


def spread_of(values: Array) -> str:
    """The median, and what holds two thirds, in words."""
    values = thinned(values[np.isfinite(values)], MOST_POINTS * 2)
    if not len(values):
        return "no values"
    low, middle, high = (written(x, 3) for x in np.percentile(values, [16, 50, 84]))
    return f"median {middle}, two thirds from {low} to {high}"


def _summary(chart: Chart, x: Array, y: Array) -> str:
    return f"{len(x):,} stars. {chart.x.label}: {spread_of(x)}. {chart.y.label}: {spread_of(y)}."

"""What a plot shows, as plain data.

The page, a notebook, a figure for a paper, its CSV and its text alternative all come from one
`Chart`, so they cannot disagree. Sizes and widths are in a screen's pixels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.scales import INK, VIRIDIS

Span: TypeAlias = tuple[float, float]  # low and high
Window: TypeAlias = tuple[Span, Span]  # of x and y


@dataclass(frozen=True)
class Axis:
    label: str = ""
    span: Span | None = None  # None: that of the layers
    log: bool = False
    flipped: bool = False
    from_zero: bool = False  # curves stand on it, with room above them for the legend
    ticks: Mapping[float, str] | None = None  # None: round numbers
    hidden: bool = False

    def even(self, values: Any) -> Array:
        """Values on a scale that is even along the axis. NaN where they have no place on it."""
        values = np.asarray(values, dtype=float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    def uneven(self, places: Any) -> Array:
        return 10 ** np.asarray(places) if self.log else np.asarray(places)


@dataclass(frozen=True)
class Shades:
    """The colours of a chart's `Cells`, and of its `Points` that have `values`."""

    title: str
    span: Span
    palette: Sequence[str] = VIRIDIS
    log: bool = False
    ticks: Mapping[float, str] | None = None
    bar: bool = True
    groups: Sequence[str] = ()  # what the values 0, 1, 2… stand for, if they are not numbers


# In every layer, `label` puts it in the legend, and `layer` names its data in the browser.
@dataclass(frozen=True)
class Curve:
    """A line, which breaks at each NaN."""

    x: Array
    y: Array
    label: str = ""
    colour: str = INK
    width: float = 2.0
    dash: str = "solid"  # or dashed, or dotted
    fill: float = 0.0  # opacity of the area under it
    swatch: str = ""  # its mark in the legend, if not the one for its dash
    layer: str = "curves"


@dataclass(frozen=True)
class Area:
    """A filled polygon."""

    x: Array
    y: Array
    label: str = ""
    colour: str = INK
    opacity: float = 0.25
    layer: str = "areas"


@dataclass(frozen=True)
class Points:
    x: Array
    y: Array
    label: str = ""
    colour: str = INK
    size: float = 4.0
    marker: str = "circle"  # or square, ring, cross or star
    opacity: float = 1.0
    values: Array | None = None  # they choose each point's colour among the chart's shades
    ids: Any = None  # of stars, for the CSV
    layer: str = "points"


@dataclass(frozen=True)
class Bars:
    left: Array
    right: Array
    bottom: Array
    top: Array
    label: str = ""
    colour: str = INK
    opacity: float = 1.0
    layer: str = "bars"


@dataclass(frozen=True)
class Cells:
    """An image in the chart's shades, whose cells are even along both axes. NaN is clear."""

    values: Array  # [y, x]
    x: Span
    y: Span
    label: str = ""
    layer: str = "cells"


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    align: str = "left"  # or center, or right
    above: bool = False  # it stands on its place, and is otherwise level with it
    colour: str = INK
    bold: bool = True
    layer: str = "labels"


@dataclass(frozen=True)
class Entry:
    """A line of a legend. Its `mark` is a dash, a marker, or `area`."""

    label: str
    colour: str = INK
    mark: str = "solid"


Layer: TypeAlias = Curve | Area | Points | Bars | Cells | Label


@dataclass(frozen=True)
class Chart:
    """One pair of axes. Later layers are drawn over earlier ones."""

    title: str = ""
    x: Axis = Axis()
    y: Axis = Axis()
    layers: Sequence[Layer] = ()
    shades: Shades | None = None
    key: Sequence[Entry] = ()  # more lines of the legend, after those of the layers
    equal: bool = False  # a unit is as long on one axis as on the other
    summary: str = ""  # the main numbers, for those who cannot see it; by default, the layers'
    hint: str = ""  # what the mouse can do; only a screen shows it
    numbers: Mapping[str, Any] | None = None  # the CSV's columns, if the layers' would mislead
    stands_for: "Chart | Sheet | None" = None  # what a download draws instead

    def with_(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def zoomed(self, window: Window | None) -> Self:
        if window is None:
            return self
        x, y = replace(self.x, span=window[0]), replace(self.y, span=window[1])
        inner = self.stands_for
        whole = inner.zoomed(window) if isinstance(inner, Chart) else inner
        return replace(self, x=x, y=y, stands_for=whole)

    @property
    def legend(self) -> list[Entry]:
        labelled = [layer for layer in self.layers if getattr(layer, "label", "")]
        return [*dict.fromkeys(map(entry_of, labelled)), *self.key]

    @property
    def window(self) -> Window:
        """The span of each axis, worked out from the layers where it is not given."""
        return self._span(self.x, 0), self._span(self.y, 1)

    def _span(self, axis: Axis, side: int) -> Span:
        if axis.span is not None:
            return axis.span
        places = axis.even(np.concatenate([[], *(places_of(x)[side] for x in self.layers)]))
        places = places[np.isfinite(places)]
        low, high = (places.min(), places.max()) if len(places) else (0.0, 1.0)
        if axis.from_zero:
            named = any(isinstance(layer, Label) for layer in self.layers)
            return 0.0, float(high * (1.15 if named else 1.05)) or 1.0
        snug = (side == 0 and self.y.from_zero) or any(isinstance(x, Cells) for x in self.layers)
        margin = 0.5 if high == low else 0 if snug else 0.05 * (high - low)
        return float(axis.uneven(low - margin)), float(axis.uneven(high + margin))


@dataclass(frozen=True)
class Sheet:
    """Several charts as one figure, row by row. None leaves a gap."""

    title: str
    charts: Sequence[Chart | None]
    columns: int
    shared: bool = False  # each column shares its x axis, and each row its y axis


Drawing: TypeAlias = Chart | Sheet


def entry_of(layer: Any) -> Entry:
    if isinstance(layer, Curve):
        return Entry(layer.label, layer.colour, layer.swatch or layer.dash)
    mark = layer.marker if isinstance(layer, Points) else "area"
    return Entry(layer.label, getattr(layer, "colour", INK), mark)


def places_of(layer: Layer) -> tuple[Array, Array]:
    """The x and y of every point or corner."""
    if isinstance(layer, Bars):
        return np.append(layer.left, layer.right), np.append(layer.bottom, layer.top)
    return np.ravel(layer.x), np.ravel(layer.y)


def cell_edges(cells: Cells, chart: Chart) -> tuple[Array, Array]:
    rows, columns = cells.values.shape
    (left, right), (low, high) = chart.x.even(cells.x), chart.y.even(cells.y)
    return (
        chart.x.uneven(np.linspace(left, right, columns + 1)),
        chart.y.uneven(np.linspace(low, high, rows + 1)),
    )


def charts_of(drawing: Drawing) -> list[Chart]:
    return [drawing] if isinstance(drawing, Chart) else [x for x in drawing.charts if x]

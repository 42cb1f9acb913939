"""A chart that follows a slider: its layers are Bokeh glyphs, whose data change in place."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
from bokeh import models

from starfathom.dashboard.plots.chart import Area, Bars, Cells, Chart, Curve, Label, Layer, Points
from starfathom.dashboard.plots.frame import Plot, label_style
from starfathom.dashboard.plots.scales import INK
from starfathom.dashboard.plots.theme import plain, text

_FILLED = {"fill_color": "colour", "fill_alpha": "opacity", "line_color": None}
_GLYPHS: dict[type, Callable[[], Any]] = {
    Curve: lambda: models.MultiLine(
        xs="xs", ys="ys", line_color="colour", line_width="width", line_dash="dash"
    ),
    Area: lambda: models.Patches(xs="xs", ys="ys", **_FILLED),
    Bars: lambda: models.Quad(left="left", right="right", bottom="bottom", top="top", **_FILLED),
    Points: lambda: models.Scatter(x="x", y="y"),
    Cells: lambda: models.Image(image="values", x="x", y="y", dw="dx", dh="dy"),
}
_FRAME = "frame"  # the layer whose corners the ranges of an `equal` chart hold


class LivePlot(Plot):
    """Layers of one name share a glyph, but for points and cells, which are then numbered."""

    def renderer(self, layer: str) -> Any:
        return self._renderers[layer]

    def _build(self, chart: Chart) -> None:
        super()._build(chart)
        self._renderers: dict[str, Any] = {}
        self._sources: dict[str, Any] = {}
        self._styles: dict[str, dict[str, Any]] = {}

    def _draw_layers(self, chart: Chart) -> None:
        groups = _grouped(chart)
        new = [name for name in groups if name not in self._sources]
        for name in new:
            self._add(name, groups[name][0])
        for name, layers in groups.items():
            self.put(self._sources[name], **_columns(layers))
            if isinstance(layers[0], Points | Cells):
                self._restyle(name, self._style(layers[0]))
        for name in self._sources.keys() - groups.keys():
            self.put(self._sources[name])
            if name in self._renderers and isinstance(self._renderers[name].glyph, models.Image):
                self._renderers[name].visible = False
        if new:
            self._stack(list(groups))

    def _add(self, name: str, like: Layer) -> None:
        source = self._sources[name] = self.source(name, *_columns([like]))
        if isinstance(like, Label):
            place = {"y_offset": 4} if like.above else {"text_baseline": "middle"}
            style = label_style(text("", 13, "bold" if like.bold else "normal"))
            self.figure.add_layout(
                models.LabelSet(
                    x="x", y="y", text="text", text_align="align", source=source, **place, **style
                )
            )
            return
        renderer = self._renderers[name] = models.GlyphRenderer(
            data_source=source,
            glyph=_GLYPHS[type(like)](),
            nonselection_glyph=None,
            muted_glyph=None,
        )
        if name == _FRAME:
            self.figure.x_range.renderers = self.figure.y_range.renderers = [renderer]

    def _stack(self, order: Sequence[str]) -> None:
        """Put new layers just over the one that the chart has before them."""
        stack, place = list(self.figure.renderers), 0
        for renderer in (self._renderers[name] for name in order if name in self._renderers):
            if renderer not in stack:
                stack.insert(place, renderer)
            place = stack.index(renderer) + 1
        self.figure.renderers = stack

    def _style(self, layer: Points | Cells) -> dict[str, Any]:
        if isinstance(layer, Cells):
            return {"color_mapper": self.mapper}
        colour: Any = self.ink if layer.colour == INK else layer.colour
        if layer.values is not None:
            colour = {"field": "values", "transform": self.mapper}
        hollow = layer.marker in ("ring", "cross")
        return {
            "marker": {"ring": "circle", "cross": "x"}.get(layer.marker, layer.marker),
            "size": layer.size,
            "fill_color": None if hollow else colour,
            "fill_alpha": layer.opacity,
            "line_color": colour if hollow else self.ink if layer.marker == "star" else None,
            "line_width": layer.size / 4 if hollow else 1,
        }

    def _restyle(self, name: str, style: dict[str, Any]) -> None:
        renderer = self._renderers[name]
        renderer.visible = True
        if style != self._styles.get(name):
            self._styles[name] = style
            renderer.glyph.update(**style)


def _grouped(chart: Chart) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for layer in _parts(chart):
        name = layer.layer
        if isinstance(layer, Points | Cells) and name in groups:
            name = next(f"{name}{k}" for k in count(2) if f"{name}{k}" not in groups)
        groups.setdefault(name, []).append(layer)
    return groups


def _parts(chart: Chart) -> Iterator[Layer]:
    """The layers, with the area under each curve as one of its own."""
    if chart.equal:
        x, y = map(np.array, chart.window)
        yield Curve(x, y, colour="#00000000", layer=_FRAME)
    for layer in chart.layers:
        if isinstance(layer, Curve) and layer.fill and len(layer.x):
            x = np.concatenate([layer.x[:1], layer.x, layer.x[-1:]])
            colour = "grey" if layer.colour == INK else layer.colour
            yield Area(x, np.concatenate([[0], layer.y, [0]]), "", colour, layer.fill)
        if not isinstance(layer, Curve) or layer.width:
            yield layer


def _columns(layers: Sequence[Any]) -> dict[str, Any]:
    def each(*names: str) -> dict[str, list[Any]]:
        return {name: [getattr(layer, name) for layer in layers] for name in names}

    def numbers(values: Any) -> Any:
        return np.asarray(values, dtype=float)

    first = layers[0]
    if isinstance(first, Curve | Area):
        styles = ("label", "width", "dash") if isinstance(first, Curve) else ("opacity",)
        places = {f"{axis}s": [numbers(getattr(x, axis)) for x in layers] for axis in "xy"}
        return places | each("colour", *styles)
    if isinstance(first, Bars):
        sides = each("left", "right", "bottom", "top")
        styles_of = {
            name: [getattr(x, name) for x in layers for _ in x.left]
            for name in ("colour", "opacity")
        }
        return {name: numbers(np.concatenate(x)) for name, x in sides.items()} | styles_of
    if isinstance(first, Label):
        return each("x", "y", "align", "colour") | {"text": [plain(x.text) for x in layers]}
    if isinstance(first, Cells):
        (left, right), (bottom, top) = first.x, first.y
        corner = {"x": [left], "y": [bottom], "dx": [right - left], "dy": [top - bottom]}
        return {"values": [numbers(first.values)], **corner}
    shaded = {} if first.values is None else {"values": numbers(first.values)}
    return {"x": numbers(first.x), "y": numbers(first.y), **shaded}

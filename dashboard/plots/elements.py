"""A drawing as HoloViews objects, styled for both Bokeh and Matplotlib.

Importing HoloViews takes over a second, so other modules import this one on first use.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np

from starfathom.dashboard.plots import theme
from starfathom.dashboard.plots.chart import (
    Area,
    Axis,
    Bars,
    Cells,
    Chart,
    Curve,
    Drawing,
    Entry,
    Label,
    Points,
    Shades,
    Sheet,
    cell_edges,
)
from starfathom.dashboard.plots.scales import INK, round_ticks

BACKENDS = ("bokeh", "matplotlib")
POINTS_PER_PIXEL = 0.55  # in print, lines and markers are finer than on a screen
MARKERS = {"circle": "o", "square": "s", "ring": "o", "cross": "x", "star": "*"}  # Matplotlib's
Styles = dict[str, dict[str, Any]]  # by backend
_MODULES = {"bokeh": "holoviews.plotting.bokeh", "matplotlib": "holoviews.plotting.mpl"}
_MOST_VECTORS = 2000  # points; more are one image within a PDF or an SVG
_NOWHERE = np.array([np.nan])
# HoloViews numbers the options of all its objects in one table, which it does not guard.
_numbering = threading.Lock()


def load(backends: Sequence[str] = BACKENDS) -> None:
    for backend in backends:
        import_module(_MODULES[backend])


def holoviews_of(drawing: Drawing, backends: Sequence[str] = BACKENDS) -> Any:
    """An Overlay of a chart, or a Layout of a sheet."""
    load(backends)
    if isinstance(drawing, Chart):
        inner = drawing.stands_for
        return holoviews_of(inner, backends) if inner else _whole(drawing, backends)
    parts = [
        _whole(chart, backends, _in_sheet(drawing, number)) if chart else hv.Empty()
        for number, chart in enumerate(drawing.charts)
    ]
    while isinstance(parts[-1], hv.Empty):
        parts.pop()
    styles: Styles = {
        "bokeh": {"shared_axes": False},
        "matplotlib": {"shared_axes": False, "sublabel_format": "", "hspace": 0.4, "vspace": 0.3},
    }
    return _styled(hv.Layout(parts).cols(drawing.columns), styles, backends)


def elements_of(chart: Chart, backends: Sequence[str], ink: str = INK) -> list[tuple[str, Any]]:
    """Each layer's name and its element, with nothing said of the axes."""
    return [
        (name, _styled(element, styles, backends))
        for name, _, element, styles in _parts(chart, ink, backends)
    ]


def literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _in_sheet(sheet: Sheet, number: int) -> Styles:
    """What a panel has in place of a lone chart's size and legend. Shared axes are shown once."""
    if not sheet.shared:
        return {"bokeh": {"frame_width": 340, "legend_position": "bottom", "legend_cols": 3}}
    row, column = divmod(number, sheet.columns)
    axes = {
        "xaxis": "bottom" if row == sheet.columns - 1 else "bare",
        "yaxis": "left" if column == 0 and row else "bare",
    }
    margins = {"plot.min_border_top": 24, "plot.min_border_left": 10 if column else 64}
    size = {"frame_width": 130, "frame_height": 130, "backend_opts": margins}
    return {"bokeh": axes | size | {"fontsize": {"title": 9}}, "matplotlib": axes | {"aspect": 1}}


def _whole(chart: Chart, backends: Sequence[str], placed: Styles | None = None) -> Any:
    placed = {backend: dict((placed or {}).get(backend, {})) for backend in BACKENDS}
    legend = {"legend_position": "right", "legend_cols": 0}
    beside = {name: placed["bokeh"].pop(name, usual) for name, usual in legend.items()}
    frame = _frame(chart, placed["bokeh"].pop("frame_width", 430))
    frame = {backend: frame[backend] | placed[backend] for backend in BACKENDS}
    elements, named = [], set()
    keyed = chart.with_(layers=[*chart.layers, *map(_sample_of, chart.key)] or [_sample_of(None)])
    for _, label, element, styles in _parts(keyed, INK, backends):
        # Every element says how the axes are, so that they outlast composing it with others.
        for backend in backends:
            if not isinstance(element, hv.Text):
                styles[backend] = frame[backend] | styles[backend]
                styles[backend]["show_legend"] = bool(label) and label not in named
        element = _styled(element, styles, backends)
        elements.append(element.relabel(_as_label(label)) if label else element)
        named.add(label)
    shown = {"show_legend": bool(chart.legend)}
    styles = {
        "bokeh": frame["bokeh"] | shown | beside,
        "matplotlib": frame["matplotlib"] | shown | {"legend_position": "best"},
    }
    return _styled(hv.Overlay(elements), styles, backends)


def _as_label(text: str) -> str:
    """One text for both backends' legends: Matplotlib would hide it after an underscore."""
    text = text.replace("$", "\N{FULLWIDTH DOLLAR SIGN}") if text.count("$") > 1 else text
    return f" {text}" if text.startswith("_") else text


def _styled(element: Any, styles: Styles, backends: Sequence[str]) -> Any:
    with _numbering:
        for backend in backends:
            element = element.opts(backend=backend, **styles[backend])
    return element


def _sample_of(entry: Entry | None) -> Curve | Points:
    """A layer with nothing in it, which only the legend shows."""
    if entry is None:
        return Curve(_NOWHERE, _NOWHERE)
    if entry.mark in ("solid", "dashed", "dotted"):
        return Curve(_NOWHERE, _NOWHERE, entry.label, entry.colour, dash=entry.mark)
    marker = entry.mark if entry.mark in MARKERS else "square"
    return Points(_NOWHERE, _NOWHERE, entry.label, entry.colour, 8, marker)


def _frame(chart: Chart, width: int) -> Styles:
    def options(as_text: Callable[[str], str], fixed_logs: bool) -> dict[str, Any]:
        found: dict[str, Any] = {
            "title": as_text(chart.title).replace("{", "{{").replace("}", "}}")
        }
        for side, axis, span in zip("xy", (chart.x, chart.y), chart.window, strict=True):
            found |= {
                f"{side}label": as_text(axis.label),
                f"{side}lim": tuple(map(float, span)),
                f"log{side}": axis.log,
                f"invert_{side}axis": axis.flipped,
            }
            rounded = round_ticks(*span, True) if axis.log and fixed_logs else None
            if ticks := axis.ticks or rounded:
                found[f"{side}ticks"] = [(place, as_text(text)) for place, text in ticks.items()]
        return found

    def plain_logs(plot: Any, _: Any) -> None:
        # Bokeh warns of a fixed size that is only the frame's. With no size, Panel stretches it.
        plot.state.update(sizing_mode=None, width_policy="min", height_policy="min")
        for models, axis in ((plot.state.xaxis, chart.x), (plot.state.yaxis, chart.y)):
            if axis.log and axis.ticks is None:
                theme.number_plainly(models)

    def no_minor_labels(plot: Any, _: Any) -> None:
        plot.handles["axis"].tick_params(which="minor", labelbottom=False, labelleft=False)

    (left, right), (bottom, top) = chart.window
    shape = (right - left) / (top - bottom) if chart.equal else 1.4
    width = min(width, round(1.3 * width * shape))
    size = {"frame_width": width, "frame_height": round(width / shape)}
    return {
        "bokeh": options(theme.plain, False) | size | {"hooks": [plain_logs]},
        "matplotlib": options(literal, True) | {"aspect": shape, "hooks": [no_minor_labels]},
    }


def _parts(chart: Chart, ink: str, backends: Sequence[str]) -> Iterator[Any]:
    """The name, label, element and styles of each layer."""
    axes = [_dimension("x", chart.x), _dimension("y", chart.y)]
    for layer in chart.layers:
        colour = getattr(layer, "colour", INK)
        colour = ink if colour == INK else colour
        if isinstance(layer, Label):
            yield layer.layer, "", *_text(layer, colour)
        elif isinstance(layer, Curve):
            if layer.fill:
                area = hv.Area((layer.x, layer.y), *axes)
                fill = _filled("grey" if layer.colour == INK else colour, layer.fill)
                yield "areas", "" if layer.width else layer.label, area, fill
            if layer.width:
                line = hv.Curve((layer.x, layer.y), *axes)
                yield layer.layer, layer.label, line, _stroked(layer, colour)
        elif isinstance(layer, Area):
            polygon = hv.Polygons([{"x": layer.x, "y": layer.y}] if len(layer.x) else [], axes)
            yield layer.layer, layer.label, polygon, _filled(colour, layer.opacity)
        elif isinstance(layer, Bars):
            corners = layer.left, layer.bottom, layer.right, layer.top
            bars = hv.Rectangles(corners, [*axes, "x_end", "y_end"])
            yield layer.layer, layer.label, bars, _filled(colour, layer.opacity)
        elif isinstance(layer, Points):
            yield layer.layer, layer.label, *_points(layer, chart, axes, colour, ink)
        elif np.isfinite(layer.values).any():
            yield layer.layer, "", *_cells(layer, chart, axes, "matplotlib" in backends)


def _dimension(name: str, axis: Axis) -> Any:
    # HoloViews looks dimensions up by label too, so a column named x must not label the y axis.
    return hv.Dimension(name, label=f"{axis.label} " if len(axis.label) < 6 else axis.label)


def _stroked(curve: Curve, colour: str) -> Styles:
    width = curve.width * POINTS_PER_PIXEL
    return {
        "bokeh": {"color": colour, "line_width": curve.width, "line_dash": curve.dash},
        "matplotlib": {"color": colour, "linewidth": width, "linestyle": curve.dash},
    }


def _filled(colour: str, opacity: float) -> Styles:
    return {
        "bokeh": {"fill_color": colour, "fill_alpha": opacity, "line_alpha": 0},
        "matplotlib": {"facecolor": colour, "alpha": opacity, "linewidth": 0},
    }


def _text(label: Label, colour: str) -> tuple[Any, Styles]:
    upright, weight = "bottom" if label.above else "center", "bold" if label.bold else "normal"
    words = _as_label(label.text)
    element = hv.Text(label.x, label.y, words, 7, label.align, upright)
    return element, {
        "bokeh": {"text_color": colour, "text_font_style": weight, "text_font_size": "13px"},
        "matplotlib": {"color": colour, "weight": weight},
    }


def _points(
    points: Points, chart: Chart, axes: list[Any], colour: str, ink: str
) -> tuple[Any, Styles]:
    hollow, starred = points.marker in ("ring", "cross"), points.marker == "star"
    size = points.size * POINTS_PER_PIXEL * (1.4 if starred else 1)
    on_screen: dict[str, Any] = {
        "marker": {"ring": "circle", "cross": "x"}.get(points.marker, points.marker),
        "size": points.size,
        "color": colour,
        "fill_alpha": 0 if hollow else points.opacity,
        "line_alpha": float(hollow or starred),
        "line_width": points.size / 4 if hollow else 1,
    }
    in_print: dict[str, Any] = {
        "marker": MARKERS[points.marker],
        "s": size**2,
        "color": "none" if points.marker == "ring" else colour,
        "alpha": None if hollow else points.opacity,
        "linewidth": size / 5 if hollow else 0.5 if starred else 0,
    }
    if starred:
        on_screen["line_color"] = in_print["edgecolors"] = ink
    if points.marker == "ring":
        in_print["edgecolors"] = colour
    if len(points.x) > _MOST_VECTORS:
        in_print["hooks"] = [_as_image]
    if points.values is None or chart.shades is None:
        return hv.Points((points.x, points.y), axes), {"bokeh": on_screen, "matplotlib": in_print}
    shaded = _shaded(chart.shades)
    return hv.Points((points.x, points.y, points.values), axes, ["value"]), {
        "bokeh": on_screen | shaded["bokeh"] | {"color": "value"},
        "matplotlib": in_print | shaded["matplotlib"] | {"color": "value"},
    }


def _cells(cells: Cells, chart: Chart, axes: list[Any], in_print: bool) -> tuple[Any, Styles]:
    assert chart.shades is not None
    styles = _shaded(chart.shades)
    if in_print and (chart.x.log or chart.y.log):  # Matplotlib would stretch an image unevenly
        styles["matplotlib"]["hooks"] = [_as_image]
        styles["bokeh"]["line_alpha"] = 0
        return hv.QuadMesh((*cell_edges(cells, chart), cells.values), axes, ["value"]), styles
    (left, right), (bottom, top) = cells.x, cells.y
    bounds = left, bottom, right, top
    return hv.Image(cells.values[::-1], axes, ["value"], bounds=bounds), styles


def _shaded(shades: Shades) -> Styles:
    ticks = shades.ticks or round_ticks(*shades.span, shades.log)
    common = {
        "cmap": list(shades.palette),
        "clim": tuple(map(float, shades.span)),
        "cnorm": "log" if shades.log else "linear",
        "colorbar": shades.bar,
        "clipping_colors": {"NaN": (0, 0, 0, 0)},
    }
    on_screen = {
        "clabel": theme.plain(shades.title),
        "cticks": [(place, theme.plain(text)) for place, text in ticks.items()],
    }
    in_print = {
        "clabel": literal(shades.title),
        "cbar_ticks": [(place, literal(text)) for place, text in ticks.items()],
        "cbar_extend": "neither",
    }
    return {"bokeh": common | on_screen, "matplotlib": common | in_print}


def _as_image(plot: Any, _: Any) -> None:
    plot.handles["artist"].set_rasterized(True)

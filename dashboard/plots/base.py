"""What all plots share: their tools, their layers and legend, and how their data are replaced."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import field, value
from bokeh.plotting import figure

from starfathom.dashboard.plots import theme
from starfathom.dashboard.plots.scales import INK
from starfathom.dashboard.plots.theme import LEGEND_ROW

SWATCHES = {"solid": "▬", "dashed": "- -", "dotted": "····"}
_NO_TITLE = "\u00a0"  # keeps a title's room, so that the frame does not move when one comes
_LEGEND_COLUMN = 104  # pixels
_PLAIN_NUMBERS = """
return Number(tick.toPrecision(4)).toLocaleString("en", {maximumFractionDigits: 6})
"""
# On a logarithmic axis: whole decades if there are many, and round numbers between them if not.
_LOG_TICKS = """
const {start, end} = cb_data
const [low, high] = [Math.min(start, end), Math.max(start, end)]
if (!(low > 0 && high > low && Number.isFinite(high))) return []
const decades = Math.log10(high / low), ticks = []
if (decades < 0.75) {
  const rough = (high - low) / 5, unit = 10 ** Math.floor(Math.log10(rough))
  const step = unit * [1, 2, 5, 10].find((k) => k * unit >= rough)
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step)
  return ticks
}
for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++)
  for (const k of decades > 3.2 ? [1] : decades > 1.7 ? [1, 3] : [1, 2, 5])
    ticks.push(k * 10 ** power)
return ticks.filter((tick) => tick >= low && tick <= high)
"""
# Only the browser knows a plot's height: where its top is, and what share the legend needs.
_PLACE_LEGEND = f"""
const height = plot.inner_height || 300
legend.setv({{y: {{value: height}}}}, {{sync: false}})
if (headroom === null) return
const depth = {LEGEND_ROW} / 2 - Math.min(0, ...legend.source.data.dy)
const share = Math.min(0.6, (depth + headroom) / height)
plot.y_range.setv({{range_padding: 2 * share / (1 - share)}}, {{sync: false}})
"""


@dataclass(frozen=True)
class Entry:
    """A line of a legend."""

    label: str
    colour: str = INK
    swatch: str = SWATCHES["solid"]


class Plot:
    """`name` finds the figure, and `<name>.<layer>` each of its data sources.

    Every Bokeh model costs both server and browser, and so does any change to which models there
    are. So a plot has few, and all that changes is data: even the legend is a layer of labels.
    """

    legend_columns = 1
    legend_left = 6  # pixels

    def __init__(
        self,
        name: str,
        x_label: str = "",
        y_label: str = "",
        brush: str = "",
        headroom: int | None = None,
        **options: Any,
    ) -> None:
        """With `headroom`, the y range leaves the legend, and that many pixels more, free."""
        self.name = name
        self._sources: dict[str, models.ColumnDataSource] = {}
        drag = _drag_tool(brush)
        self.figure = figure(
            name=name,
            title=_NO_TITLE,
            x_axis_label=x_label,
            y_axis_label=y_label,
            tools=[drag, models.WheelZoomTool(), models.ResetTool(), models.SaveTool()],
            active_drag=drag,
            toolbar_location="above",
            toolbar_inner=True,
            sizing_mode="stretch_both",
            min_border_right=14,
            **options,
        )
        theme.style(self.figure)
        # If the browser's ranges came back to the server, they would be fixed ones the next time
        # that the plot is shown.
        for model in (self.figure, self.figure.x_range, self.figure.y_range, self.figure.toolbar):
            model.syncable = False
        for axis, side in ((self.figure.xaxis, "x"), (self.figure.yaxis, "y")):
            if options.get(f"{side}_axis_type") == "log":
                axis.formatter = models.CustomJSTickFormatter(code=_PLAIN_NUMBERS)
                axis.ticker = models.CustomJSTicker(major_code=_LOG_TICKS, minor_code="return []")
        self.figure.js_on_change("tags", models.CustomJS(code="cb_obj.reset.emit()"))

        legend = models.LabelSet(
            source=self.source("legend", "text", "colour", "dx", "dy"),
            text="text",
            x=0,
            y=200,
            x_units="screen",
            y_units="screen",
            x_offset="dx",
            y_offset="dy",
            text_baseline="middle",
            **_label_style(theme.text() | {"text_color": field("colour")}),
        )
        self.figure.add_layout(legend)
        arguments = {"plot": self.figure, "legend": legend, "headroom": headroom}
        place = models.CustomJS(args=arguments, code=_PLACE_LEGEND)
        self.figure.js_on_change("inner_height", place)
        self.figure.js_on_event("reset", place)
        legend.source.js_on_change("data", place)

    def source(self, layer: str, *columns: str) -> models.ColumnDataSource:
        data: dict[str, list[Any]] = {column: [] for column in columns}
        self._sources[layer] = models.ColumnDataSource(data, name=f"{self.name}.{layer}")
        return self._sources[layer]

    def add_layer(self, layer: str, glyph: Any, *columns: str) -> Any:
        """A glyph with a source of its own. Gives its renderer."""
        return self.figure.add_glyph(
            self.source(layer, *columns), glyph, nonselection_glyph=None, muted_glyph=None
        )

    def add_points(self, layer: str, *columns: str, **style: Any) -> Any:
        return self.add_layer(layer, models.Scatter(x="x", y="y", **style), "x", "y", *columns)

    def add_lines(self, layer: str, *columns: str, **style: Any) -> Any:
        glyph = models.MultiLine(xs="xs", ys="ys", **style)
        return self.add_layer(layer, glyph, "xs", "ys", *columns)

    def add_labels(self, layer: str, *columns: str, **style: Any) -> None:
        source = self.source(layer, "x", "y", "text", *columns)
        self.figure.add_layout(
            models.LabelSet(x="x", y="y", text="text", source=source, **_label_style(style))
        )

    def put(self, layer: str, **columns: Any) -> None:
        """Replace a layer's data, or with no columns empty it. Unchanged data are not sent."""
        source = self._sources[layer]
        if "colour" in columns:
            ink = self.figure.title.text_color
            columns["colour"] = [ink if colour == INK else colour for colour in columns["colour"]]
        data = {name: _compact(columns.get(name, [])) for name in source.data}
        if not all(_same(source.data[name], data[name]) for name in data):
            source.data = data

    def clear(self, message: str = "") -> None:
        """Empty the plot, and say why."""
        for layer in self._sources:
            self.put(layer)
        self.legend([Entry(line, swatch="") for line in message.splitlines()], columns=1)

    def title(self, text: str, x_label: str | None = None, y_label: str | None = None) -> None:
        self.figure.title.text = plain(text) or _NO_TITLE
        if x_label is not None:
            self.figure.xaxis.axis_label = x_label
        if y_label is not None:
            self.figure.yaxis.axis_label = y_label

    def unzoom_for(self, subject: object) -> None:
        """A zoom lasts through edits, and ends when the plot turns to another subject."""
        self.figure.tags = [repr(subject)]

    def legend(self, entries: Sequence[Entry], columns: int = 0) -> None:
        cells = []
        for number, entry in enumerate(entries):
            row, column = divmod(number, columns or self.legend_columns)
            x, y = self.legend_left + column * _LEGEND_COLUMN, -3 - (row + 0.5) * LEGEND_ROW
            cells += [(entry.swatch, entry.colour, x, y), (plain(entry.label), INK, x + 21, y)]
        names = ("text", "colour", "dx", "dy")
        self.put("legend", **{name: [cell[k] for cell in cells] for k, name in enumerate(names)})


def plain(text: str) -> str:
    """Bokeh reads text between these marks as TeX, and a user's text must stay text."""
    return text.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")


def _drag_tool(brush: str) -> Any:
    if brush == "lasso":
        return models.LassoSelectTool(renderers=[], continuous=False)
    if brush == "range":
        return models.BoxSelectTool(renderers=[], dimensions="width")
    return models.PanTool() if brush == "pan" else models.BoxZoomTool()


def _label_style(style: dict[str, Any]) -> dict[str, Any]:
    return style | {"text_font": value(style["text_font"])}  # bare text would name a column


def _compact(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values.astype(np.float32) if values.dtype.kind == "f" else values.tolist()
    return [_compact(item) if isinstance(item, np.ndarray) else item for item in values]


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return isinstance(old, np.ndarray) and old.tobytes() == new.tobytes()
    if isinstance(new, list):
        return len(old) == len(new) and all(_same(a, b) for a, b in zip(old, new, strict=True))
    return not isinstance(old, np.ndarray | list) and bool(old == new)

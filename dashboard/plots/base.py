"""What all plots share: their look, their tools, and how their data are replaced."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import (
    BoxSelectTool,
    BoxZoomTool,
    ColumnDataSource,
    CustomJS,
    CustomJSTicker,
    CustomJSTickFormatter,
    Label,
    LabelSet,
    LassoSelectTool,
    LegendItem,
    PanTool,
    ResetTool,
    SaveTool,
    WheelZoomTool,
)
from bokeh.plotting import figure

from starfathom.dashboard.plots import theme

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
  const rough = (high - low) / 6, unit = 10 ** Math.floor(Math.log10(rough))
  const step = unit * [1, 2, 5, 10].find((k) => k * unit >= rough)
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step)
  return ticks
}
for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++)
  for (const k of decades > 3.2 ? [1] : decades > 1.7 ? [1, 3] : [1, 2, 5])
    ticks.push(k * 10 ** power)
return ticks.filter((tick) => tick >= low && tick <= high)
"""


class Plot:
    """`name` finds the figure, and `<name>.<layer>` each of its data sources."""

    def __init__(
        self, name: str, x_label: str = "", y_label: str = "", brush: str = "", **options: Any
    ) -> None:
        self.name = name
        self._sources: dict[str, ColumnDataSource] = {}
        zoom = BoxZoomTool()
        drag = {
            "": zoom,
            "lasso": LassoSelectTool(renderers=[], continuous=False),
            "range": BoxSelectTool(renderers=[], dimensions="width"),
        }[brush]
        tools = [
            *dict.fromkeys([drag, zoom]),
            PanTool(),
            WheelZoomTool(),
            ResetTool(),
            SaveTool(filename=name),
        ]
        self.figure = figure(
            name=name, title="", x_axis_label=x_label, y_axis_label=y_label, tools=tools,
            active_drag=drag, toolbar_location="above", toolbar_inner=True,
            sizing_mode="stretch_both", min_border_right=14, **options,
        )  # fmt: skip
        theme.style(self.figure)
        for axis, side in ((self.figure.xaxis, "x"), (self.figure.yaxis, "y")):
            if options.get(f"{side}_axis_type") == "log":
                axis.formatter = CustomJSTickFormatter(code=_PLAIN_NUMBERS)
                axis.ticker = CustomJSTicker(major_code=_LOG_TICKS, minor_code="return []")
        self._message = Label(x=20, y=40, x_units="screen", y_units="screen", **theme.text())
        self.figure.add_layout(self._message)
        self.figure.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))
        self.legend = theme.legend()
        self.figure.add_layout(self.legend)
        self._legend_items: list[Any] = []
        # An empty plot needs something to set its ranges by.
        self._blank = ColumnDataSource({"x": [1, 10]})
        self.blank = self.figure.scatter("x", "x", source=self._blank, size=0, color=None)

    def source(self, layer: str, *columns: str) -> ColumnDataSource:
        data: dict[str, list[Any]] = {column: [] for column in columns}
        self._sources[layer] = ColumnDataSource(data, name=f"{self.name}.{layer}")
        return self._sources[layer]

    def add_labels(self, layer: str, *columns: str, **style: Any) -> None:
        """A layer of texts at places, with the columns `x`, `y`, `text` and any others."""
        source = self.source(layer, "x", "y", "text", *columns)
        style["text_font"] = {"value": style["text_font"]}  # bare text would name a column
        self.figure.add_layout(LabelSet(x="x", y="y", text="text", source=source, **style))

    def put(self, layer: str, **columns: Any) -> None:
        """Replace a layer's data, or with no columns empty it. Unchanged data are not sent."""
        source = self._sources[layer]
        data = {name: _compact(columns.get(name, [])) for name in source.data}
        if not all(_same(source.data[name], data[name]) for name in data):
            source.data = data
            empty = not any(len(next(iter(s.data.values()))) for s in self._sources.values())
            if empty != bool(self._blank.data["x"]):
                self._blank.data = {"x": [1, 10] * empty}

    def clear(self, message: str = "") -> None:
        for layer in self._sources:
            self.put(layer)
        self.label_legend({})
        self.say(message)

    def say(self, message: str) -> None:
        self._message.text = message

    def title(self, text: str, x_label: str | None = None, y_label: str | None = None) -> None:
        self.figure.title.text = plain(text)
        if x_label is not None:
            self.figure.xaxis.axis_label = x_label
        if y_label is not None:
            self.figure.yaxis.axis_label = y_label

    def unzoom_for(self, subject: object) -> None:
        """A zoom lasts through edits, and ends when the plot turns to another subject."""
        self.figure.tags = [repr(subject)]

    def label_legend(self, entries: Mapping[str, tuple[Any, int]]) -> None:
        """Each entry is a renderer, and which of its rows to show. Items are reused, not remade."""
        while len(self._legend_items) < len(entries):
            self._legend_items.append(LegendItem())
        items = self._legend_items[: len(entries)]
        for item, (label, (renderer, row)) in zip(items, entries.items(), strict=True):
            item.update(label={"value": plain(label) + "\u2002"}, renderers=[renderer], index=row)
        self.legend.items = items


def plain(text: str) -> str:
    """Bokeh reads text between these marks as TeX, and a user's text must stay text."""
    return text.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")


def _compact(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values.astype(np.float32) if values.dtype.kind == "f" else values.tolist()
    return [_compact(value) if isinstance(value, np.ndarray) else value for value in values]


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return isinstance(old, np.ndarray) and old.tobytes() == new.tobytes()
    if isinstance(new, list):
        return len(old) == len(new) and all(_same(a, b) for a, b in zip(old, new, strict=True))
    return not isinstance(old, np.ndarray | list) and bool(old == new)

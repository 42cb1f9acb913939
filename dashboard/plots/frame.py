"""What surrounds a chart's layers on the page: axes, title, legend, colour bar and tools."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import field, value
from bokeh.core.serialization import Serializable, Serializer
from bokeh.events import RangesUpdate, Reset
from bokeh.plotting import figure

from starfathom.dashboard.plots import theme
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Entry, Layer, Shades, Window
from starfathom.dashboard.plots.scales import INK, round_ticks
from starfathom.dashboard.plots.theme import LEGEND_ROW, plain

_SWATCHES = {
    "": "",
    "solid": "▬",
    "dashed": "- -",
    "dotted": "····",
    "area": "■",
    "circle": "●",
    "square": "■",
    "ring": "○",
    "cross": "✖",
    "star": "★",
}
_MOST_INLINE = 1000  # numbers
_NO_TITLE = "\u00a0"  # keeps a title's room, so that the frame does not move when one comes
# It gives an empty plot its ranges. A canvas would ignore a width of 0, and draw it.
_BLANK = Curve(np.array([1.0, 10]), np.array([1.0, 10]), colour="#00000000")
# Only the browser knows a plot's size: where its top is, how many columns of the legend fit, and
# what share of the height they need. Each entry is two labels, its swatch and its text. A legend
# that has no room made for it, and may have columns, is packed into lines to hide the least.
_PLACE_LEGEND = f"""
const size = (name) => (plot.properties[name].is_unset ? 0 : plot[name])
const [width, height] = [size("inner_width") || 400, size("inner_height") || 300]
const {{text, dx, dy}} = legend.source.data
const pen = (window.starfathomPen ??= new OffscreenCanvas(1, 1).getContext("2d"))
pen.font = `${{legend.text_font_size.value}} ${{legend.text_font.value}}`
const widths = text.map((words) => 32 + pen.measureText(words).width)
const step = Math.max(32, ...widths)
const across = text[0] === "" ? 1 : Math.max(1, Math.min(columns, Math.floor(width / step)))
const left = side === "right" ? Math.max(6, width - across * step) : 6
const packed = headroom === null && columns > 1 && text[0] !== ""
for (let k = 0, x = left, line = 0; k < text.length; k += 2) {{
  if (k && (packed ? x + widths[k + 1] > width + 8 : (k / 2) % across === 0)) {{
    x = left
    line += 1
  }}
  dx[k] = x
  dx[k + 1] = x + 21
  dy[k] = dy[k + 1] = -3 - (line + 0.5) * {LEGEND_ROW}
  x += packed ? widths[k + 1] : step
}}
legend.setv({{y: {{value: height}}}}, {{sync: false}})
legend.source.change.emit()
if (headroom === null) return
const depth = {LEGEND_ROW} / 2 - Math.min(0, ...dy)
const share = Math.min(0.6, (depth + headroom) / height)
plot.y_range.setv({{range_padding: 2 * share / (1 - share)}}, {{sync: false}})
"""
# A plot that left the screen may come back without its zoom, and the server must learn of that.
_TELL_ZOOM = """
if (cb_obj.toolbar.tags.length)
  setTimeout(() => cb_context.index.find_one(cb_obj)?.trigger_ranges_update_event(), 100)
"""


class Plot:
    """A chart on the page. `name` finds its figure, and `<name>.<layer>` each data source.

    Every Bokeh model costs both server and browser, and so does any change to which models there
    are. So a plot has few, and all that changes is data: even the legend is a layer of labels.
    The figure is made anew only if an axis, or the scale of its colours, changes its kind.

    `blank` has the axes to start with, and any layers that are worth making in advance. `drag` is
    `zoom`, `pan`, `lasso` or `range`. `headroom` is in pixels, under the legend of a `from_zero`
    axis.
    """

    def __init__(
        self,
        name: str,
        blank: Chart | None = None,
        drag: str = "zoom",
        headroom: int = 4,
        legend_columns: int = 1,
        legend_side: str = "left",
        tick_count: int = 5,
    ) -> None:
        self.name, self._drag, self._tick_count = name, drag, tick_count
        self._placing = {"headroom": headroom, "columns": legend_columns, "side": legend_side}
        self.chart: Chart | None = None  # None while the plot is empty
        self.message = ""  # why it is
        self.zoom: Window | None = None
        # Both are called with each later figure: when it is made, and when it is whole. Bokeh is
        # deaf to listeners that come after it is shown, and a notebook sends it at that moment.
        self.on_figure: list[Callable[[Any], None]] = []
        self.on_ready: list[Callable[[Any], object]] = []
        self.on_draw: list[Callable[[], None]] = []
        self.on_zoom: list[Callable[[], None]] = []
        self.subject: object = None
        self._turns = 0
        self._axes = blank = blank or Chart()
        self._build(blank)
        self._draw_layers(self._prepared(blank))
        self.clear()

    def draw(self, chart: Chart, subject: object = None) -> None:
        """A zoom lasts through edits, and ends when the plot turns to another `subject`."""
        if is_new := self._kind(chart) != self._kind(self._axes):
            dark = self.ink != INK
            self._build(chart)
            theme.follow_theme(self.figure, dark)
            for listener in self.on_figure:
                listener(self.figure)
        turned, self.subject = subject != self.subject, subject
        if turned:
            self._set_zoom(None)
        self.chart, self._axes, self.message = chart, chart, ""
        self._draw_layers(self._prepared(chart))
        self._set_legend(chart.legend)
        self._set_title(": ".join(filter(None, (chart.title, chart.hint))))
        if turned:
            self._turns += 1
            self.figure.tags = [self._turns]
        for waiter in self.on_ready if is_new else ():
            waiter(self.figure)
        for follower in self.on_draw:
            follower()

    def clear(self, message: str = "") -> None:
        """Empty the plot, and say why."""
        self.chart, self.message = None, message
        self._draw_layers(self._axes.with_(layers=self._blank_layers()))
        self._set_legend([Entry(line, mark="") for line in message.splitlines()])
        self._set_title("")
        for listener in self.on_draw:
            listener()

    @property
    def ink(self) -> str:
        return self.figure.title.text_color

    def as_shown(self) -> Chart | None:
        return self.chart and self.chart.zoomed(self.zoom)

    def source(self, layer: str, *columns: str) -> Any:
        return models.ColumnDataSource({x: [] for x in columns}, name=f"{self.name}.{layer}")

    def _draw_layers(self, chart: Chart) -> None:
        raise TypeError("Plot is a base class: choose LivePlot or HoloPlot.")

    def _blank_layers(self) -> Sequence[Layer]:
        return [_BLANK] if self._follows(self._axes.x) or self._follows(self._axes.y) else []

    def _follows(self, axis: Axis) -> bool:
        """Whether the browser finds the axis's range, which spares a message at each change."""
        return axis.span is None

    def _kind(self, chart: Chart) -> object:
        axes = [
            (x.log, x.flipped, x.from_zero, x.hidden, x.ticks is None, self._follows(x))
            for x in (chart.x, chart.y)
        ]
        return axes, chart.equal, chart.shades and chart.shades.log

    def _range(self, axis: Axis, chart: Chart, across: bool) -> Any:
        if not chart.equal and not self._follows(axis):
            return models.Range1d(1, 10)
        if axis.from_zero:
            return models.DataRange1d(start=0, range_padding=0.3)
        snug = chart.equal or (across and chart.y.from_zero)
        return models.DataRange1d(range_padding=0 if snug else 0.1, flipped=axis.flipped)

    def _build(self, chart: Chart) -> None:
        drag = _drag_tool(self._drag)
        tools = [drag, models.WheelZoomTool(), models.ResetTool()]
        if self._drag in ("lasso", "range"):
            tools[1:1] = [models.BoxZoomTool(match_aspect=chart.equal)]
        self.figure = figure(
            name=self.name,
            title=_NO_TITLE,
            x_range=self._range(chart.x, chart, True),
            y_range=self._range(chart.y, chart, False),
            x_axis_type="log" if chart.x.log else "linear",
            y_axis_type="log" if chart.y.log else "linear",
            match_aspect=chart.equal,
            tools=tools,
            active_drag=drag,
            toolbar_location="above",
            toolbar_inner=True,
            sizing_mode="stretch_both",
            min_border_right=14,
        )
        theme.style(self.figure)
        # If the browser's ranges came back to the server, they would be fixed ones the next time
        # that the plot is shown.
        for model in (self.figure, self.figure.x_range, self.figure.y_range, self.figure.toolbar):
            model.syncable = False
        for model, axis in zip(self.figure.axis, (chart.x, chart.y), strict=True):
            model.visible = not axis.hidden
            if axis.ticks is not None:
                model.ticker = models.FixedTicker()
                continue
            model.major_label_policy = models.NoOverlap(min_distance=4 if axis is chart.x else 0)
            if axis.log:
                theme.number_plainly(model)
            else:
                model.ticker.desired_num_ticks = self._tick_count
        self.figure.js_on_change("tags", models.CustomJS(code="cb_obj.reset.emit()"))
        self.figure.js_on_change("inner_height", models.CustomJS(code=_TELL_ZOOM))
        self.figure.on_event(RangesUpdate, self._zoomed)
        self.figure.on_event(Reset, self._was_reset)
        self.zoom = None
        self.mapper: Any = None
        if chart.shades:
            kind = models.LogColorMapper if chart.shades.log else models.LinearColorMapper
            self.mapper = kind(nan_color=(0, 0, 0, 0))
            self._bar = theme.colour_bar(self.mapper)
            self.figure.add_layout(self._bar, "right")
        self._add_legend(chart)

    def _add_legend(self, chart: Chart) -> None:
        self._legend = models.LabelSet(
            source=self.source("legend", "text", "colour", "dx", "dy"),
            text="text",
            x=0,
            y=200,
            x_units="screen",
            y_units="screen",
            x_offset="dx",
            y_offset="dy",
            text_baseline="middle",
            **label_style(theme.text()),
        )
        self._legend.source.syncable = False
        self.figure.add_layout(self._legend)
        arguments = {"plot": self.figure, "legend": self._legend, **self._placing}
        if not (chart.y.from_zero and self._follows(chart.y)):
            arguments["headroom"] = None
        place = models.CustomJS(args=arguments, code=_PLACE_LEGEND)
        for name in ("inner_height", "inner_width"):
            self.figure.js_on_change(name, place)
        self.figure.js_on_event("reset", place)
        self._legend.source.js_on_change("data", place)

    def _prepared(self, chart: Chart) -> Chart:
        """Bring the axes and the colour bar up to date."""
        for model, axis in zip(self.figure.axis, (chart.x, chart.y), strict=True):
            model.axis_label = plain(axis.label)
            if axis.ticks is not None:
                _set_ticks(model, axis.ticks)
        self._set_ranges(chart)
        if chart.shades:
            self._set_shades(chart.shades)
        return chart

    def _set_ranges(self, chart: Chart) -> None:
        ranges = self.figure.x_range, self.figure.y_range
        for side, (model, axis) in enumerate(zip(ranges, (chart.x, chart.y), strict=True)):
            if isinstance(model, models.Range1d):
                low, high = map(float, axis.span or chart.window[side])
                start, end = (high, low) if axis.flipped else (low, high)
                model.update(reset_start=start, reset_end=end)
                if self.zoom is None:
                    model.update(start=start, end=end)

    def _set_shades(self, shades: Shades) -> None:
        self.mapper.update(palette=list(shades.palette), low=shades.span[0], high=shades.span[1])
        self._bar.visible = shades.bar
        if shades.bar:
            self._bar.title = plain(shades.title)
            _set_ticks(self._bar, shades.ticks or round_ticks(*shades.span, shades.log))

    def _set_title(self, text: str) -> None:
        self.figure.title.text = plain(text) or _NO_TITLE

    def _set_legend(self, entries: Sequence[Entry]) -> None:
        texts = [text for x in entries for text in (_SWATCHES[x.mark], plain(x.label))]
        colours = [colour for x in entries for colour in (_swatch_colour(x), INK)]
        unplaced = [0.0] * len(texts)
        self.put(self._legend.source, text=texts, colour=colours, dx=unplaced, dy=unplaced)

    def put(self, source: Any, **columns: Any) -> None:
        """Replace a source's data, or with no columns empty it. Unchanged data are not sent."""
        if "colour" in columns:
            columns["colour"] = [self.ink if x == INK else x for x in columns["colour"]]
        data = {name: _compact(columns.get(name, [])) for name in columns or source.data}
        if not all(_same(source.data.get(name, ()), data[name]) for name in data):
            source.data = data

    def _zoomed(self, event: Any) -> None:
        ends = np.sort(np.array([[event.x0, event.x1], [event.y0, event.y1]], dtype=float))
        if self.chart is None or not (np.diff(ends) > 0).all() or not np.isfinite(ends).all():
            return
        slack = []
        for axis, span, seen in zip(
            (self.chart.x, self.chart.y), self.chart.window, ends, strict=True
        ):
            whole = axis.even(span)
            slack.append((axis.even(seen) - whole) * [-1, 1] / np.ptp(whole))
        is_whole = np.min(slack) > -0.02 and np.max(slack, axis=1).min() < 0.02
        (left, right), (bottom, top) = ends.tolist()
        self._tell_of_zoom(None if is_whole else ((left, right), (bottom, top)))

    def _was_reset(self, event: Any) -> None:
        self._tell_of_zoom(None)

    def _tell_of_zoom(self, window: Window | None) -> None:
        if window != self.zoom:
            self._set_zoom(window)
            self._set_ranges(self._axes)
            for listener in self.on_zoom:
                listener()

    def _set_zoom(self, window: Window | None) -> None:
        self.zoom = window
        self.figure.toolbar.tags = ["zoomed"] if window else []


def label_style(style: dict[str, Any]) -> dict[str, Any]:
    """Bare text would name a column."""
    return style | {"text_font": value(style["text_font"]), "text_color": field("colour")}


def _swatch_colour(entry: Entry) -> str:
    return INK if entry.mark == "star" else entry.colour  # a swatch has no outline to help it


def _set_ticks(model: Any, ticks: Any) -> None:
    model.ticker.ticks = sorted(map(float, ticks))
    model.major_label_overrides = {float(place): plain(text) for place, text in ticks.items()}


def _drag_tool(drag: str) -> Any:
    if drag == "lasso":
        return models.LassoSelectTool(renderers=[], continuous=False)
    if drag == "range":
        return models.BoxSelectTool(renderers=[], dimensions="width")
    return models.PanTool() if drag == "pan" else models.BoxZoomTool()


class _Inline(np.ndarray, Serializable):
    """An array that goes within its message. Bokeh would send two more frames for each one."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(self.view(np.ndarray))


def _compact(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        if values.dtype.kind != "f":
            return values.tolist()
        return values.astype(np.float32).view(
            _Inline if values.size <= _MOST_INLINE else np.ndarray
        )
    return [_compact(item) if isinstance(item, np.ndarray) else item for item in values]


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return isinstance(old, np.ndarray) and old.tobytes() == new.tobytes()
    if isinstance(new, list):
        return len(old) == len(new) and all(_same(a, b) for a, b in zip(old, new, strict=True))
    return not isinstance(old, np.ndarray | list) and bool(old == new)

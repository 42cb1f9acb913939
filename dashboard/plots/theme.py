"""How plots look: compact, legible on a projector, and light or dark."""

from typing import Any

from bokeh import models
from bokeh.themes import Theme

from starfathom.dashboard.plots.scales import CHALK, INK

# Naming a model here keeps the page's own, roomier theme from restyling it.
STYLED_HERE = Theme(json={"attrs": {name: {} for name in ("Axis", "Title", "ColorBar")}})
LEGEND_ROW = 16  # pixels
_FONT = "Roboto, Helvetica, Arial, sans-serif"
# It would otherwise veil the legend, and take the clicks along the whole top of the plot.
_CLEAR_TOOLBAR = """
:host(.bk-inner) { background: none !important; pointer-events: none !important; }
:host(.bk-inner) > * { pointer-events: all; }
"""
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
_COLOURS = (
    "line_color",
    "fill_color",
    "text_color",
    "axis_line_color",
    "major_tick_line_color",
    "major_label_text_color",
    "axis_label_text_color",
    "title_text_color",
)


def text(prefix: str = "", size: int = 13, style: str = "normal") -> dict[str, str]:
    """The properties of one kind of text."""
    values = {"color": INK, "font": _FONT, "font_size": f"{size}px", "font_style": style}
    return {f"{prefix}text_{name}": value for name, value in values.items()}


def style(figure: Any) -> None:
    figure.toolbar.logo, figure.toolbar.autohide = None, True
    figure.toolbar.stylesheets = [_CLEAR_TOOLBAR]
    figure.center = [model for model in figure.center if model not in figure.grid]
    figure.title.update(standoff=4, **text(size=14, style="bold"))
    for axis in figure.axis:
        axis.update(
            axis_line_color=INK,
            major_tick_line_color=INK,
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
            major_label_standoff=3,
            axis_label_standoff=2,
            **text("major_label_", 12),
            **text("axis_label_"),
        )


def number_plainly(axis: Any) -> None:
    """Give a logarithmic axis round numbers, in place of powers of ten."""
    axis.formatter = models.CustomJSTickFormatter(code=_PLAIN_NUMBERS)
    axis.ticker = models.CustomJSTicker(major_code=_LOG_TICKS, minor_code="return []")


def colour_bar(mapper: Any) -> Any:
    return models.ColorBar(
        color_mapper=mapper,
        width=8,
        padding=6,
        background_fill_color=None,
        ticker=models.FixedTicker(),
        **text("title_", 12),
        **text("major_label_", 11),
    )


def plain(text: str) -> str:
    """Bokeh reads text between these marks as TeX, and a user's text must stay text."""
    return text.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")


def follow_theme(figure: Any, dark: bool) -> None:
    """Swap ink for chalk, or back."""
    old, new = (INK, CHALK) if dark else (CHALK, INK)
    glyphs = [renderer.glyph for renderer in figure.renderers]
    for model in (*glyphs, figure.title, *figure.center, *figure.axis, *figure.right):
        for name in set(_COLOURS).intersection(model.properties()):
            if getattr(model, name) == old:
                setattr(model, name, new)
    sources = [renderer.data_source for renderer in figure.renderers]
    for source in (
        *sources,
        *(model.source for model in figure.center if "source" in model.properties()),
    ):
        if old in source.data.get("colour", ()):
            source.data["colour"] = [new if c == old else c for c in source.data["colour"]]

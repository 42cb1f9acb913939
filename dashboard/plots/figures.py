"""A drawing as a file: a figure for a paper, a page of its own, or its numbers."""

import io
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from starfathom.core.catalogue.output.write import as_bytes
from starfathom.core.support.errors import InputError
from starfathom.core.support.quiet import quietly
from starfathom.dashboard.plots.chart import Chart, Drawing, Entry, Sheet, charts_of
from starfathom.dashboard.plots.scales import round_ticks
from starfathom.dashboard.plots.words import numbers_of

FIGURE_FORMATS = ("pdf", "svg", "png", "html", "csv")
WIDTHS = {1: 88 / 25.4, 2: 180 / 25.4}  # inches, of a journal's one column and of its two
DPI = 300
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "pdf.fonttype": 42,  # text stays text, in a form that journals accept
    "svg.fonttype": "none",
    "svg.hashsalt": "starfathom",
    "savefig.bbox": "standard",
    "text.usetex": False,
}
_LEGEND_ROW, _LETTER, _SWATCH = 0.145, 0.058, 0.42  # inches
_matplotlib = threading.Lock()  # its settings are global


def figure_file(drawing: Drawing, format: str, columns: int = 1) -> bytes:
    """`columns` is the width, in those of a journal."""
    if format not in FIGURE_FORMATS or columns not in WIDTHS:
        raise InputError(f"A figure is {', '.join(FIGURE_FORMATS)}, and 1 or 2 columns wide.")
    if format == "csv":
        return as_bytes(numbers_of(drawing))
    if isinstance(drawing, Chart) and drawing.stands_for:
        drawing = drawing.stands_for
    return _page(drawing) if format == "html" else _printed(drawing, format, WIDTHS[columns])


def _page(drawing: Drawing) -> bytes:
    import holoviews as hv
    from bokeh.embed import file_html
    from bokeh.resources import Resources

    from starfathom.dashboard.plots.elements import holoviews_of

    figure = hv.render(holoviews_of(drawing, ["bokeh"]), backend="bokeh")
    return file_html(figure, Resources("inline"), drawing.title or "Starfathom").encode()


@quietly()  # Matplotlib warns of each letter of an id that its font lacks
def _printed(drawing: Drawing, format: str, width: float) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    sheet = drawing if isinstance(drawing, Sheet) else Sheet("", [drawing], 1)
    across = sheet.columns if sheet.shared or width > WIDTHS[1] else 1
    rows = -(-len(sheet.charts) // across)
    entries = list(dict.fromkeys(x for chart in charts_of(sheet) for x in chart.legend))
    widest = _SWATCH + _LETTER * max((len(entry.label) for entry in entries), default=0)
    legend_columns = max(1, min(len(entries), int(width / widest)))
    panel = width / across
    height = rows * panel * (1 if sheet.shared else 0.8 if panel < WIDTHS[2] else 0.56)
    height += _LEGEND_ROW * -(-len(entries) // legend_columns)
    file = io.BytesIO()
    with _matplotlib, matplotlib.rc_context(_STYLE):
        figure = Figure((width, height), DPI, layout="constrained")
        grid = figure.add_gridspec(rows, across)
        for number, chart in enumerate(sheet.charts):
            if chart:
                row, column = divmod(number, across)
                axes = figure.add_subplot(grid[row, column])
                _draw(chart, axes)
                if sheet.shared:
                    _label_outside(axes, row == rows - 1, column == 0 and not chart.y.hidden)
        if entries:
            _add_legend(figure, entries, legend_columns)
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
        figure.savefig(file, format=format, dpi=DPI, metadata=undated.get(format))
    return file.getvalue()


def _draw(chart: Chart, axes: Any) -> None:
    """HoloViews draws it. The colour bar is placed here, where the layout can leave it room."""
    import holoviews as hv
    import matplotlib
    from matplotlib import colors
    from matplotlib.cm import ScalarMappable

    from starfathom.dashboard.plots.elements import holoviews_of, literal

    shades, interactive = chart.shades, matplotlib.is_interactive()
    barless = chart.with_(shades=shades and replace(shades, bar=False))
    overlay = holoviews_of(barless, ["matplotlib"])
    hv.Store.renderers["matplotlib"].get_plot(overlay, fig=axes.figure, axis=axes)
    matplotlib.interactive(interactive)  # HoloViews switches it off, in a notebook too
    if legend := axes.get_legend():
        legend.remove()
    axes.set_aspect("equal" if chart.equal else "auto", adjustable="box")
    axes.spines[:].set_visible(True)
    axes.set_title(literal(chart.title), wrap=True)
    if chart.y.hidden or chart.y.ticks == {}:
        axes.set_yticks([])
    if shades and shades.bar:
        scale = (colors.LogNorm if shades.log else colors.Normalize)(*shades.span)
        palette = ScalarMappable(scale, colors.ListedColormap(list(shades.palette)))
        bar = axes.figure.colorbar(palette, ax=axes, pad=0.02, aspect=28)
        ticks = shades.ticks or round_ticks(*shades.span, shades.log)
        bar.set_ticks(list(ticks), labels=[literal(text) for text in ticks.values()])
        bar.minorticks_off()
        bar.set_label(literal(shades.title))


def _label_outside(axes: Any, below: bool, beside: bool) -> None:
    axes.tick_params(labelbottom=below, labelleft=beside, labelsize=6)
    axes.set_xlabel(axes.get_xlabel() if below else "", fontsize=7)
    axes.set_ylabel(axes.get_ylabel() if beside else "", fontsize=7)
    axes.title.set_fontsize(7)


def _add_legend(figure: Any, entries: Sequence[Entry], columns: int) -> None:
    """Below the axes, where it hides nothing."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    from starfathom.dashboard.plots.elements import MARKERS, literal

    def handle(entry: Entry) -> Any:
        if entry.mark == "area":
            return Patch(color=entry.colour, alpha=0.6, linewidth=0)
        if entry.mark not in MARKERS:
            return Line2D(
                [], [], color=entry.colour, linestyle=cast(Any, entry.mark), linewidth=1.2
            )
        face = "none" if entry.mark == "ring" else entry.colour
        edge = "black" if entry.mark == "star" else entry.colour
        style: Any = {"markerfacecolor": face, "markeredgecolor": edge, "markeredgewidth": 0.8}
        size = 7 if entry.mark == "star" else 4
        return Line2D([], [], lw=0, marker=MARKERS[entry.mark], ms=size, **style)

    labels = [f" {literal(entry.label)}" for entry in entries]  # none may start with an underscore
    figure.legend(
        list(map(handle, entries)),
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.2,
        labelspacing=0.3,
    )

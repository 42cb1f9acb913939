"""What goes with every plot on the page: its text alternative, and its downloads."""

import asyncio
import base64
import logging
from importlib.resources import files
from typing import Any, ClassVar

import panel as pn
import param

from starfathom.core.support.errors import InputError
from starfathom.dashboard.plots.figures import figure_file
from starfathom.dashboard.plots.frame import Plot
from starfathom.dashboard.plots.words import text_alternative
from starfathom.dashboard.runtime import workers
from starfathom.dashboard.widgets.component import PlainComponent

_PAGE = files("starfathom.assets") / "page"
_CORNER = {"position": "absolute", "top": "0", "right": "0", "z-index": "5"}
log = logging.getLogger("starfathom")


class PlotMenu(PlainComponent):
    """A button in a plot's corner. Before it, unseen, stands the plot in words."""

    words = param.String(doc="The text alternative")
    plot_name = param.String()

    _esm = (_PAGE / "plot_card.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [(_PAGE / "plot_card.css").read_text(encoding="utf-8")]

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot_name=plot.name, styles=_CORNER, margin=0)
        self._plot = plot
        plot.on_draw.append(self._describe)
        self._describe()

    def _describe(self) -> None:
        chart, message = self._plot.chart, " ".join(self._plot.message.split())
        self.words = text_alternative(chart) if chart else f"An empty plot. {message}".strip()

    def _handle_msg(self, message: dict[str, Any]) -> None:
        chart, format = self._plot.as_shown(), message["format"]

        def make() -> dict[str, str]:
            if chart is None:
                raise InputError("This plot has nothing in it yet.")
            content = base64.b64encode(figure_file(chart, format, message["columns"])).decode()
            return {"name": f"{self._plot.name}.{format}", "content": content}

        async def answer() -> None:
            try:
                self._send_msg(await asyncio.wrap_future(workers.submit("extra", make)))
            except Exception as error:  # the menu must not wait for ever
                if not isinstance(error, InputError):
                    log.exception("The page could not draw a figure.")
                self._send_msg({"problem": str(error)})

        pn.state.execute(answer)


def plot_parts(plot: Plot) -> tuple[Any, PlotMenu]:
    """The pane that shows a plot, and its menu."""
    pane = pn.pane.Bokeh(plot.figure, sizing_mode="stretch_both", margin=0)
    plot.on_ready.append(lambda figure: pane.param.update(object=figure))
    return pane, PlotMenu(plot)

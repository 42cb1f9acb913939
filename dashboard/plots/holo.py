"""A chart on the page whose layers HoloViews draws."""

from collections.abc import Sequence
from typing import Any

from bokeh.document import Document

from starfathom.dashboard.plots.chart import Axis, Chart, Layer
from starfathom.dashboard.plots.frame import Plot

_ON_SCREEN = ("bokeh",)


def load_holoviews() -> None:
    """Call it on a worker, so that the first drawing does not hold up the event loop."""
    from starfathom.dashboard.plots.elements import load

    load(_ON_SCREEN)


class HoloPlot(Plot):
    """HoloViews makes and updates the glyphs, and they stand in the frame that all plots share."""

    def _build(self, chart: Chart) -> None:
        super()._build(chart)
        self._structure: object = None
        self._overlay: Any = None
        self._plot: Any = None

    def _follows(self, axis: Axis) -> bool:
        return axis.from_zero and axis.span is None

    def _blank_layers(self) -> Sequence[Layer]:
        return []

    def _draw_layers(self, chart: Chart) -> None:
        if not chart.layers:
            self.figure.renderers, self._structure = [], None
            return
        import holoviews as hv

        from starfathom.dashboard.plots.elements import elements_of, load

        load(_ON_SCREEN)
        named = elements_of(chart, _ON_SCREEN, self.ink)
        self._overlay = hv.Overlay([x.relabel(f"Layer{k}") for k, (_, x) in enumerate(named)])
        structure = [(name, type(x), len(x.vdims)) for name, x in named]
        if structure == self._structure:
            self._plot.refresh()
            return
        # It has no stream, which HoloViews would keep, and this plot with it, for ever.
        live = hv.DynamicMap(hv.Callable(lambda: self._overlay, memoize=False))
        renderer = hv.Store.renderers["bokeh"]
        self._structure, self._plot = structure, renderer.get_plot(live, doc=Document())
        renderers = list(self._plot.state.renderers)
        for (name, _), drawn in zip(named, renderers, strict=True):
            drawn.data_source.name = f"{self.name}.{name}"
        self.figure.renderers = renderers

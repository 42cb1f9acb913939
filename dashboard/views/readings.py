"""Live views of measurements against their fitted values: of one star, and of the sample."""

import numpy as np

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.readings import Reading, by_wavelength, sample_readings, star_readings
from starfathom.core.support.markup import rounded, with_error
from starfathom.core.values import observables
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts import readings as charts
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import axis_label
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.star import Selected, StarPart
from starfathom.dashboard.views.stars_on import Located, StarsOn
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card, column, row
from starfathom.dashboard.widgets.workbench import Workbench

_SLOTS = 6
_AS_FITTED = (
    "Values and errors are as the fit takes them, after zero points and floors. The distance takes "
    "up any shift that all magnitudes share, so only their differences can pull."
)


class StarReadings(StarPart):
    """A table, the pulls and the magnitudes. A tab lays out `cards`, which are in that order."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._table = bench.form("tight", name="readings")
        self._pulls = LivePlot("pulls", charts.PULL_AXES, "pan")
        self._magnitudes = LivePlot("magnitudes", charts.MAGNITUDE_AXES)
        self.cards = [card(x, "star") for x in (self._table, self._pulls, self._magnitudes)]

    def compute(self, selected: Selected) -> tuple[list[Row], Chart, Chart | None]:
        view = selected.views[0]
        found = star_readings(view.measured, view.posterior)
        lines = [_line(name, one) for name, one in found.items() if np.isfinite(one.measured[0])]
        if view.parallax and "parallax" not in found:
            lines.append(_unfitted_parallax(*view.parallax, *view.figures("parallax")[:2]))
        rows = [
            form.table([["", "Measured", "Fitted", "Pull"], *lines]) | {"key": "readings"},
            form.text(_AS_FITTED, "note"),
        ]
        bands = by_wavelength(filter(observables.is_band, found), view.posterior.setup)
        seen = any(np.isfinite(found[band].measured[0]) for band in bands)
        magnitudes = charts.magnitudes_chart(found, bands) if seen else None
        return rows, charts.pulls_chart(found), magnitudes

    def draw(self, selected: Selected, value: tuple[list[Row], Chart, Chart | None] | None) -> None:
        self._table.rows, pulls, magnitudes = value or ([selected.problem_row], None, None)
        for plot, chart in ((self._pulls, pulls), (self._magnitudes, magnitudes)):
            if chart:
                plot.draw(chart, selected.state.picks[:1])
            else:
                plot.clear("No magnitude is fitted." if value else "")


def _line(name: str, reading: Reading) -> list[str]:
    measured, error, fitted = reading.measured[0], reading.error[0], reading.fitted[0]
    if name == "clump":
        return [observables.label(name), "yes" if measured else "no", "–", "–"]
    line = [axis_label(name), with_error(measured, error)]
    if np.isnan(fitted):
        return [*line, "–", "–"]
    sd = max(reading.sd[0], 0)
    shown = with_error(fitted, sd) if sd > error / 20 else rounded(fitted, error)
    return [*line, shown, _signed(reading.pull[0])]


def _unfitted_parallax(measured: float, error: float, fitted: float, sd: float) -> list[str]:
    """It is independent of the fit, so both errors count."""
    pull = _signed((measured - fitted) / np.hypot(error, sd))
    return ["Parallax (mas), not fitted", with_error(measured, error), with_error(fitted, sd), pull]


def _signed(pull: float) -> str:
    return f"{round(pull, 1) + 0:+.1f}σ".replace("-", "−")


class SampleReadings(Screen):
    """One panel for each observable, a page at a time."""

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self._pages = bench.form("toolbar")
        self._plots = [
            LivePlot(f"reading{k}", charts.READING_AXES, "lasso", tick_count=4)
            for k in range(_SLOTS)
        ]
        self._stars = [StarsOn(bench, plot, leaves=("survey",)) for plot in self._plots]
        self._cards = [card(plot, "sample") for plot in self._plots]
        self._rows = [row(*self._cards[k : k + 3]) for k in range(0, _SLOTS, 3)]
        self.view = column(self._pages, *self._rows, share=share)
        self._last: tuple[Outcome, dict[str, Reading]] | None = None
        self._job = Job(
            "sample",
            lambda s: (s.scene, s.brushed, dict(s.options).get("readings")),
            self._compute,
            self._draw,
        )

    def jobs(self) -> list[Job]:
        return [self._job]

    def _compute(self, state: State) -> tuple[Outcome, list[Row], list[Located]]:
        outcome, setup = self.bench.outcomes.outcome(state.scene), state.scene.assumed
        if self._last is None or self._last[0] is not outcome:
            stars = observations(outcome.catalogue, setup).stars
            self._last = outcome, sample_readings(stars, outcome.result, setup)
        found = self._last[1]
        names = charts.judged(found)
        pages = {
            str(start): ", ".join(map(observables.label, names[start : start + _SLOTS]))
            for start in range(0, len(names) or 1, _SLOTS)
        }
        start = int(state.option("readings", pages))
        ids, brushed = outcome.result["id"].array, outcome.among(state.brushed)
        panels = [
            Located(
                charts.reading_chart(name, found[name], ids, brushed),
                *charts.reading_places(name, found[name]),
            )
            for name in names[start : start + _SLOTS]
        ]
        rows = [form.display(state, "readings", pages, "Show")] if len(pages) > 1 else []
        return outcome, rows, panels

    def _draw(self, value: tuple[Outcome, list[Row], list[Located]]) -> None:
        outcome, self._pages.rows, panels = value
        for plot, stars, panel in zip(self._plots, self._stars, panels, strict=False):
            plot.draw(panel.chart, (panel.chart.x.label, id(outcome.scene.catalogue)))
            stars.locate(outcome, panel.x, panel.y)
        for number, part in enumerate(self._cards):
            part.visible = number < len(panels)
        for line in self._rows:
            line.visible = any(part.visible for part in line)

"""Live plots of what was found: where the stars are, what they are, and any of their columns."""

from collections.abc import Callable
from functools import partial

from starfathom.dashboard.plots.chart import Axis, Chart, Window
from starfathom.dashboard.plots.charts import maps, populations
from starfathom.dashboard.plots.charts.cloud import MOST_POINTS, Colouring
from starfathom.dashboard.plots.charts.columns import (
    FittedStars,
    distribution_chart,
    scatter_chart,
    suits_log,
)
from starfathom.dashboard.plots.frame import Plot
from starfathom.dashboard.plots.holo import HoloPlot, load_holoviews
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.star import Selected, star_key
from starfathom.dashboard.views.stars_on import Located, StarsOn
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

# A column's option is its name after this mark, so that no name can be taken for another choice.
MARK = ":"
AUTOMATIC, NO_COLOUR, HISTOGRAM = "automatic", "nothing", "histogram"
_DEFAULTS = {"across": "distance_p50", "up": "mh_mean"}
Locate = Callable[[FittedStars, State, Window | None], Located]


def fitted_stars(outcome: Outcome, state: State | None = None) -> FittedStars:
    brushed = outcome.among(state.brushed) if state and state.brushed else None
    return FittedStars(outcome.result, outcome.catalogue, outcome.scene.assumed, brushed)


def chosen_column(state: State, option: str, names: list[str]) -> str | None:
    """The column that an option names, if the sample has it, and otherwise the option's default."""
    chosen = dict(state.options).get(option, "")
    if chosen.startswith(MARK) and chosen[1:] in names:
        return chosen[1:]
    return None if (option, chosen) == ("up", HISTOGRAM) else _DEFAULTS.get(option)


def is_on(state: State, option: str, default: bool = False) -> bool:
    return dict(state.options).get(option, str(default)) == "True"


def is_log(state: State, option: str, name: str | None) -> bool:
    """The switch is the column's, so that another column starts on the scale that suits it."""
    return name is not None and is_on(state, log_option(option, name), suits_log(name))


def log_option(option: str, name: str) -> str:
    return f"log_{option}{MARK}{name}"


def _colouring(stars: FittedStars, state: State, default: str | None = None) -> Colouring | None:
    if dict(state.options).get("colour") == NO_COLOUR:
        return None
    name = chosen_column(state, "colour", stars.names) or default
    return stars.colouring(name, is_log(state, "colour", name))


class StarsPart(Screen):
    """A plot of the sample that is drawn again for its zoom, if that can show more."""

    def __init__(
        self,
        bench: Workbench,
        plot: Plot,
        locate: Locate,
        options: tuple[str, ...] = (),
        share: float = 1,
        hover: bool = True,
    ) -> None:
        """`options` are the starts of the names of the display options that it follows."""
        super().__init__(bench)
        self.plot, self._locate, self._options = plot, locate, options
        self.view = card(plot, "sample", share)
        self._stars = StarsOn(bench, plot, leaves=("galaxy",), hover=hover)
        self._sharpens = False
        self._job = Job("sample", self._key, self._compute, self._arrived)
        plot.on_zoom.append(self._zoomed)

    def jobs(self) -> list[Job]:
        return [self._job]

    def draw(self, chart: Chart, subject: object) -> None:
        self.plot.draw(chart, subject)

    def _zoomed(self) -> None:
        if self._sharpens:
            self._job.drawn = None
            self.bench.show(self.bench.state)

    def _key(self, state: State) -> object:
        options = [pair for pair in state.options if pair[0].startswith(self._options)]
        return state.scene, state.brushed, options

    def _compute(self, state: State) -> tuple[Outcome, Located, Window | None]:
        if isinstance(self.plot, HoloPlot):
            load_holoviews()
        outcome, zoom = self.bench.outcomes.outcome(state.scene), self.plot.zoom
        stars, zoom = fitted_stars(outcome, state), zoom if self._sharpens else None
        found = self._locate(stars, state, zoom)
        if zoom and _subject(outcome, found) != self.plot.subject:  # the zoom ends with its subject
            found, zoom = self._locate(stars, state, None), None
        return outcome, found, zoom

    def _arrived(self, value: tuple[Outcome, Located, Window | None]) -> None:
        outcome, found, zoom = value
        self._sharpens = found.y is None or len(found.x) > MOST_POINTS  # bins, or an image
        self._stars.locate(outcome, found.x, found.y)
        self.draw(found.chart, _subject(outcome, found))
        if self._sharpens and zoom != self.plot.zoom:  # the visitor zoomed meanwhile
            self._job.drawn = None


def _subject(outcome: Outcome, found: Located) -> object:
    axes = [(axis.label, axis.log) for axis in (found.chart.x, found.chart.y)]
    return axes, id(outcome.scene.catalogue)


class Map(StarsPart):
    """The selected star's pdf follows a slider, sooner than the sample does."""

    def __init__(self, bench: Workbench, view: str, share: float = 1) -> None:
        plot = LivePlot(f"galaxy_{view}", maps.map_axes(view), "lasso", legend_columns=3)
        super().__init__(bench, plot, self._map, ("colour", "log_colour", "whole"), share)
        self._seen_from = view
        self._sample: tuple[Chart, object] | None = None
        self._line: maps.Sightline | None = None
        self._star = Job("star", star_key, self._sightline, self._draw_sightline)

    def jobs(self) -> list[Job]:
        return [self._star, self._job]

    def draw(self, chart: Chart, subject: object) -> None:
        self._sample = chart, subject
        self.plot.draw(maps.with_sightline(chart, self._seen_from, self._line), subject)

    def _map(self, stars: FittedStars, state: State, zoom: Window | None) -> Located:
        view, colouring = self._seen_from, _colouring(stars, state)
        chart = maps.map_chart(stars, view, colouring, is_on(state, "whole"), zoom)
        return Located(chart, *maps.map_places(stars, view))

    def _sightline(self, state: State) -> maps.Sightline | None:
        views = Selected.of(self.bench, state).views
        return maps.Sightline.of(views[0]) if views else None

    def _draw_sightline(self, line: maps.Sightline | None) -> None:
        self._line = line
        if self._sample:
            self.draw(*self._sample)


def _sky(stars: FittedStars, state: State, zoom: Window | None) -> Located:
    chart = maps.sky_chart(stars, _colouring(stars, state, "distance_p50"), zoom)
    return Located(chart, *maps.sky_places(stars))


def _diagram(stars: FittedStars, state: State, zoom: Window | None) -> Located:
    diagram = populations.diagram_of(stars)
    chart = populations.diagram_chart(stars, diagram, _colouring(stars, state), zoom)
    return Located(chart, diagram.x, diagram.y)


def _age_metallicity(stars: FittedStars, state: State, zoom: Window | None) -> Located:
    chart = populations.age_metallicity_chart(stars, _colouring(stars, state), zoom)
    return Located(chart, populations.fitted(stars, "age").values, stars["mh_mean"])


def _distribution(quantity: str, stars: FittedStars, _: State, zoom: Window | None) -> Located:
    chart = populations.fitted_distribution(stars, quantity, zoom)
    return Located(chart, populations.fitted(stars, quantity).values)


def _columns(stars: FittedStars, state: State, zoom: Window | None) -> Located:
    x, y = (chosen_column(state, option, stars.names) for option in ("across", "up"))
    assert x is not None
    colouring, logs = _colouring(stars, state), (is_log(state, "across", x), is_log(state, "up", y))
    if y is None:
        column = stars.column(x)
        return Located(distribution_chart(stars, column, colouring, logs[0], zoom), column.values)
    chart = scatter_chart(stars, x, y, colouring, logs, is_on(state, "median"), zoom)
    return Located(chart, stars[x], stars[y])


def _cloud(name: str, locate: Locate, bench: Workbench, share: float = 1) -> StarsPart:
    plot = HoloPlot(name, drag="lasso", legend_columns=1 if name == "cmd" else 4)
    return StarsPart(bench, plot, locate, ("colour", "log_colour"), share)


sky = partial(_cloud, "sky", _sky)
diagram = partial(_cloud, "cmd", _diagram)
age_metallicity = partial(_cloud, "age_metallicity", _age_metallicity)


def distribution(bench: Workbench, quantity: str) -> StarsPart:
    axes = Chart("", Axis(span=(1, 10), log=quantity == "distance"), Axis("Stars", from_zero=True))
    plot = LivePlot(f"all_{quantity}", axes, "range", tick_count=4)
    return StarsPart(bench, plot, partial(_distribution, quantity), hover=False)


def any_columns(bench: Workbench) -> StarsPart:
    plot = HoloPlot("columns", drag="lasso", legend_columns=4)
    return StarsPart(bench, plot, _columns, ("across", "up", "colour", "log_", "median"))

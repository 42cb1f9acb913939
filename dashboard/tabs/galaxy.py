"""The Galaxy tab: what was found, whether or not there is a truth to judge it by."""

from starfathom.dashboard.plots.charts.populations import DISTRIBUTIONS
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views import galaxy
from starfathom.dashboard.views.galaxy import AUTOMATIC, HISTOGRAM, MARK, NO_COLOUR
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Group, Screen, Switch, column, row
from starfathom.dashboard.widgets.workbench import Workbench

VIEWS = {"map": "Map", "populations": "Populations", "columns": "Any columns"}
_HINT = "Point at a star to name it, click to open it, and drag around stars to mark them."


def _map(bench: Workbench) -> Screen:
    above, side, sky = galaxy.Map(bench, "above"), galaxy.Map(bench, "side"), galaxy.sky(bench)
    view = column(row(above.view, side.view, share=1.7), sky.view)
    return Group(bench, view, [above, side, sky])


def _populations(bench: Workbench) -> Screen:
    large = [galaxy.diagram(bench), galaxy.age_metallicity(bench)]
    small = [galaxy.distribution(bench, quantity) for quantity in DISTRIBUTIONS]
    view = column(row(*(x.view for x in large), share=2.1), row(*(x.view for x in small)))
    return Group(bench, view, [*large, *small])


class GalaxyTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        makers = {"map": _map, "populations": _populations, "columns": galaxy.any_columns}
        self._body = Switch(bench, lambda state: state.option("galaxy", VIEWS), makers)
        self.view = column(self._toolbar, self._body.view)
        self._names: list[str] = []
        self._listing = Job("sample", lambda s: s.scene, self._list_columns, self._listed)

    def jobs(self) -> list[Job]:
        return [self._listing, *self._body.jobs()]

    def refresh(self, state: State) -> None:
        self._show_toolbar(state)
        self._body.refresh(state)

    def _list_columns(self, state: State) -> list[str]:
        return galaxy.fitted_stars(self.bench.outcomes.outcome(state.scene)).names

    def _listed(self, names: list[str]) -> None:
        self._names = names
        self._show_toolbar(self.bench.state)

    def _show_toolbar(self, state: State) -> None:
        view = state.option("galaxy", VIEWS)
        rows = [form.display(state, "galaxy", VIEWS)]
        if view == "columns":
            rows += [self._choice(state, "across", "x"), self._choice(state, "up", "y", HISTOGRAM)]
        rows.append(self._choice(state, "colour", "Colour", AUTOMATIC, NO_COLOUR))
        if view == "map":
            rows += [
                form.switch("Whole Galaxy", "option", "whole", galaxy.is_on(state, "whole")),
                form.button("Most ambiguous", "find", "ambiguous", help="Click again for the next"),
            ]
        elif view == "columns" and galaxy.chosen_column(state, "up", self._names):
            median = galaxy.is_on(state, "median")
            rows.append(form.switch("Running median", "option", "median", median))
        last = form.button("Clear brush", "unbrush") if state.brushed else form.text(_HINT, "note")
        self._toolbar.rows = [*rows, last]

    def _choice(self, state: State, option: str, label: str, *others: str) -> Row:
        """A list of the columns, with a switch for the scale of the one that is chosen."""
        name = galaxy.chosen_column(state, option, self._names)
        listed = {x: f"({x})" for x in others} | {MARK + x: x[:60] for x in self._names}
        chosen = state.option(option, others) if name is None else MARK + name
        rows = [form.choice(label, "option", option, chosen, listed or {"": ""})]
        if name is not None:
            path, on = galaxy.log_option(option, name), galaxy.is_log(state, option, name)
            rows.append(
                form.switch(f"log {label.lower()}", "option", path, on, key=f"log:{option}")
            )
        return form.strip(*rows) | {"key": f"column:{option}"}

"""The Explore tab: one star's posterior, beside the sample that it is from."""

from functools import partial
from typing import Any

from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.own_star import as_own_star
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.readings import StarReadings
from starfathom.dashboard.views.sample import Residuals
from starfathom.dashboard.views.solutions import PAIRS, Corner, Joint, Solutions
from starfathom.dashboard.views.star import CURVES, Facts, Kiel, Pdf, Selected
from starfathom.dashboard.views.star_table import LISTS, StarTable
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Group, Screen, Switch, column, row
from starfathom.dashboard.widgets.workbench import Workbench

VIEWS = {"star": "Star", "readings": "Measurements", "solutions": "Solutions", "table": "Table"}
AXES = {"distance": "Distance", "parallax": "Parallax", "modulus": "Modulus"}


def _main_pdf(bench: Workbench, share: float) -> Screen:
    makers = {axis: partial(Pdf, quantity=axis, large=True) for axis in AXES}
    return Switch(bench, lambda state: state.option("axis", AXES), makers, share)


def _star(bench: Workbench) -> Screen:
    pdf, kiel, facts, residuals = (
        _main_pdf(bench, 1.45),
        Kiel(bench),
        Facts(bench),
        Residuals(bench, 1.15),
    )
    small = [Pdf(bench, quantity) for quantity in ("mh", "logage", "mass", "logg")]
    view = column(
        row(kiel.view, pdf.view, share=2.3),
        row(*(part.view for part in small)),
        row(facts.view, residuals.view, share=1.8),
    )
    return Group(bench, view, [pdf, *small, facts, residuals, kiel])


def _readings(bench: Workbench) -> Screen:
    pdf, readings = _main_pdf(bench, 1.2), StarReadings(bench)
    table, pulls, magnitudes = readings.cards
    return Group(bench, column(row(table, pulls), row(magnitudes, pdf.view)), [pdf, readings])


def _table(bench: Workbench) -> Screen:
    pdf, kiel, table = _main_pdf(bench, 1.45), Kiel(bench), StarTable(bench)
    return Group(bench, column(row(kiel.view, pdf.view), table.view), [pdf, kiel, table])


def _solutions(bench: Workbench) -> Screen:
    joint, corner, tables = Joint(bench), Corner(bench, 1.15), Solutions(bench)
    view = column(row(joint.view, corner.view, share=2.1), tables.view)
    return Group(bench, view, [joint, corner, tables])


class ExploreTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        makers = {"star": _star, "readings": _readings, "solutions": _solutions, "table": _table}
        self._body = Switch(bench, lambda state: state.option("explore", VIEWS), makers)
        self.view = column(self._toolbar, self._body.view)
        bench.handlers["own_star"] = self._own_star

    def jobs(self) -> list[Job]:
        return self._body.jobs()

    def refresh(self, state: State) -> None:
        view, again = state.option("explore", VIEWS), "Click again for the next"
        rows = [
            form.display(state, "explore", VIEWS),
            form.strip(
                form.button("Most ambiguous", "find", "ambiguous", help=again),
                form.button("Worst residual", "find", "residual", help=again),
                form.button("Your own star", "own_star", help="Copy this star, and change it"),
            ),
            form.entry("Id", "find", "id", ""),
        ]
        if view == "solutions":
            rows += [form.display(state, f"{axis}_axis", PAIRS[axis], axis) for axis in "xy"]
        else:
            rows += [form.display(state, "axis", AXES), form.display(state, "curves", CURVES, "")]
        if view == "table":
            rows.append(form.display(state, "list", LISTS, "List"))
        if state.brushed:
            rows.append(form.button("Clear brush", "unbrush"))
        self._toolbar.rows = rows
        self._body.refresh(state)

    def _own_star(self, *_: Any) -> None:
        views = Selected.of(self.bench, self.bench.state).views
        if not views:
            raise InputError("Select a star that has a fit first: yours starts as a copy of it.")
        self.bench.commit(as_own_star(self.bench.state, views[0]))

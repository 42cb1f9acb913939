"""The Explore tab: one star's posterior, beside the sample that it is from."""

from functools import partial
from typing import Any

from starfathom.core.errors import InputError
from starfathom.dashboard import actions, form
from starfathom.dashboard.session import Job
from starfathom.dashboard.state import State
from starfathom.dashboard.tabs.parts import CURVES, Facts, Kiel, Pdf, Selected
from starfathom.dashboard.tabs.screen import Group, Screen, Switch, column, row
from starfathom.dashboard.tabs.star_table import LISTS, StarTable
from starfathom.dashboard.tabs.survey_parts import Residuals
from starfathom.dashboard.workbench import Workbench

VIEWS = {"star": "Star", "table": "Table"}
AXES = {"distance": "Distance", "parallax": "Parallax", "modulus": "Modulus"}


def _main_pdf(bench: Workbench, share: float) -> Screen:
    makers = {axis: partial(Pdf, quantity=axis, large=True) for axis in AXES}
    return Switch(bench, lambda state: state.option("axis", AXES), makers, share)


def _star(bench: Workbench) -> Screen:
    pdf, kiel, facts, residuals = (
        _main_pdf(bench, 1.45),
        Kiel(bench),
        Facts(bench),
        Residuals(bench, 1.25),
    )
    small = [Pdf(bench, quantity) for quantity in ("mh", "logage", "mass", "logg")]
    view = column(
        row(kiel.view, pdf.view, share=2.3),
        row(*(part.view for part in small)),
        row(facts.view, residuals.view, share=1.45),
    )
    return Group(bench, view, [pdf, *small, facts, residuals, kiel])


def _table(bench: Workbench) -> Screen:
    pdf, kiel, table = _main_pdf(bench, 1.45), Kiel(bench), StarTable(bench)
    return Group(bench, column(row(kiel.view, pdf.view), table.view), [pdf, kiel, table])


class Explore(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        self._body = Switch(
            bench, lambda s: s.option("explore", VIEWS), {"star": _star, "table": _table}
        )
        self.view = column(self._toolbar, self._body.view)
        bench.handlers["own_star"] = self._own_star

    def jobs(self) -> list[Job]:
        return self._body.jobs()

    def refresh(self, state: State) -> None:
        view = state.option("explore", VIEWS)
        rows = [
            form.segments("option", "explore", view, VIEWS),
            form.strip(
                form.button("Most ambiguous", "find", "ambiguous", help="Click again for the next"),
                form.button("Worst residual", "find", "residual", help="Click again for the next"),
                form.button(
                    "Your own star", "own_star", help="Copy this star, to type or drag its values"
                ),
            ),
            form.entry("Id", "find", "id", ""),
            form.segments("option", "axis", state.option("axis", AXES), AXES),
            form.choice("", "option", "curves", state.option("curves", CURVES), CURVES),
        ]
        if view == "table":
            rows.append(form.choice("List", "option", "list", state.option("list", LISTS), LISTS))
        self._toolbar.rows = (
            [*rows, form.button("Clear brush", "unbrush")] if state.brushed else rows
        )
        self._body.refresh(state)

    def _own_star(self, *_: Any) -> None:
        views = Selected.of(self.bench, self.bench.state).views
        if not views:
            raise InputError("Select a star that has a fit first: yours starts as a copy of it.")
        self.bench.commit(actions.as_own_star(self.bench.state, views[0]))

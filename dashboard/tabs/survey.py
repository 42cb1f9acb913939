"""The Survey tab: is the whole sample fitted well, and are its error bars honest?"""

from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views import sample
from starfathom.dashboard.views.readings import SampleReadings
from starfathom.dashboard.views.trend import Disagreement
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Group, Screen, Switch, column, row
from starfathom.dashboard.widgets.workbench import Workbench

_HINT = "Drag across a plot to mark stars. Click to open one."


def _views(state: State) -> dict[str, str]:
    """A sample is judged against what is known of it, if anything is, and by its own fit."""
    own, catalogue = {"fit": "The fit"}, state.scene.catalogue
    if catalogue is None or "true_distance" in catalogue.table:
        return {"known": "Against the truth"} | own
    pair = catalogue.table.columns.intersection(["parallax", "parallax_err"])
    measured = len(pair) == 2 and all(catalogue.table[x].notna().any() for x in pair)
    if measured and "parallax" not in (state.scene.assumed.use or ()):
        return {"known": "Against parallaxes"} | own
    return own


def _known(bench: Workbench) -> Screen:
    kinds = (
        sample.Residuals,
        sample.Fractions,
        sample.Uncertainties,
        sample.AgainstTruth,
        sample.Coverage,
        sample.InAndOut,
    )
    parts = [kind(bench) for kind in kinds]
    views = [part.view for part in parts]
    return Group(bench, column(row(*views[:2]), row(*views[2:4]), row(*views[4:])), parts)


def _fit(bench: Workbench) -> Screen:
    parts = [kind(bench) for kind in (sample.Misfits, sample.Flags, sample.Uncertainties)]
    readings = SampleReadings(bench, share=2)
    view = column(row(*(part.view for part in parts), share=1.1), readings.view)
    return Group(bench, view, [*parts, readings])


class SurveyTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        makers = {"known": _known, "fit": _fit}
        self._body = Switch(bench, lambda state: state.option("survey", _views(state)), makers)
        self._warning = Disagreement(bench)
        self.view = column(self._toolbar, self._warning.view, self._body.view)
        # The columns that can split the sample are known only once it is.
        self._splits = Job(
            "sample",
            lambda s: s.scene.catalogue,
            lambda _: None,
            lambda _: self.refresh(bench.state),
        )

    def jobs(self) -> list[Job]:
        return [self._splits, *self._body.jobs(), *self._warning.jobs()]

    def refresh(self, state: State) -> None:
        views = _views(state)
        rows = [form.display(state, "survey", views)] if len(views) > 1 else []
        rows += [
            form.display(state, "quantity", sample.RESIDUAL_TITLES),
            form.display(state, "split", sample.splits(self.bench.outcome), "Split by"),
        ]
        if state.option("survey", views) == "known":
            rows.append(form.display(state, "measured", sample.MEASURED, "In and out"))
        self._toolbar.rows = [
            *rows,
            form.display(state, "rival", sample.RIVAL_TITLES, "Rival"),
            form.button("Clear brush", "unbrush") if state.brushed else form.text(_HINT, "note"),
        ]
        self._body.refresh(state)

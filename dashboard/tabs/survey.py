"""The Survey tab: is the whole sample fitted well, and are its error bars honest?"""

from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views import sample
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Screen, column, row
from starfathom.dashboard.widgets.workbench import Workbench


class SurveyTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        kinds = (
            sample.Residuals,
            sample.Fractions,
            sample.Uncertainties,
            sample.AgainstTruth,
            sample.Coverage,
            sample.InAndOut,
        )
        self._parts = [kind(bench) for kind in kinds]
        views = [part.view for part in self._parts]
        self.view = column(self._toolbar, row(*views[:2]), row(*views[2:4]), row(*views[4:]))
        # The columns that can split the sample are known only once it is.
        self._splits = Job(
            "sample",
            lambda s: s.scene.catalogue,
            lambda _: None,
            lambda _: self.refresh(bench.state),
        )

    def jobs(self) -> list[Job]:
        return [self._splits, *(job for part in self._parts for job in part.jobs())]

    def refresh(self, state: State) -> None:
        hint = form.text("Drag across a plot to mark stars. Click to open one.", "note")
        self._toolbar.rows = [
            form.display(state, "quantity", sample.RESIDUAL_TITLES),
            form.display(state, "split", sample.splits(self.bench.outcome), "Split by"),
            form.display(state, "measured", sample.MEASURED, "In and out"),
            form.display(state, "rival", sample.RIVAL_TITLES, "Rival"),
            form.button("Clear brush", "unbrush") if state.brushed else hint,
        ]

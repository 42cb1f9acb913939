"""The Tune tab: adapt the prior to the sample, and integrate over what stays uncertain."""

from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs.tune.by_cluster import ByCluster
from starfathom.dashboard.tabs.tune.by_eye import ByEye, eye_controls
from starfathom.dashboard.tabs.tune.by_machine import ByMachine
from starfathom.dashboard.tabs.tune.by_parallax import ByParallax
from starfathom.dashboard.tabs.tune.calibration_rows import calibration_controls
from starfathom.dashboard.tabs.tune.marginalise import Marginalise
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Screen, Switch, column
from starfathom.dashboard.widgets.workbench import Workbench

WAYS = {
    "eye": "By eye",
    "machine": "By machine",
    "calibrate": "Calibrate",
    "cluster": "Cluster",
    "marginalise": "Marginalise",
}


class TuneTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._toolbar = bench.form("toolbar")
        makers = {
            "eye": ByEye,
            "machine": ByMachine,
            "calibrate": ByParallax,
            "cluster": ByCluster,
            "marginalise": Marginalise,
        }
        self._ways = Switch(bench, lambda state: state.option("tune", WAYS), makers)
        self.view = column(self._toolbar, self._ways.view)

    def jobs(self) -> list[Job]:
        return self._ways.jobs()

    def refresh(self, state: State) -> None:
        more = eye_controls(state) if state.option("tune", WAYS) == "eye" else []
        if state.option("tune", WAYS) == "calibrate":
            more = calibration_controls(state)
        self._toolbar.rows = [form.display(state, "tune", WAYS), *more]
        self._ways.refresh(state)

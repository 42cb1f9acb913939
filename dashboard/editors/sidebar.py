"""The sidebar: which setup is being edited, and one editor at a time."""

from collections.abc import Callable, Mapping
from typing import Any

from starfathom.core.catalogue.measurements.cut_shares import catalogue_shares
from starfathom.core.catalogue.output.write import as_csv
from starfathom.core.pseudodata.sampler import passing_shares
from starfathom.core.setup import differences
from starfathom.core.support.errors import InputError
from starfathom.dashboard.editors import convergence, errors, keep, models, prior, selection, stars
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import Outcomes
from starfathom.dashboard.state.state import TARGETS, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.downloads import to_download
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen
from starfathom.dashboard.widgets.workbench import Workbench

PANELS = {
    "prior": "Prior",
    "selection": "Selection",
    "errors": "Errors",
    "models": "Models",
    "stars": "Stars",
    "keep": "Keep",
}
_EDITORS = {"prior": prior, "errors": errors, "models": models, "stars": stars, "keep": keep}
_TARGET_HELP = {
    "both": "Edits draw new stars, and the fit is told.",
    "true": "Edits draw new stars, and the fit is not told.",
    "assumed": "Edits change the fit, and the stars stay.",
}


class Sidebar(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.view = bench.form("padded sidebar", name="sidebar")
        self.taken_over: list[Row] | None = None
        self._slow = {
            "selection": _Slow(self, _shares_key, _shares),
            "models": _Slow(self, convergence.key, convergence.compute),
        }
        bench.handlers["download"] = self._download

    def jobs(self) -> list[Job]:
        slow = self._slow.get(self.bench.state.option("panel", PANELS))
        return [slow.job] if slow and self.taken_over is None else []

    def refresh(self, state: State) -> None:
        if self.taken_over is not None:
            self.view.rows = self.taken_over
            return
        panel = state.option("panel", PANELS)
        if panel == "selection":
            rows = selection.rows(state, self._slow[panel].value(state))
        else:
            rows = _EDITORS[panel].rows(state)
        if panel == "models":
            rows += convergence.rows(state, self._slow[panel].value(state))
        head = [form.segments("option", "panel", panel, PANELS, "tabs")]
        if state.scene.is_mock and panel not in ("stars", "keep"):
            head += _target_rows(state)
        self.view.rows = [*head, *rows]

    def _download(self, _: str, what: Any) -> None:
        scene, outcome = self.bench.state.scene, self.bench.outcome
        if what in ("setup", "true"):
            name, setup = (
                ("setup", scene.assumed) if what == "setup" else ("true-setup", scene.true)
            )
            self.view.download(f"{name}.toml", setup.to_toml())
        elif outcome is None or outcome.scene != scene:
            raise InputError("The fit is not finished yet. Try again in a moment.")
        else:
            chosen = to_download(outcome, self.bench.state)
            name, table = (
                ("results", chosen.result) if what == "results" else ("stars", chosen.catalogue)
            )
            self.view.download(f"{name}.csv", as_csv(table))


class _Slow:
    """A part of a panel that takes time, and is shown once it is ready."""

    def __init__(
        self,
        sidebar: Sidebar,
        key: Callable[[State], object],
        compute: Callable[[State, Outcomes], Any],
    ) -> None:
        self._value: Any = None
        bench = sidebar.bench

        def arrived(value: Any) -> None:
            self._value = value
            sidebar.refresh(bench.state)

        self.job = Job("extra", key, lambda state: compute(state, bench.outcomes), arrived)

    def value(self, state: State) -> Any:
        """None unless it is of this state."""
        return self._value if self.job.drawn == self.job.key(state) else None


def _target_rows(state: State) -> list[Row]:
    count = len(differences(state.scene.true, state.scene.assumed))
    values = "values" if count > 1 else "value"
    link = f"They differ in {count} {values}." if count else "The two agree."
    rows = [
        form.segments("target", "", state.target, TARGETS),
        form.text(f"{_TARGET_HELP[state.target]} {link}", "note", key="link"),
    ]
    return [*rows, form.button("Assume the truth again", "relink")] if count else rows


def _shares_key(state: State) -> object:
    return state.shown, state.scene.catalogue


def _shares(state: State, _: Outcomes) -> Mapping[str, float]:
    catalogue, setup = state.scene.catalogue, state.shown
    try:
        return catalogue_shares(catalogue.table, setup) if catalogue else passing_shares(setup)
    except InputError:
        return {}

"""A cluster: slide an isochrone onto its stars, and then ask the machine."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.clusters.diagram import Diagram, gains, has_isochrone
from starfathom.core.tuning.clusters.joint import ClusterFit, cluster, with_a_cluster
from starfathom.core.tuning.clusters.model import NAME
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts.cluster import (
    DIAGRAM_AXES,
    GAIN_AXES,
    cluster_chart,
    gain_chart,
)
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.edits import applied
from starfathom.dashboard.state.lessons import bundled_lessons
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs.tune import cluster_rows
from starfathom.dashboard.tabs.tune.by_eye import target_of
from starfathom.dashboard.tabs.tune.run import Progress, Run
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Screen, card, column, row
from starfathom.dashboard.widgets.workbench import Workbench

_FITTED_TOO = ("use", "errors", "binaries", "gaia")


@dataclass(eq=False)
class _Run(Run[ClusterFit]):
    gains: tuple[pd.DataFrame, pd.DataFrame] | None = None


class ByCluster(Screen):
    """A lesson brings its own sliders, and so goes without `sliders`."""

    def __init__(self, bench: Workbench, sliders: bool = True) -> None:
        super().__init__(bench)
        self._sliders = sliders
        self._run: _Run | None = None
        # The lesson and the Tune tab each have one of these screens, with actions of its own.
        self._name = name = "cluster" if sliders else "lesson_cluster"
        self._diagram = LivePlot(name, DIAGRAM_AXES)
        self._gain = LivePlot(f"{name}_gain", GAIN_AXES, legend_columns=2)
        self._report = bench.form("padded", name=f"{name}_answer")
        self._gain_card = card(self._gain, "none")
        beside = column(card(self._report, "none", 1.4), self._gain_card)
        self.view = row(card(self._diagram, "star", 1.1), beside)
        self._jobs = [
            Job("star", self._drawn_from, self._charts, self._draw),
            Job("extra", lambda _: self._run, self._work, lambda _: bench.show(bench.state)),
        ]
        bench.handlers |= {
            f"{name}_run": self._start,
            f"{name}_cancel": self._cancel,
            f"{name}_apply": self._apply,
            f"{name}_save": self._save,
            "cluster_add": self._add,
            "cluster_example": self._open_example,
        }

    def jobs(self) -> list[Job]:
        return self._jobs

    def refresh(self, state: State) -> None:
        run, found = self._current(state), self._found(state)
        running = self._run is not None and self._run.outcome is None
        rows = cluster_rows.slider_rows(state, found is None) if self._sliders else []
        buttons = [
            form.button("Ask the machine", f"{self._name}_run", disabled=running, look="primary")
        ]
        if running:
            buttons.append(form.button("Cancel", f"{self._name}_cancel"))
        elif found:
            buttons.append(form.button("Apply", f"{self._name}_apply"))
            buttons.append(form.button("Save setup", f"{self._name}_save"))
        rows.append(form.strip(*buttons))
        if self._run and running:
            rows.append(form.text(f"{self._run.status}…", key="status"))
        elif run and found:
            rows += cluster_rows.answer_rows(found, run.gains, state.scene)
        elif run:
            rows.append(form.text(str(run.outcome), "problem", key="status"))
        else:
            rows.append(form.text(cluster_rows.ADVICE, "note", key="status"))
        self._report.rows = rows

    def _current(self, state: State) -> _Run | None:
        """The last run, if it was of these stars."""
        run = self._run
        return run if run and target_of(run.scene) == target_of(state.scene) else None

    def _found(self, state: State) -> ClusterFit | None:
        run = self._current(state)
        return run.outcome if run and isinstance(run.outcome, ClusterFit) else None

    def _drawn_from(self, state: State) -> object:
        return target_of(state.scene), state.scene.assumed, self._found(state)

    def _charts(self, state: State) -> tuple[Chart | str, Chart | None]:
        setup, run, found = state.scene.assumed, self._current(state), self._found(state)
        gain = gain_chart(*run.gains) if run and run.gains else None
        try:
            diagram = Diagram.of(self.bench.outcomes.catalogue(state.scene), setup)
            return cluster_chart(diagram, setup if has_isochrone(setup) else None, found), gain
        except InputError as error:
            return str(error), gain

    def _draw(self, charts: tuple[Chart | str, Chart | None]) -> None:
        diagram, gain = charts
        subject = target_of(self.bench.state.scene)
        if isinstance(diagram, str):
            self._diagram.clear(diagram)
        else:
            self._diagram.draw(diagram, subject)
        self._gain_card.visible = gain is not None
        if gain:
            self._gain.draw(gain, subject)

    def _start(self, *_: object) -> None:
        self._cancel()
        self._run = _Run(self.bench.state.scene)
        self.bench.show(self.bench.state)

    def _cancel(self, *_: object) -> None:
        if self._run:
            self._run.cancel()

    def _work(self, _: State) -> None:
        if (run := self._run) is None:
            return

        def work(progress: Progress) -> ClusterFit:
            stars = self.bench.outcomes.catalogue(run.scene)
            found = cluster(stars, run.scene.assumed, progress=progress)
            progress("Fitting the members, alone and together")
            run.gains = gains(found)
            return found

        run.carry_out(work, self.bench, lambda: self.refresh(self.bench.state))

    def _result(self) -> Setup:
        if (found := self._found(self.bench.state)) is None:
            raise InputError("There is no result yet.")
        return found.setup

    def _assume(self, edit: Callable[[Setup], Setup]) -> None:
        self.bench.commit(applied(replace(self.bench.state, target="assumed"), edit))

    def _apply(self, *_: object) -> None:
        """Only what the fit found is applied, so that edits to the field since then are kept."""
        fitted = self._result()

        def edit(setup: Setup) -> Setup:
            setup = with_a_cluster(setup).set(NAME, fitted.get(NAME))
            return setup.replace(**{x: getattr(fitted, x) for x in _FITTED_TOO})

        self._assume(edit)

    def _save(self, *_: object) -> None:
        self._report.download("cluster.toml", self._result().to_toml())

    def _add(self, *_: object) -> None:
        self._assume(lambda setup: with_a_cluster(setup).set(f"{NAME}.density.av", 0.1))

    def _open_example(self, *_: object) -> None:
        options = dict(self.bench.state.options)
        example = bundled_lessons()["cluster"].opening
        self.bench.commit(example.with_options(**options | {"sample": "rave"}))

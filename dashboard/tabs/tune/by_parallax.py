"""Calibrating a survey: by eye with sliders, or by machine."""

from dataclasses import dataclass, replace
from typing import Any

from starfathom.core.catalogue.measurements.observations import measured_spectrum
from starfathom.core.setup import changed
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.calibration.calibrator import CalibrationResult, calibrate
from starfathom.core.tuning.calibration.curves import curves
from starfathom.core.tuning.calibration.terms import OF_BINARIES
from starfathom.core.values.observables import canonical
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts.calibration import CORRECTION_AXES, correction_chart
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs.tune import calibration_rows as rows
from starfathom.dashboard.tabs.tune.by_eye import target_of
from starfathom.dashboard.tabs.tune.run import Progress, Run
from starfathom.dashboard.views.trend import Trend, quantities
from starfathom.dashboard.widgets.screen import Screen, card, column, row
from starfathom.dashboard.widgets.workbench import Workbench


@dataclass(eq=False)
class _Run(Run[CalibrationResult]):
    group: str | None


class ByParallax(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._run: _Run | None = None
        self._trend = Trend(bench, "calibrate", self._found, share=1.3)
        self._corrections = LivePlot("corrections", CORRECTION_AXES, legend_columns=2)
        self._sliders = bench.form("padded", name="calibrate_by_eye")
        self._report = bench.form("padded", name="calibrated")
        self.view = column(
            row(self._trend.view, card(self._corrections, "star")),
            row(card(self._report, "none", 1.3), card(self._sliders, "none")),
        )
        self._jobs = [
            Job("star", self._curves_key, self._curves, self._draw),
            Job("extra", lambda _: self._run, self._work, lambda _: bench.show(bench.state)),
        ]
        bench.handlers |= {
            "calibrate": self._start,
            "calibrate_cancel": self._cancel,
            "calibrate_apply": self._apply,
            "calibrate_save": self._save,
        }

    def jobs(self) -> list[Job]:
        return [*self._jobs, *self._trend.jobs()]

    def refresh(self, state: State) -> None:
        run = self._run
        self._sliders.rows = rows.slider_rows(state)
        if run and run.outcome is None:
            self._report.rows = rows.machine_rows(state, status=run.status)
        elif run and target_of(run.scene) == target_of(state.scene):
            self._report.rows = rows.machine_rows(state, run.outcome)
        else:
            self._report.rows = rows.machine_rows(state)

    def _found(self, state: State) -> CalibrationResult | None:
        """The last result, if it is of these stars."""
        run = self._run
        if run and target_of(run.scene) == target_of(state.scene):
            return run.outcome if isinstance(run.outcome, CalibrationResult) else None
        return None

    def _shown(self, state: State) -> tuple[str, str]:
        against = state.option("trend", quantities(state))
        against = against if against in rows.SPECTRUM else "teff"
        return state.option("correct", rows.CORRECTED), against

    def _curves_key(self, state: State) -> object:
        return state.scene, self._found(state), self._shown(state)

    def _curves(self, state: State) -> Chart | str:
        measured = measured_spectrum(self.bench.outcomes.catalogue(state.scene).head(20_000))
        (of, against), found = self._shown(state), self._found(state)
        needed = of if of in rows.SPECTRUM else "logg"  # which tells the dwarfs
        if canonical(needed) not in measured:
            return f"These stars have no measured {rows.CORRECTED[needed]}"
        against = against if canonical(against) in measured else needed
        own = curves(state.scene.assumed, measured)
        return correction_chart(of, against, found.curves if found else None, own)

    def _draw(self, chart: Chart | str) -> None:
        if isinstance(chart, str):
            self._corrections.clear(chart)
        else:
            self._corrections.draw(chart, (chart.title, chart.x.label))

    def _start(self, *_: object) -> None:
        state = self.bench.state
        self._cancel()
        self._run = _Run(state.scene, state.option("calibrate_group", rows.groups(state)) or None)
        self.bench.show(state)

    def _cancel(self, *_: object) -> None:
        if self._run:
            self._run.cancel()

    def _work(self, _: State) -> None:
        if (run := self._run) is None:
            return

        def work(progress: Progress) -> CalibrationResult:
            stars = self.bench.outcomes.catalogue(run.scene)
            if run.scene.is_mock and "parallax" not in stars:
                raise InputError(rows.NO_PARALLAXES)
            return calibrate(stars, run.scene.assumed, group=run.group, progress=progress)

        run.carry_out(work, self.bench, lambda: self.refresh(self.bench.state))

    def _result(self) -> CalibrationResult:
        if (found := self._found(self.bench.state)) is None:
            raise InputError("There is no result yet.")
        return found

    def _apply(self, *_: Any) -> None:
        """Edits to the prior since the run began are kept."""
        learned, state = self._result().setup, self.bench.state
        parts = ("errors", "calibration", "likelihood", "gaia", *OF_BINARIES)
        setup = changed(state.scene.assumed, {path: learned.get(path) for path in parts})
        if state.scene.is_mock:
            self.bench.commit(replace(state.with_scene(assumed=setup), target="assumed"))
        else:
            self.bench.commit(state.with_scene(true=setup, assumed=setup))

    def _save(self, *_: Any) -> None:
        self._report.download("calibrated.toml", self._result().setup.to_toml())

"""A sample's residuals against any of its quantities, and the warning that they call for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import available_columns
from starfathom.core.fitting import disagreement
from starfathom.core.fitting.fit import fit
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.support.cache import Recent
from starfathom.core.tuning.calibration.calibrator import CalibrationResult
from starfathom.core.tuning.calibration.terms import with_errors_of
from starfathom.core.values import observables
from starfathom.core.values.observables import is_band
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts.calibration import (
    TREND_AXES,
    Misses,
    held_back_misses,
    placed,
    trend_chart,
)
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import Scene, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

UNITS = {"share": "%", "sigma": "σ"}
_USUAL = {name: observables.label(name) for name in ("teff", "logg", "mh", "av", "distance")}
_MOST_STARS = 5000  # of a larger sample only so many are shown, so that they follow a slider
_NO_REFERENCE = "These stars have no parallaxes or known distances to be compared with"


def quantities(state: State) -> dict[str, str]:
    """What residuals can be plotted against: the usual things, and the catalogue's own numbers."""
    found = _USUAL | {"l": "Longitude", "b": "Latitude"}
    if state.scene.catalogue is None:
        return found | {name: name for name in state.scene.assumed.use or () if is_band(name)}
    table = state.scene.catalogue.table
    own = [*filter(is_band, available_columns(table)), *table.select_dtypes("number")]
    spare = [x for x in own if x not in found and not str(x).startswith(("parallax", "known_"))]
    return found | {str(name): str(name)[:24] for name in spare[:100]}


class Trend(Screen):
    """The parallax is never fitted here, whatever the setup says: it would then be no check."""

    def __init__(
        self,
        bench: Workbench,
        name: str = "trend",
        found: Callable[[State], CalibrationResult | None] = lambda _: None,
        share: float = 1.4,
    ) -> None:
        super().__init__(bench)
        self._plot, self._found = LivePlot(name, TREND_AXES), found
        self.view = card(self._plot, "sample", share)
        self._others: Recent[Outcome] = Recent(3)
        self._job = Job("sample", self._key, self._chart, self._draw)

    def jobs(self) -> list[Job]:
        return [self._job]

    def _key(self, state: State) -> object:
        return state.scene, state.preset, self._found(state), _chosen(state)

    def _chart(self, state: State) -> tuple[Chart | None, object]:
        (name, unit), scene, found = _chosen(state), state.scene, self._found(state)
        first = with_errors_of(scene.assumed, state.preset)
        outcome = self._fitted(scene, scene.assumed)
        now = _misses(outcome, name, "now" if first == scene.assumed else "after")
        if not np.isfinite(now.residual).any():
            return None, None
        before = machine = None
        if first != scene.assumed:
            before = _misses(self._fitted(scene, first), name, "before")
        if found and name in found.held_back:
            machine = held_back_misses(found, name, "after", "learned, held back")
        chart = trend_chart(name, now, before, machine, unit == "sigma", outcome.result["id"])
        return chart, (scene.catalogue, name, unit)

    def _fitted(self, scene: Scene, setup: Setup) -> Outcome:
        if blind := [name for name in setup.use or () if name != "parallax"]:
            setup = setup.replace(use=blind)
        table = self.bench.outcomes.catalogue(scene)
        if setup == scene.assumed and len(table) <= _MOST_STARS:
            return self.bench.outcomes.outcome(scene)
        scene = replace(scene, assumed=setup)
        few = table.iloc[:: -(-len(table) // _MOST_STARS)]
        return self._others.get(scene, lambda: Outcome(scene, few, fit(few, setup, check=False)))

    def _draw(self, drawn: tuple[Chart | None, object]) -> None:
        if drawn[0] is None:
            self._plot.clear(_NO_REFERENCE)
        else:
            self._plot.draw(drawn[0], drawn[1])


class Disagreement(Screen):
    """What `starfathom fit` would warn of, with a button that leads to the cure."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.view = bench.form("tight", visible=False)
        self._job = Job("sample", lambda state: state.scene, self._warning, self._draw)
        bench.handlers["go_calibrate"] = lambda *_: bench.show(
            bench.state.with_options(tab="tune", tune="calibrate")
        )

    def jobs(self) -> list[Job]:
        return [self._job]

    def _warning(self, state: State) -> str:
        outcome, setup = self.bench.outcomes.outcome(state.scene), state.scene.assumed
        return disagreement.warning(disagreement.sums_of(outcome.result, outcome.catalogue, setup))

    def _draw(self, warning: str) -> None:
        said = form.text(warning, "problem", key="disagreement")
        cure = form.button("Calibrate this survey", "go_calibrate", look="primary")
        self.view.rows = [form.strip(said, cure)] if warning else []
        self.view.visible = bool(warning)


def _chosen(state: State) -> tuple[str, str]:
    return state.option("trend", quantities(state)), state.option("trend_unit", UNITS)


def _misses(outcome: Outcome, name: str, label: str) -> Misses:
    result, table = outcome.result, outcome.catalogue
    known = disagreement.properties(result, table) | {
        "distance": result["distance_p50"].to_numpy(),
        "l": result["l"].to_numpy(),
        "b": result["b"].to_numpy(),
    }
    x = known[name] if name in known else as_numbers(table.get(name, pd.Series(0.0, table.index)))
    against = disagreement.against_references(result, table, outcome.scene.assumed)
    return Misses(label, placed(name, x), *against)

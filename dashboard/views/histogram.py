"""A live histogram of one of a sample's measurements."""

import numpy as np
import pandas as pd

from starfathom.core.formats.numbers import as_numbers
from starfathom.core.pseudodata.sampler import mock
from starfathom.core.support.cache import Recent
from starfathom.dashboard.plots.charts.marks import round_edges
from starfathom.dashboard.plots.charts.survey import HISTOGRAM_AXES, Series, histogram_chart
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import GHOST, SERIES, TRUTH, axis_label, spoken
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

_CHAIN_STARS = 3000
_chains: Recent[pd.DataFrame] = Recent(4)


class MeasuredHistogram(Screen):
    """The option `column` names the measurement, and `chain` adds the paper's Markov chain."""

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = LivePlot("distribution", HISTOGRAM_AXES)
        self.view = card(self.plot, "extra", share)
        self._job = Job("extra", self._key, self._compute, self._draw)

    def jobs(self) -> list[Job]:
        return [self._job]

    def _key(self, state: State) -> object:
        options = dict(state.options)
        scene = state.scene
        stars = scene.catalogue or (scene.true, scene.n, scene.seed)
        return stars, state.pinned, options.get("column"), options.get("chain")

    def _compute(self, state: State) -> tuple[str, list[Series]]:
        scene, outcomes = state.scene, self.bench.outcomes
        stars = outcomes.catalogue(scene)
        name = state.option("column", [c for c in stars if f"{c}_err" in stars] or ["b"])
        tables = [("drawn" if scene.is_mock else "real", stars, SERIES[0], "solid")]
        if state.pinned and state.pinned != scene:
            tables.append((state.ghost_label, outcomes.catalogue(state.pinned), GHOST, "dashed"))
        if scene.is_mock and dict(state.options).get("chain") == "True":
            chain = _chains.get(
                (scene.true, scene.seed),
                lambda: mock(_CHAIN_STARS, scene.true, seed=scene.seed, method="chain"),
            )
            tables.append(("the paper's chain", chain, TRUTH, "dashed"))
        return name, [
            Series(label, as_numbers(table[name]), colour, dash)
            for label, table, colour, dash in tables
            if name in table
        ]

    def _draw(self, value: tuple[str, list[Series]]) -> None:
        name, series = value
        if not series:
            self.plot.clear("The sample has no such column.")
            return
        edges = round_edges(np.concatenate([s.values for s in series]), bins=30)
        chart = histogram_chart(series, edges, f"Measured {spoken(name)}", axis_label(name))
        self.plot.draw(chart, name)

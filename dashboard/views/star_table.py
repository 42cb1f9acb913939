"""The sample's results as a table, in which a click selects a star."""

from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.fitting.diagnostics import ambiguity
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.table import results_table, shown_columns
from starfathom.dashboard.widgets.workbench import Workbench

LISTS = {
    "all": "all stars",
    "ambiguous": "ambiguous stars",
    "flagged": "flagged stars",
    "brushed": "brushed stars",
}
_COLUMNS = (
    "distance_mean",
    "distance_sd",
    "residual",
    "n_modes",
    "mh_mean",
    "age_p50",
    "mass_mean",
    "radius_mean",
)


class StarTable(Screen):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self._outcome: Outcome | None = None
        self.table = results_table(_COLUMNS, rows=9)
        self.table.on_click(self._clicked)
        self.view = card(self.table, "sample", share)
        self._job = Job(
            "sample",
            lambda s: (s.scene, s.option("list", LISTS), s.brushed),
            self._compute,
            self._draw,
        )

    def jobs(self) -> list[Job]:
        return [self._job]

    def _clicked(self, event: Any) -> None:
        if self._outcome:
            self.bench.pick(self._outcome, int(self.table.value.index[event.row]))

    def _compute(self, state: State) -> tuple[Outcome, pd.DataFrame]:
        outcome = self.bench.outcomes.outcome(state.scene)
        result, comparison = outcome.result, outcome.compared("distance")[1]
        residual = comparison.normalised if comparison else np.nan
        table = shown_columns(result.assign(residual=residual), _COLUMNS)
        which = state.option("list", LISTS)
        if which == "ambiguous":
            return outcome, table.iloc[np.argsort(-ambiguity(result), kind="stable")].query(
                "n_modes > 1"
            )
        chosen = {"flagged": table["flag"] != "", "brushed": outcome.among(state.brushed)}
        return outcome, table[chosen[which]] if which in chosen else table

    def _draw(self, value: tuple[Outcome, pd.DataFrame]) -> None:
        self._outcome, self.table.value = value
        judged = self._outcome.compared("distance")[1] is not None
        self.table.hidden_columns = [] if judged else ["residual"]

"""The sample's results as a table, in which a click selects a star."""

from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from starfathom.core.diagnostics import ambiguity
from starfathom.dashboard.outcomes import Outcome
from starfathom.dashboard.session import Job
from starfathom.dashboard.state import State
from starfathom.dashboard.tabs.screen import Screen, card
from starfathom.dashboard.workbench import Workbench

LISTS = {
    "all": "all stars",
    "ambiguous": "ambiguous stars",
    "flagged": "flagged stars",
    "brushed": "brushed stars",
}
# Titles are rendered as HTML, so none of them comes from a user.
_COLUMNS = {
    "distance_mean": ("Distance (pc)", "0,0"), "distance_sd": ("σ (pc)", "0,0.0"),
    "residual": ("Residual (σ)", "0.00"), "n_modes": ("Modes", "0"), "mh_mean": ("[M/H]", "0.00"),
    "logage_mean": ("log age", "0.00"), "mass_mean": ("Mass (M☉)", "0.00"),
}  # fmt: skip
_STYLE = """
.tabulator, .tabulator .tabulator-header, .tabulator .tabulator-header .tabulator-col,
.tabulator .tabulator-footer, .tabulator .tabulator-tableholder .tabulator-table, .tabulator-row {
  background: var(--mui-palette-background-paper) !important; color: var(--mui-palette-text-primary) !important;
  font-size: 13px; }
.tabulator-row:hover, .tabulator-row.tabulator-selected { background: var(--mui-palette-action-selected) !important; }
.tabulator-row .tabulator-cell, .tabulator .tabulator-header .tabulator-col .tabulator-col-content { padding: 4px 6px; }
"""


class StarTable(Screen):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self._outcome: Any = None
        self.table = pn.widgets.Tabulator(
            pd.DataFrame({"id": pd.Series(dtype=str), **{name: [] for name in _COLUMNS}, "flag": pd.Series(dtype=str)}),
            titles={"flag": "Flags"} | {name: title for name, (title, _) in _COLUMNS.items()},
            formatters={name: NumberFormatter(format=f, nan_format="–", text_align="right") for name, (_, f) in _COLUMNS.items()},
            header_filters={name: {"type": "input", "func": "like", "placeholder": "filter"} for name in ("id", "flag")},
            pagination="remote", page_size=8, show_index=False, disabled=True, selectable=False,
            layout="fit_data_stretch", sizing_mode="stretch_width", stylesheets=[_STYLE], margin=0,
        )  # fmt: skip
        self.table.on_click(
            lambda event: bench.pick(self._outcome, int(self.table.value.index[event.row]))
        )
        self.view = card(self.table, "sample", share)
        self._job = Job(
            "sample",
            lambda s: (s.scene, s.option("list", LISTS), s.brushed),
            self._compute,
            self._draw,
        )

    def jobs(self) -> list[Job]:
        return [self._job]

    def _compute(self, state: State) -> tuple[Outcome, pd.DataFrame]:
        outcome = self.bench.outcomes.outcome(state.scene)
        result, comparison = outcome.result.reset_index(drop=True), outcome.compared("distance")[1]
        table = result.assign(
            residual=comparison.normalised if comparison else np.nan,
            n_modes=result["n_modes"].astype(float),
        )[["id", *_COLUMNS, "flag"]]
        which = state.option("list", LISTS)
        if which == "ambiguous":
            return outcome, table.iloc[np.argsort(-ambiguity(result), kind="stable")].query(
                "n_modes > 1"
            )
        chosen = {"flagged": table["flag"] != "", "brushed": outcome.among(state.brushed)}
        return outcome, table[chosen[which]] if which in chosen else table

    def _draw(self, value: tuple[Outcome, pd.DataFrame]) -> None:
        self._outcome, self.table.value = value

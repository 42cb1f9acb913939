"""The sample's results as a table, in which a click selects a star."""

from importlib.resources import files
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
    "distance_mean": ("s (pc)", "0,0"), "distance_sd": ("σ (pc)", "0,0.0"),
    "residual": ("Residual", "0.00"), "n_modes": ("Modes", "0"), "mh_mean": ("[M/H]", "0.00"),
    "logage_mean": ("log age", "0.00"), "mass_mean": ("Mass", "0.00"),
}  # fmt: skip
TABLE_STYLE = (files("starfathom.assets") / "page" / "table.css").read_text(encoding="utf-8")


class StarTable(Screen):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self._outcome: Outcome | None = None
        words = pd.Series(dtype=str)
        box = {"type": "input", "func": "like", "placeholder": "filter"}
        self.table = pn.widgets.Tabulator(
            pd.DataFrame({"id": words, **{name: [] for name in _COLUMNS}, "flag": words}),
            titles={"flag": "Flags"} | {name: title for name, (title, _) in _COLUMNS.items()},
            formatters={
                name: NumberFormatter(format=digits, nan_format="–", text_align="right")
                for name, (_, digits) in _COLUMNS.items()
            },
            header_filters={"id": box, "flag": box},
            pagination="remote", page_size=9, show_index=False, disabled=True, selectable=False,
            layout="fit_columns", widths={"id": 150, "flag": 90},
            sizing_mode="stretch_width", stylesheets=[TABLE_STYLE], margin=0,
        )  # fmt: skip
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

"""A plot on which the stars of a sample can be named, opened and brushed."""

from dataclasses import dataclass, field

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.markup import with_error
from starfathom.dashboard.plots.brushing import Brush
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.frame import Plot
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.widgets.workbench import Workbench


@dataclass(frozen=True)
class Located:
    """A chart, and where on it each star of the sample is. `y` is None on a histogram."""

    chart: Chart
    x: Array = field(default_factory=lambda: np.empty(0))
    y: Array | None = None


class StarsOn:
    """A click selects a star, and from one of the tabs in `leaves` goes to Explore with it."""

    def __init__(
        self, bench: Workbench, plot: Plot, leaves: tuple[str, ...] = (), hover: bool = True
    ) -> None:
        self._bench, self._leaves = bench, leaves
        self._outcome: Outcome | None = None
        self._brush = Brush(plot, self._clicked, self._dragged, self._name if hover else None)

    def locate(self, outcome: Outcome, x: Array, y: Array | None = None) -> None:
        self._outcome = outcome
        self._brush.locate(x, y)

    def _clicked(self, row: int, add: bool) -> None:
        leave = dict(self._bench.state.options).get("tab") in self._leaves and not add
        options = {"tab": "explore", "explore": "star"} if leave else {}
        if self._outcome:
            self._bench.pick(self._outcome, row, add, **options)

    def _dragged(self, chosen: Array) -> None:
        if self._outcome:
            self._bench.brush(self._outcome, chosen)

    def _name(self, row: int) -> str:
        assert self._outcome is not None
        star = self._outcome.result.iloc[row]
        if not np.isfinite(star["distance_mean"]):
            return f"{star['id'][:60]}\nnot fitted"
        return f"{star['id'][:60]}\n{with_error(star['distance_mean'], star['distance_sd'])} pc"

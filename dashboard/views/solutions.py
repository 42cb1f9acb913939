"""Live views of how one star's quantities go together, and of its separate solutions."""

import numpy as np

from starfathom.core.fitting.diagnostics import truth_of
from starfathom.core.support.markup import with_error
from starfathom.core.values import observables
from starfathom.dashboard.plots.chart import Axis, Chart
from starfathom.dashboard.plots.charts.joint import (
    CORNER,
    JOINT_AXES,
    corner_sheet,
    in_one_frame,
    joint_chart,
)
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.views.star import Selected, StarPart, stages_in_words
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import card, row
from starfathom.dashboard.widgets.workbench import Workbench

_NAMES = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg", "teff")
_QUANTITIES = {name: observables.label(name) for name in _NAMES}
_QUANTITIES |= {"radius": "Radius", "luminosity": "Luminosity", "present_mass": "Present mass"}
PAIRS = {"x": _QUANTITIES, "y": {"mass": "Mass"} | _QUANTITIES}  # the first is the default
_HEADINGS = {"distance": "Distance (pc)", "mh": "[M/H]", "logage": "log age", "mass": "Mass (M☉)"}
_OF_MODES = _HEADINGS | {"radius": "Radius (R☉)", "luminosity": "Luminosity (L☉)"}


class Joint(StarPart):
    options = ("x_axis", "y_axis")

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = LivePlot("joint", JOINT_AXES)
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> Chart:
        view = selected.views[0]
        x, y = (selected.state.option(f"{axis}_axis", PAIRS[axis]) for axis in "xy")
        across, up = (truth_of(view.record, name) for name in (x, y))
        truth = (np.nan, np.nan) if across is None or up is None else (across[0], up[0])
        return joint_chart(view.posterior, x, y, truth)

    def draw(self, selected: Selected, value: Chart | None) -> None:
        if value is None:
            self.plot.clear()
        else:
            self.plot.draw(value, (value.x.label, value.y.label, selected.state.picks[:1]))


class Corner(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        axis = Axis(span=(0, len(CORNER)), ticks={})
        self.plot = LivePlot("corner", Chart("", axis, axis))
        self.plot.figure.outline_line_color = None
        self.plot.figure.axis.axis_line_color = None
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> Chart:
        view = selected.views[0]
        return in_one_frame(corner_sheet(view.posterior, {x: view.marginal(x) for x in CORNER}))

    def draw(self, selected: Selected, value: Chart | None) -> None:
        if value is None:
            self.plot.clear()
        else:
            self.plot.draw(value)


class Solutions(StarPart):
    """The modes, and the covariance matrix."""

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self._forms = [bench.form("inset", name=name) for name in ("solutions", "covariance")]
        self.view = row(*(card(each, "star") for each in self._forms), share=share)

    def compute(self, selected: Selected) -> list[Row]:
        posterior = selected.views[0].posterior
        modes = [["Solution", "Weight", *_OF_MODES.values(), "Stages"]]
        for _, mode in posterior.modes.iterrows():
            cells = [with_error(mode[f"{name}_mean"], mode[f"{name}_sd"]) for name in _OF_MODES]
            cells = [cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in cells]
            modes.append([mode["name"], f"{mode['weight']:.1%}", *cells, stages_in_words(mode)])
        matrix = posterior.covariance(list(_HEADINGS)).to_numpy()
        correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        table = [["Covariance (correlation)", *_HEADINGS.values()]]
        for title, *pair in zip(_HEADINGS.values(), matrix, correlation, strict=True):
            cells = [f"{float(f'{c:.3g}'):,.12g} ({r:.2f})" for c, r in zip(*pair, strict=True)]
            table.append([title, *(cell.replace("-", "−") for cell in cells)])
        return [
            form.table(zip(*modes, strict=True), "folding") | {"key": "modes"},
            form.table(table, "folding") | {"key": "covariance"},
        ]

    def draw(self, selected: Selected, value: list[Row] | None) -> None:
        rows = value or [selected.problem_row]
        self._forms[0].rows, self._forms[1].rows = rows[:1], rows[1:]

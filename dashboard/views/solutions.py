"""Live views of how one star's quantities go together, and of its separate solutions."""

import numpy as np

from starfathom.core.values import observables
from starfathom.dashboard.plots.joint import CornerData, CornerPlot, JointData, JointPlot
from starfathom.dashboard.plots.scales import with_error
from starfathom.dashboard.views.star import Selected, StarPart
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import card
from starfathom.dashboard.widgets.workbench import Workbench

_NAMES = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg", "teff")
_QUANTITIES = {name: observables.label(name) for name in _NAMES}
PAIRS = {"x": _QUANTITIES, "y": {"mass": "Mass"} | _QUANTITIES}  # the first is the default
_HEADINGS = {"distance": "Distance (pc)", "mh": "[M/H]", "logage": "log age", "mass": "Mass (M☉)"}


class Joint(StarPart):
    options = ("x_axis", "y_axis")

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = JointPlot()
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> JointData:
        x, y = (selected.state.option(f"{axis}_axis", PAIRS[axis]) for axis in "xy")
        return JointData.of(selected.views[0], x, y)

    def draw(self, selected: Selected, value: JointData | None) -> None:
        if value is None:
            self.plot.clear()
        else:
            self.plot.present(value)
            self.plot.title(f"Joint pdf of {selected.views[0].name[:30]}")


class Corner(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = CornerPlot()
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> CornerData:
        return CornerData.of(selected.views[0])

    def draw(self, selected: Selected, value: CornerData | None) -> None:
        if value is None:
            self.plot.clear()
        else:
            self.plot.present(value)


class Solutions(StarPart):
    """The modes, and the covariance matrix."""

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.form = bench.form(name="solutions")
        self.view = card(self.form, "star", share)

    def compute(self, selected: Selected) -> list[Row]:
        posterior = selected.views[0].posterior
        modes = [["Solution", "Weight", *_HEADINGS.values()]]
        for _, mode in posterior.modes.iterrows():
            cells = [with_error(mode[f"{name}_mean"], mode[f"{name}_sd"]) for name in _HEADINGS]
            modes.append([mode["name"], f"{mode['weight']:.1%}", *cells])
        matrix = posterior.covariance(list(_HEADINGS)).to_numpy()
        correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        table = [["Covariance (correlation)", *_HEADINGS.values()]]
        for title, *pair in zip(_HEADINGS.values(), matrix, correlation, strict=True):
            cells = [f"{float(f'{c:.3g}'):,.12g} ({r:.2f})" for c, r in zip(*pair, strict=True)]
            table.append([title, *(cell.replace("-", "−") for cell in cells)])
        return [form.table(modes) | {"key": "modes"}, form.table(table) | {"key": "covariance"}]

    def draw(self, selected: Selected, value: list[Row] | None) -> None:
        self.form.rows = value or [selected.problem_row]

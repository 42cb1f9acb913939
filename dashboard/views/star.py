"""Live plots, each with the jobs that feed it. Tabs and lessons are put together from these."""

import textwrap
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bokeh.models import PointDrawTool

from starfathom.core.fitting.diagnostics import groups, kiel_places
from starfathom.core.fitting.star_view import StarView
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values import observables
from starfathom.dashboard.plots.brushing import Brush
from starfathom.dashboard.plots.kiel import KielPlot, KielStar
from starfathom.dashboard.plots.pdf import PdfData, PdfPlot
from starfathom.dashboard.plots.scales import (
    SERIES,
    axis_label,
    component_colours,
    rounded,
    with_error,
)
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state import actions
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

CURVES = {"components": "Components", "factors": "Prior × likelihood", "volume": "Density × s²"}
_FACTORS = {"components": (), "factors": ("prior", "likelihood"), "volume": ("density", "volume")}
_SHORT = {"modulus": "Modulus (mag)", "mass": "Mass (M☉)", "av": "Extinction (mag)"}
_FACTS = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg")


@dataclass(frozen=True)
class Selected:
    """The selected stars. If the first cannot be fitted there are none, and `problem` says why."""

    state: State
    views: list[StarView]
    ghost: StarView | None = None
    problem: str = ""

    @classmethod
    def of(cls, bench: Workbench, state: State) -> "Selected":
        views, ghost = [], None
        bench.outcomes.keep_stars(len(state.picks) + 2)  # with a ghost, and one without parallax
        for pick in state.picks:
            try:
                views.append(bench.outcomes.star(state.scene, pick))
            except InputError as error:
                if not views:
                    return cls(state, [], problem=str(error))
        pinned = state.pinned
        if views and pinned and pinned != state.scene and pinned.catalogue is state.scene.catalogue:
            with suppress(InputError):
                ghost = bench.outcomes.star(pinned, state.picks[0])
        return cls(state, views, ghost)

    @property
    def colours(self) -> dict[str, str]:
        return component_colours(self.state.scene.assumed, self.state.scene.true)

    @property
    def problem_row(self) -> Row:
        return form.text(self.problem, "problem" if self.problem else "")


def star_key(state: State) -> object:
    return (
        state.scene.true.errors,
        state.scene.true.likelihood,
        state.scene.assumed,
        state.scene.catalogue,
        state.picks,
        state.pinned,
    )


class StarPart(Screen):
    """Shows something of the selected stars."""

    options: tuple[str, ...] = ()  # the display options that it follows

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)

        def key(state: State) -> object:
            return star_key(state), [dict(state.options).get(name) for name in self.options]

        def compute(state: State) -> tuple[Selected, Any]:
            selected = Selected.of(bench, state)
            return selected, self.compute(selected) if selected.views else None

        self._job = Job("star", key, compute, lambda pair: self.draw(*pair))

    def jobs(self) -> list[Job]:
        return [self._job]

    def compute(self, selected: Selected) -> Any:
        """Called on a worker thread, if there is a star."""

    def draw(self, selected: Selected, value: Any) -> None:
        """`value` is None if there is no star."""


class Pdf(StarPart):
    options = ("curves",)

    def __init__(
        self, bench: Workbench, quantity: str, large: bool = False, share: float = 1
    ) -> None:
        super().__init__(bench)
        self.plot = PdfPlot(f"pdf_{quantity}", quantity, large)
        self._job.first = large
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> PdfData | None:
        quantity, (view, *others) = self.plot.quantity, selected.views
        if quantity == "av" and not view.has_dust:
            return None
        ghost = selected.ghost if quantity != "av" else None
        marginal, curves = view.marginal(quantity), selected.state.option("curves", CURVES)
        factors: dict[str, tuple[Array, Array]] = {}
        along_the_line = self.plot.large and quantity in _FACTS[:3]
        if along_the_line:
            wanted = (*_FACTORS[curves], "parallax")
            factors = {k: v for k, v in view.factors(quantity, marginal).items() if k in wanted}
            if alone := self._without_parallax(selected):
                pdf = alone.marginal(quantity)
                factors["unaided"] = pdf.value, pdf.density / pdf.density.max()
        in_parts = (
            not others
            and "unaided" not in factors
            and (curves == "components" or not along_the_line)
        )
        return PdfData(
            marginal,
            selected.colours if in_parts else {},
            factors,
            [(other.name, other.marginal(quantity)) for other in others if quantity != "av"],
            ghost.marginal(quantity) if ghost else None,
            view.posterior.modes if along_the_line else None,
            selected.state.ghost_label,
        )

    def _without_parallax(self, selected: Selected) -> StarView | None:
        """The spectrophotometric pdf, of which a fitted parallax makes the posterior."""
        scene = selected.state.scene
        others = tuple(name for name in scene.assumed.use or () if name != "parallax")
        if scene.assumed.use not in (None, others):
            with suppress(InputError):
                scene = replace(scene, assumed=scene.assumed.replace(use=others))
                return self.bench.outcomes.star(scene, selected.state.picks[0])
        return None

    def draw(self, selected: Selected, value: PdfData | None) -> None:
        if value is None:
            problem = textwrap.fill(selected.problem, 45) if self.plot.large else ""
            self.plot.clear("No dust is fitted." if selected.views else problem)
            self.plot.title("")
            return
        self.plot.present(value)
        self.plot.unzoom_for([pick.number for pick in selected.state.picks])
        if self.plot.large:
            pdf, unit = value.marginal, observables.unit(self.plot.quantity)
            name = selected.views[0].name[:40]
            self.plot.title(f"{name}: {with_error(pdf.mean, pdf.sd)} {unit}")


class Facts(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.form = bench.form("tight", name="facts")
        self.view = card(self.form, "star", share)

    def compute(self, selected: Selected) -> list[Row]:
        view = selected.views[0]
        summary = view.posterior.summary
        known = "Truth" if "true_distance" in view.record else "Measured"
        quantities = [*_FACTS, "av"] if view.has_dust else _FACTS
        table = [["", "Mean ± σ", "Median", known]]
        table += [self._line(view, quantity) for quantity in quantities]
        parts = [(c.name, summary[f"p_{c.name}"]) for c in view.posterior.setup.prior.active]
        rows = [
            form.table(table),
            form.shares(
                (f"{name} {share:.0%}", share, selected.colours[name]) for name, share in parts
            ),
        ]
        notes = [f"Binary: {summary['p_binary']:.0%}."] if "p_binary" in summary else []
        if summary["flag"]:
            notes.append(f"Flags: {summary['flag'].replace('|', ', ')}.")
        return [*rows, form.text(" ".join(notes), "note", key="notes")]

    def _line(self, view: StarView, quantity: str) -> list[str]:
        mean, sd, median, truth = view.figures(quantity)
        known = rounded(truth, sd)
        measured = {
            name: (v[0], view.measured.errors[name][0]) for name, v in view.measured.values.items()
        }
        measured |= {"parallax": view.parallax} if view.parallax else {}
        if np.isnan(truth) and quantity in measured and np.isfinite(measured[quantity][0]):
            known = rounded(*measured[quantity])
        label = _SHORT.get(quantity) or axis_label(quantity)
        return [label, with_error(mean, sd), rounded(median, sd), known]

    def draw(self, selected: Selected, value: list[Row] | None) -> None:
        self.form.rows = value or [selected.problem_row]


class Kiel(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = KielPlot()
        self.view = card(self.plot, "sample", share)
        self._outcome: Any = None
        self._brush = Brush(
            self.plot,
            lambda row, add: bench.pick(self._outcome, row, add),
            lambda chosen: bench.brush(self._outcome, chosen),
        )
        self._sample = Job(
            "sample", lambda s: (s.scene, s.brushed), self._locate, self._draw_sample
        )
        self._lasso = self.plot.figure.toolbar.active_drag
        self._mover = PointDrawTool(
            renderers=[self.plot.marker], add=False, description="Drag your own star"
        )
        self.plot.figure.add_tools(self._mover)
        self.plot.marker.data_source.on_change("data", self._moved)
        self._drawing = False

    def jobs(self) -> list[Job]:
        return [self._job, self._sample]

    def refresh(self, state: State) -> None:
        own = bool(state.picks and state.picks[0].values)
        if own != self._mover.visible:
            self._mover.visible = own
            self.plot.figure.toolbar.active_drag = self._mover if own else self._lasso

    def compute(self, selected: Selected) -> KielStar:
        return KielStar.of(selected.views)

    def draw(self, selected: Selected, value: KielStar | None) -> None:
        self._drawing = True
        own = dict(selected.state.picks[0].values) if selected.state.picks else {}
        self.plot.show_star(value)
        if value is None and {"teff", "logg"} <= set(own):  # so that it can be dragged back
            self.plot.put("star", x=[own["teff"]], y=[own["logg"]])
        self._drawing = False

    def _moved(self, attr: str, old: Any, new: Any) -> None:
        state = self.bench.state
        if not self._drawing and len(new["x"]) and state.picks and state.picks[0].values:
            own = dict(state.picks[0].values)
            for name, value in (("teff", float(new["x"][0])), ("logg", float(new["y"][0]))):
                if abs(value - own.get(name, value)) > 1e-3:
                    state = actions.EDITS["own"](state, name, float(f"{value:.4g}"))
            if state != self.bench.state:
                self.bench.commit(state)

    def _locate(self, state: State) -> tuple[Outcome, Array, Array, Array, Array]:
        outcome = self.bench.outcomes.outcome(state.scene)
        colours = component_colours(state.scene.assumed, state.scene.true)
        series = np.zeros(len(outcome.result))
        for name, members in groups(outcome.result, outcome.catalogue, "component").items():
            series[members] = SERIES.index(colours.get(name, SERIES[0]))
        return (
            outcome,
            *kiel_places(outcome.result, outcome.catalogue),
            series,
            outcome.among(state.brushed),
        )

    def _draw_sample(self, value: tuple[Outcome, Array, Array, Array, Array]) -> None:
        self._outcome, teff, logg, series, brushed = value
        self.plot.show_sample(teff, logg, series, brushed)
        self._brush.locate(teff, logg)
        label = axis_label("logg") if "logg" in self._outcome.catalogue else "Fitted log g (cgs)"
        self.plot.title(f"{len(teff):,} stars: click one", y_label=label)

"""Live plots, each with the jobs that feed it. Tabs and lessons are put together from these."""

import textwrap
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import PointDrawTool

from starfathom.core.fitting.diagnostics import groups, kiel_places, truth_of
from starfathom.core.fitting.star_view import StarView
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import rounded, with_error
from starfathom.core.values.result_names import SIZES
from starfathom.core.values.stages import STAGES
from starfathom.dashboard.plots.chart import Chart, Layer
from starfathom.dashboard.plots.charts.cloud import Colouring
from starfathom.dashboard.plots.charts.kiel import (
    KielSample,
    kiel_axes,
    kiel_chart,
    measured_at,
    star_layers,
)
from starfathom.dashboard.plots.charts.pdf import PdfData, pdf_axes, pdf_chart
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import SERIES, axis_label, component_colours
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state import actions
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.stars_on import StarsOn
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

CURVES = {"components": "Components", "factors": "Prior × likelihood", "volume": "Density × s²"}
_FACTORS = {"components": (), "factors": ("prior", "likelihood"), "volume": ("density", "volume")}
_SHORT = {"modulus": "Modulus (mag)", "av": "Extinction (mag)"}
_FACTS = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg")
_LEAST_SHOWN = 0.005  # a stage that is less likely would read as 0%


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
        self._quantity, self._large = quantity, large
        options: dict[str, Any] = {"headroom": 22, "legend_columns": 4}
        if not large:
            options = {"headroom": 0, "drag": "pan", "tick_count": 3}
        self.plot = LivePlot(f"pdf_{quantity}", pdf_axes(quantity, large), **options)
        self._job.first = large
        self.view = card(self.plot, "star", share)

    def compute(self, selected: Selected) -> Chart | None:
        quantity, (view, *others) = self._quantity, selected.views
        if quantity == "av" and not view.has_dust:
            return None
        ghost = selected.ghost if quantity != "av" else None
        marginal, curves = view.marginal(quantity), selected.state.option("curves", CURVES)
        factors: dict[str, tuple[Array, Array]] = {}
        along_the_line = self._large and quantity in _FACTS[:3]
        if along_the_line:
            wanted = (*_FACTORS[curves], *(["parallax"] if view.parallax else []))
            if wanted:
                factors = {k: v for k, v in view.factors(quantity, marginal).items() if k in wanted}
            if alone := self._without_parallax(selected):
                pdf = alone.marginal(quantity)
                factors["unaided"] = pdf.value, pdf.density / pdf.density.max()
        in_parts = (
            not others
            and "unaided" not in factors
            and (curves == "components" or not along_the_line)
        )
        data = PdfData(
            marginal,
            selected.colours if in_parts else {},
            factors,
            [(other.name, other.marginal(quantity)) for other in others if quantity != "av"],
            ghost.marginal(quantity) if ghost else None,
            view.modes if along_the_line else None,
            selected.state.ghost_label,
            view.name,
        )
        return pdf_chart(quantity, data, self._large)

    def _without_parallax(self, selected: Selected) -> StarView | None:
        """The spectrophotometric pdf, of which a fitted parallax makes the posterior."""
        scene = selected.state.scene
        others = tuple(name for name in scene.assumed.use or () if name != "parallax")
        if scene.assumed.use not in (None, others):
            with suppress(InputError):
                scene = replace(scene, assumed=scene.assumed.replace(use=others))
                return self.bench.outcomes.star(scene, selected.state.picks[0])
        return None

    def draw(self, selected: Selected, value: Chart | None) -> None:
        if value is None:
            problem = textwrap.fill(selected.problem, 45) if self._large else ""
            self.plot.clear("No dust is fitted." if selected.views else problem)
        else:
            self.plot.draw(value, [pick.number for pick in selected.state.picks])


def stages_in_words(figures: pd.Series) -> str:
    """The stages that a star or one of its solutions may be at, the likeliest first."""
    shares = sorted(((figures[f"stage_{name}"], name) for name in STAGES), reverse=True)
    return ", ".join(f"{name} {share:.0%}" for share, name in shares if share >= _LEAST_SHOWN)


class Facts(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.form = bench.form("tight", name="facts")
        self.view = card(self.form, "star", share)

    def compute(self, selected: Selected) -> list[Row]:
        view = selected.views[0]
        summary = view.posterior.summary
        known = "Truth" if "true_distance" in view.record else "Measured"
        quantities = [*_FACTS, *SIZES, "av"] if view.has_dust else [*_FACTS, *SIZES]
        table = [["", "Mean ± σ", "Median", known]]
        table += [self._line(view, quantity) for quantity in quantities]
        table.insert(2 + quantities.index("logage"), self._age_line(view))
        parts = [(c.name, summary[f"p_{c.name}"]) for c in view.posterior.setup.prior.active]
        shares = form.shares(
            (f"{name} {share:.0%}", share, selected.colours[name]) for name, share in parts
        )
        notes = [f"Stage: {stages_in_words(summary)}."]
        if "p_binary" in summary:
            notes.append(f"Binary: {summary['p_binary']:.0%}.")
        if summary["flag"]:
            notes.append(f"Flags: {summary['flag'].replace('|', ', ')}.")
        # On a short screen the table's end is out of sight, and flags must not be.
        return [form.text(" ".join(notes), "note", key="notes"), shares, form.table(table)]

    def _age_line(self, view: StarView) -> list[str]:
        """An interval, since ages are seldom spread evenly about their mean."""
        low, median, high = view.posterior.summary[["age_p16", "age_p50", "age_p84"]]
        truth, sd = truth_of(view.record, "age"), (high - low) / 2
        interval = f"{rounded(low, sd)} to {rounded(high, sd)}"
        known = rounded(np.nan if truth is None else truth[0], sd)
        return ["Age (Gyr), 16–84%", interval, rounded(median, sd), known]

    def _line(self, view: StarView, quantity: str) -> list[str]:
        mean, sd, median, truth = view.figures(quantity)
        # Beside a giant's error, a dwarf's size would round to 0.
        truth_sd, median_sd = (min(sd, x) if quantity in SIZES else sd for x in (truth, median))
        known = rounded(truth, truth_sd)
        measured = {
            name: (v[0], view.measured.errors[name][0]) for name, v in view.measured.values.items()
        }
        measured |= {"parallax": view.parallax} if view.parallax else {}
        if np.isnan(truth) and quantity in measured and np.isfinite(measured[quantity][0]):
            known = rounded(*measured[quantity])
        label = _SHORT.get(quantity) or axis_label(quantity)
        return [label, with_error(mean, sd), rounded(median, median_sd), known]

    def draw(self, selected: Selected, value: list[Row] | None) -> None:
        self.form.rows = value or [selected.problem_row]


class Kiel(StarPart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        self.plot = LivePlot("kiel", kiel_axes(), drag="lasso")
        self.view = card(self.plot, "sample", share)
        self._stars = StarsOn(bench, self.plot)
        self._shown: KielSample | None = None
        self._star: list[Layer] = []
        self._sample = Job(
            "sample", lambda s: (s.scene, s.brushed), self._locate, self._draw_sample
        )
        self._lasso = self.plot.figure.toolbar.active_drag
        marker = self.plot.renderer("star")
        self._mover = PointDrawTool(renderers=[marker], add=False, description="Drag your own star")
        self.plot.figure.add_tools(self._mover)
        marker.data_source.on_change("data", self._moved)
        self._drawing = False

    def jobs(self) -> list[Job]:
        return [self._job, self._sample]

    def refresh(self, state: State) -> None:
        own = bool(state.picks and state.picks[0].values)
        if own != self._mover.visible:
            self._mover.visible = own
            self.plot.figure.toolbar.active_drag = self._mover if own else self._lasso

    def compute(self, selected: Selected) -> list[Layer]:
        return star_layers(selected.views)

    def draw(self, selected: Selected, value: list[Layer] | None) -> None:
        own = dict(selected.state.picks[0].values) if selected.state.picks else {}
        # One's own star stays though nothing fits it, so that it can be dragged back.
        self._star = value or [measured_at(own.get("teff", np.nan), own.get("logg", np.nan))]
        self._redraw()

    def _redraw(self) -> None:
        self._drawing = True
        self.plot.draw(kiel_chart(self._shown, self._star))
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

    def _locate(self, state: State) -> tuple[Outcome, KielSample]:
        outcome = self.bench.outcomes.outcome(state.scene)
        result, catalogue = outcome.result, outcome.catalogue
        colours = component_colours(state.scene.assumed, state.scene.true)
        members = groups(result, catalogue, "component")
        names = sorted(members, key=lambda name: [*colours, name].index(name))
        codes = np.argmax([members[name] for name in names], axis=0)
        colouring = Colouring.by_group(codes, {x: colours.get(x, SERIES[0]) for x in names})
        measured = "teff" in catalogue or "logteff" in catalogue, "logg" in catalogue
        places, brushed = kiel_places(result, catalogue), outcome.among(state.brushed)
        return outcome, KielSample(*places, colouring, brushed, measured, result["id"].array)

    def _draw_sample(self, value: tuple[Outcome, KielSample]) -> None:
        outcome, self._shown = value
        self._stars.locate(outcome, self._shown.teff, self._shown.logg)
        self._redraw()

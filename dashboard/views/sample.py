"""Live plots of a whole sample. Brushing any of them marks the same stars in all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import erf

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.diagnostics import Comparison, flag_columns, groups
from starfathom.core.support.arrays import Array
from starfathom.core.values import observables
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts.marks import round_edges
from starfathom.dashboard.plots.charts.readings import FLAG_AXES, flags_chart
from starfathom.dashboard.plots.charts.survey import (
    COVERAGE_AXES,
    DENSITY_AXES,
    HISTOGRAM_AXES,
    Series,
    coverage_chart,
    density_chart,
    histogram_chart,
    residual_chart,
    shoe_chart,
    shoe_places,
)
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import (
    BRUSH,
    GHOST,
    IN_DEX,
    SERIES,
    TRUTH,
    axis_label,
    component_colours,
    residual_titles,
    spoken,
)
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import RIVALS, Outcome, Outcomes
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.stars_on import Located, StarsOn
from starfathom.dashboard.widgets.screen import Screen, card
from starfathom.dashboard.widgets.workbench import Workbench

RESIDUAL_TITLES = {
    "distance": "Distance",
    "parallax": "Parallax",
    "mh": "[M/H]",
    "logage": "Age",
    "mass": "Mass",
    "logg": "log g",
}
MEASURED = {"mh": "[M/H]", "logg": "log g", "teff": "Teff"}
SPLITS = {
    "": "nothing",
    "type": "dwarf or giant",
    "pairs": "single or binary",
    "component": "component",
    "flag": "the fit's flags",
}
RIVAL_TITLES = {"": "none"} | {name: rival.title for name, rival in RIVALS.items()}
_OPTIONS = ("quantity", "split", "measured", "rival", "ghost")


def splits(outcome: Outcome | None) -> dict[str, str]:
    columns = flag_columns(outcome.catalogue) if outcome else []
    return SPLITS | {name: name for name in columns if name not in SPLITS}


@dataclass(frozen=True)
class FittedSample:
    """A fit, with what the visitor chose to see of it."""

    state: State
    outcome: Outcome
    ghost: Outcome | None
    rival: Outcome | None

    @property
    def quantity(self) -> str:
        return self.state.option("quantity", RESIDUAL_TITLES)

    @cached_property
    def brushed(self) -> Array:
        return self.outcome.among(self.state.brushed)

    def series(self, values_of: Callable[[Outcome], Array | None]) -> list[Series]:
        """A number for each star: split as chosen, then of brushed stars, then of the pin."""
        outcome, values = self.outcome, values_of(self.outcome)
        assert values is not None
        parts = [Series("all", values, SERIES[0])]
        if by := dict(self.state.options).get("split") and self.state.option(
            "split", splits(outcome)
        ):
            named = (
                component_colours(outcome.scene.assumed, outcome.scene.true)
                if by == "component"
                else {}
            )
            others = (SERIES[4], SERIES[5], SERIES[7], SERIES[6], *SERIES[:3])
            masks = groups(outcome.result, outcome.catalogue, by)
            parts = [
                Series(name[:24], values[mask], named.get(name, others[k % len(others)]))
                for k, (name, mask) in enumerate(masks.items())
            ]
        if self.brushed.any():
            parts.append(
                Series(f"{self.brushed.sum():,} brushed", values[self.brushed], BRUSH, "dotted")
            )
        if self.ghost and (before := values_of(self.ghost)) is not None:
            parts.append(Series(self.state.ghost_label, before, GHOST, "dashed"))
        if self.rival and (other := values_of(self.rival)) is not None:
            label = RIVALS[self.state.option("rival", RIVAL_TITLES)].label
            parts.append(Series(label, other, TRUTH, "dashed"))
        return parts

    @classmethod
    def of(cls, outcomes: Outcomes, state: State) -> "FittedSample":
        scene, pinned, rival = state.scene, state.pinned, state.option("rival", RIVAL_TITLES)
        return cls(
            state,
            outcomes.outcome(scene),
            outcomes.outcome(pinned) if pinned and pinned != scene else None,
            outcomes.rival(scene, rival) if rival else None,
        )

    def of_comparison(self, values_of: Callable[[Comparison], Array]) -> list[Series]:
        quantity = self.outcome.compared(self.quantity)[0]

        def values(outcome: Outcome) -> Array | None:
            comparison = outcome.compared(quantity)[1]
            return values_of(comparison) if comparison else None

        return self.series(values)


def sample_key(state: State) -> object:
    options = [dict(state.options).get(name) for name in _OPTIONS]
    return state.scene, state.pinned, state.brushed, options


class SamplePart(Screen):
    """A plot of the sample. Subclasses say what it shows, and where each star is on it."""

    plot_name: ClassVar[str]
    axes: ClassVar[Chart] = HISTOGRAM_AXES
    legend_side = "left"

    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench)
        flat = self.axes is DENSITY_AXES
        drag = "lasso" if flat else "range"
        self.plot = LivePlot(self.plot_name, self.axes, drag, legend_side=self.legend_side)
        self.view = card(self.plot, "sample", share)
        self._stars = StarsOn(bench, self.plot, leaves=("survey",), hover=flat)
        self._job = Job("sample", sample_key, self._compute, self._draw)

    def jobs(self) -> list[Job]:
        return [self._job]

    def locate(self, sample: FittedSample) -> Located:
        """Called on a worker. With nothing to compare with, a comparison gives way to χ²."""
        quantity, comparison = sample.outcome.compared(sample.quantity)
        if comparison is None or not np.isfinite(comparison.normalised).any():
            return _misfits(sample)
        truth = "measured" if np.any(comparison.truth_error > 0) else "truth"
        return self.compare(sample, quantity, comparison, truth)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> Located:
        """`quantity` against `truth`, which names what is known."""
        raise TypeError("A part of the sample either compares, or locates the stars itself.")

    def _compute(self, state: State) -> tuple[FittedSample, Located]:
        sample = FittedSample.of(self.bench.outcomes, state)
        return sample, self.locate(sample)

    def _draw(self, value: tuple[FittedSample, Located]) -> None:
        sample, found = value
        self.plot.draw(found.chart, (found.chart.title, id(sample.outcome.scene.catalogue)))
        self._stars.locate(sample.outcome, found.x, found.y)


def _from_zero(series: list[Series], title: str, x_label: str) -> Chart:
    edges = round_edges(np.concatenate([s.values for s in series]), from_zero=True)
    return histogram_chart(series, edges, title, x_label)


def _misfits(sample: FittedSample) -> Located:
    def values(outcome: Outcome) -> Array | None:
        return outcome.result["chi2_min"].to_numpy() if "chi2_min" in outcome.result else None

    chart = _from_zero(sample.series(values), "Misfit of each star's best model", "χ²")
    return Located(chart, sample.outcome.result["chi2_min"].to_numpy())


class Misfits(SamplePart):
    plot_name = "misfits"

    def locate(self, sample: FittedSample) -> Located:
        return _misfits(sample)


class Flags(SamplePart):
    plot_name, axes = "flags", FLAG_AXES

    def locate(self, sample: FittedSample) -> Located:
        return Located(flags_chart(sample.outcome.result["flag"]))


class Residuals(SamplePart):
    plot_name = "residuals"

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> Located:
        series = sample.of_comparison(lambda c: c.normalised)
        titles = f"Residuals in {spoken(quantity)}", f"(estimate − {truth}) / σ"
        return Located(residual_chart(series, *titles), comparison.normalised)


class Fractions(SamplePart):
    plot_name = "fractions"

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> Located:
        def values(c: Comparison) -> Array:
            return c.relative(quantity in IN_DEX)

        edges = round_edges(np.minimum(values(comparison), 2))
        titles = residual_titles(spoken(quantity), truth, quantity in IN_DEX)
        chart = histogram_chart(sample.of_comparison(values), edges, *titles)
        return Located(chart, values(comparison))


class Uncertainties(SamplePart):
    plot_name = "uncertainties"

    def locate(self, sample: FittedSample) -> Located:
        quantity = sample.quantity

        def values(outcome: Outcome) -> Array:
            scale = 1 if quantity in IN_DEX else outcome.result[f"{quantity}_mean"]
            return (outcome.result[f"{quantity}_sd"] / scale).to_numpy()

        x_label = "σ (dex)" if quantity in IN_DEX else "σ / estimate"
        chart = _from_zero(sample.series(values), f"Uncertainty of {spoken(quantity)}", x_label)
        return Located(chart, values(sample.outcome))


class AgainstTruth(SamplePart):
    plot_name, axes = "against_truth", DENSITY_AXES

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> Located:
        x, y, unit = comparison.truth, comparison.estimate, axis_label(quantity).rpartition(" ")[2]
        name = spoken(quantity)
        if quantity in ("distance", "parallax", "mass") and truth == "truth":
            x, y, name = np.log10(x), np.log10(y), f"log {name}"
        low, *_, high = round_edges(np.concatenate([x, y]))
        known = "True" if truth == "truth" else "Measured"
        titles = f"Estimate against {truth}", f"{known} {name} {unit}", f"Estimated {name} {unit}"
        window = (low, high), (low, high)
        return Located(density_chart(x, y, window, titles, sample.brushed), x, y)


class Coverage(SamplePart):
    plot_name, axes = "coverage", COVERAGE_AXES

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> Located:
        series = sample.of_comparison(lambda c: c.normalised)
        chart = coverage_chart(series, f"Coverage of {spoken(quantity)} intervals")
        return Located(chart, erf(np.abs(comparison.normalised) / np.sqrt(2)))


class InAndOut(SamplePart):
    plot_name = "in_and_out"

    def locate(self, sample: FittedSample) -> Located:
        name, outcome = sample.state.option("measured", MEASURED), sample.outcome
        series = sample.series(lambda o: o.result[f"{name}_sd"].to_numpy())
        series = [
            Series("out" if s.label == "all" else f"out, {s.label}", s.values, s.colour, s.dash)
            for s in series
        ]
        stars = observations(outcome.catalogue, outcome.scene.assumed).stars
        if (error := stars.errors.get(observables.canonical(name))) is not None:
            if name == "teff":
                error = error * observables.LN10 * 10 ** stars.values["logteff"]
            series.insert(0, Series("in", error, SERIES[1]))
        titles = f"{MEASURED[name]} error, in and out", f"σ ({observables.unit(name)})"
        return Located(_from_zero(series, *titles), outcome.result[f"{name}_sd"].to_numpy())


class Shoe(SamplePart):
    plot_name, axes, legend_side = "shoe", DENSITY_AXES, "right"

    def locate(self, sample: FittedSample) -> Located:
        result = sample.outcome.result
        chart = shoe_chart(result, "Fractional uncertainties", sample.brushed)
        return Located(chart.with_(hint="click a star"), *shoe_places(result))

"""Live plots of a whole sample. Brushing any of them marks the same stars in all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import erf

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.diagnostics import Comparison, flag_columns, groups
from starfathom.core.support.arrays import Array
from starfathom.core.values import observables
from starfathom.dashboard.plots.brushing import Brush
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
from starfathom.dashboard.plots.survey import (
    CoveragePlot,
    DensityPlot,
    HistogramPlot,
    ResidualPlot,
    Series,
    ShoePlot,
    round_edges,
)
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.outcomes import RIVALS, Outcome
from starfathom.dashboard.state.state import State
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
_NOTHING_KNOWN = "There is nothing to compare with:\nno truth, and no unfitted parallaxes."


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
        if by := self.state.option("split", splits(outcome)):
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

    def of_comparison(self, values_of: Callable[[Comparison], Array]) -> list[Series]:
        quantity = self.outcome.compared(self.quantity)[0]

        def values(outcome: Outcome) -> Array | None:
            comparison = outcome.compared(quantity)[1]
            return values_of(comparison) if comparison else None

        return self.series(values)


class SamplePart(Screen):
    """A plot of the sample. Subclasses say what it shows, and where each star is on it."""

    def __init__(self, bench: Workbench, plot: Any, share: float = 1) -> None:
        super().__init__(bench)
        self.plot, self.view = plot, card(plot, "sample", share)
        self._outcome: Any = None
        self.brush = Brush(
            plot,
            lambda row, add: bench.pick(self._outcome, row, add, **self.opens(bench.state)),
            lambda chosen: bench.brush(self._outcome, chosen),
        )

        def key(state: State) -> Any:
            options = [dict(state.options).get(name) for name in _OPTIONS]
            return state.scene, state.pinned, state.brushed, options

        def compute(state: State) -> FittedSample:
            scene, pinned, outcomes = state.scene, state.pinned, bench.outcomes
            rival = state.option("rival", RIVAL_TITLES)
            return FittedSample(
                state,
                outcomes.outcome(scene),
                outcomes.outcome(pinned) if pinned and pinned != scene else None,
                outcomes.rival(scene, rival) if rival else None,
            )

        self._job = Job("sample", key, compute, self._draw)

    def jobs(self) -> list[Job]:
        return [self._job]

    def opens(self, state: State) -> dict[str, str]:
        """The display options that a click on a star sets."""
        return (
            {"tab": "explore", "explore": "star"}
            if dict(state.options).get("tab") == "survey"
            else {}
        )

    def _draw(self, sample: FittedSample) -> None:
        self._outcome = sample.outcome
        self.draw(sample)
        self.plot.unzoom_for((sample.quantity, id(sample.outcome.scene.catalogue)))

    def draw(self, sample: FittedSample) -> None:
        """Most plots need something to compare with."""
        quantity, comparison = sample.outcome.compared(sample.quantity)
        if comparison is None or not np.isfinite(comparison.normalised).any():
            self.plot.clear(_NOTHING_KNOWN)
            self.brush.locate(np.empty(0))
        else:
            truth = "measured" if np.any(comparison.truth_error > 0) else "truth"
            self.compare(sample, quantity, comparison, truth)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> None:
        """Draw `quantity` against `truth`, which names what is known."""


class Residuals(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, ResidualPlot(), share)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> None:
        self.plot.present_residuals(sample.of_comparison(lambda c: c.normalised))
        self.plot.title(f"Residuals in {spoken(quantity)}", f"(estimate − {truth}) / σ")
        self.brush.locate(comparison.normalised)


class Fractions(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, HistogramPlot("fractions"), share)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> None:
        def values(c: Comparison) -> Array:
            return c.relative(quantity in IN_DEX)

        edges = round_edges(np.minimum(values(comparison), 2))
        self.plot.present(sample.of_comparison(values), edges)
        self.plot.title(*residual_titles(spoken(quantity), truth, quantity in IN_DEX))
        self.brush.locate(values(comparison))


class Uncertainties(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, HistogramPlot("uncertainties"), share)

    def draw(self, sample: FittedSample) -> None:
        quantity = sample.quantity

        def values(outcome: Outcome) -> Array:
            scale = 1 if quantity in IN_DEX else outcome.result[f"{quantity}_mean"]
            return (outcome.result[f"{quantity}_sd"] / scale).to_numpy()

        series = sample.series(values)
        self.plot.present(
            series, round_edges(np.concatenate([s.values for s in series]), from_zero=True)
        )
        self.plot.title(
            f"Uncertainty of {spoken(quantity)}",
            "σ (dex)" if quantity in IN_DEX else "σ / estimate",
        )
        self.brush.locate(values(sample.outcome))


class AgainstTruth(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, DensityPlot("against_truth"), share)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> None:
        x, y, unit = comparison.truth, comparison.estimate, axis_label(quantity).rpartition(" ")[2]
        name = spoken(quantity)
        if quantity in ("distance", "parallax", "mass") and truth == "truth":
            x, y, name = np.log10(x), np.log10(y), f"log {name}"
        edges = round_edges(np.concatenate([x, y]))
        self.plot.present(x, y, [(edges[0], edges[-1])] * 2, sample.brushed)
        known = "True" if truth == "truth" else "Measured"
        self.plot.title(
            f"Estimate against {truth}", f"{known} {name} {unit}", f"Estimated {name} {unit}"
        )
        self.brush.locate(x, y)


class Coverage(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, CoveragePlot(), share)

    def compare(
        self, sample: FittedSample, quantity: str, comparison: Comparison, truth: str
    ) -> None:
        self.plot.present(sample.of_comparison(lambda c: c.normalised))
        self.plot.title(f"Coverage of {spoken(quantity)} intervals")
        self.brush.locate(erf(np.abs(comparison.normalised) / np.sqrt(2)))


class InAndOut(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, HistogramPlot("in_and_out"), share)

    def draw(self, sample: FittedSample) -> None:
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
        self.plot.present(
            series, round_edges(np.concatenate([s.values for s in series]), from_zero=True)
        )
        self.plot.title(f"{MEASURED[name]} error, in and out", f"σ ({observables.unit(name)})")
        self.brush.locate(outcome.result[f"{name}_sd"].to_numpy())


class Shoe(SamplePart):
    def __init__(self, bench: Workbench, share: float = 1) -> None:
        super().__init__(bench, ShoePlot(), share)

    def draw(self, sample: FittedSample) -> None:
        self.brush.locate(*self.plot.present_result(sample.outcome.result, sample.brushed))
        self.plot.title("Fractional uncertainties: click a star")

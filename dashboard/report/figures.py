"""A counterpart to each figure of the paper, from the page's own charts."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from starfathom.core.formats.numbers import as_numbers
from starfathom.core.paper.reproduction import RESAMPLED_DRAWS, ExperimentRun, ExperimentRuns
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.charts.marks import round_edges
from starfathom.dashboard.plots.charts.survey import (
    Series,
    density_chart,
    histogram_chart,
    residual_chart,
    shoe_chart,
)
from starfathom.dashboard.plots.scales import IN_DEX, SERIES, axis_label, residual_titles, spoken

Several = Mapping[str, ExperimentRun]  # by their labels


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    charts: list[Chart]


def figures(runs: ExperimentRuns) -> Iterator[Figure]:
    yield from _rave(runs)
    yield from _nearby(runs)
    rivals = {"Bayesian": runs["rave"], "best χ²": runs["best"], "resampling": runs["resampled"]}
    counts = [len(run.result) for run in rivals.values()]
    yield Figure(
        "Section 5: other estimators",
        f"The paper discusses these without a figure. The model of least χ² is found for "
        f"{counts[1]:,} stars. Resampling, after Breddels et al., is done for {counts[2]:,}, with "
        f"{RESAMPLED_DRAWS} draws each in place of 5,000.",
        _three_ways(rivals),
    )


def _rave(runs: ExperimentRuns) -> Iterator[Figure]:
    rave = {"true prior": runs["rave"]}
    wrong = rave | {"wrong prior 1": runs["rave_approx1"], "wrong prior 2": runs["rave_approx2"]}
    drawn, others = {"pseudodata": runs["rave"]}, ("mh", "logage", "mass")
    yield Figure(
        "Figure 1: the RAVE-like sample",
        f"{len(runs['rave'].result):,} pseudostars. No real RAVE stars are at hand.",
        [_measured(drawn, "mh"), _measured(drawn, "J")],
    )
    distance = runs["rave"].compared()
    titles = "Within 500 pc", "True distance (pc)", "Estimated distance (pc)"
    near = density_chart(distance.truth, distance.estimate, ((0, 500), (0, 500)), titles)
    yield Figure("Figure 2: estimates against the truth", "The line is equality.", [near])
    yield Figure(
        "Figure 3: distances with the true prior",
        "The residuals are skewed, but their mean is 0 and their dispersion near 1.",
        _three_ways(rave),
    )
    yield Figure(
        "Figure 4: a flat prior",
        "Uniform in [M/H], age, mass and distance. The paper does not say in which coordinates its "
        "own is flat, and the size of the bias depends on that.",
        _three_ways(rave | {"flat prior": runs["rave_flat"]}),
    )
    yield Figure(
        "Figure 5: two wrong priors",
        "Both lack a halo. Ours reaches [M/H] = −2.5 where the paper's models stop at −0.9, so "
        "here more stars are beyond what these priors allow, and the dispersion is larger.",
        _three_ways(wrong),
    )
    halved = {"RAVE's errors": runs["rave"], "half in log g": runs["rave_half_error"]}
    yield Figure("Figure 6: half the error in log g", "", [_precision(halved, "distance")])
    errors = _histogram(drawn, lambda run: run.catalogue["mh_err"].to_numpy(), "[M/H]", "σ (dex)")
    yield Figure("Figure 7: the quoted errors in [M/H]", "", [errors])
    yield Figure(
        "Figure 8: residuals in metallicity, age and mass",
        "A wrong prior harms the metallicities most.",
        [_residuals(wrong, quantity) for quantity in others],
    )
    yield Figure("Figure 9: how far off they are", "", [_fractions(rave, q) for q in others])
    yield Figure(
        "Figure 10: their uncertainties",
        "Those in [M/H] are smaller than the ones that went in (figure 7).",
        [*(_spread(rave, quantity) for quantity in others), _precision(rave, "mass")],
    )


def _nearby(runs: ExperimentRuns) -> Iterator[Figure]:
    name = "Hipparcos" if runs.gcs is None else "GCS"
    both = {"pseudodata": runs["gcs"], name: runs["real"]}
    source = "The real stars are from the file that was given."
    if runs.gcs is None:
        source = (
            "The GCS catalogue was not given (--gcs FILE), so bright F and G stars from Hipparcos "
            "stand in for it. They have only Hp and B−V, and they include giants."
        )
    yield Figure(
        "Figure 11: the Geneva-Copenhagen sample",
        source,
        [_measured(both, quantity) for quantity in ("logteff", "mh", "V", "B-V")],
    )
    informed = {"pseudodata": runs["gcs"], "told of no giants": runs["gcs_no_giants"]}
    yield Figure(
        "Figure 12: parallaxes",
        "The last panel is against the true parallaxes. As in the paper, the pseudodata hold no "
        "giants and their fit is not told so. With these models that makes its parallaxes too "
        "small; once it is told, the bias goes.",
        [*_three_ways(both, "measured"), _residuals(informed, "parallax")],
    )
    flat = {name: runs["real"], "flat prior": runs["real_flat"]}
    yield Figure("Figure 13: real stars with a flat prior", "", [_residuals(flat, "measured")])
    if split := runs.by_multiplicity():
        caption = "A companion's light makes a star seem nearer. Only resolved pairs are marked."
        yield Figure("Figure 14: binaries", caption, [_residuals(split, "measured")])
    else:
        yield Figure("Figure 14: binaries", "The file has no column named binary.", [])
    yield Figure(
        "Figure 15: the high-heeled shoe",
        "The heel is √(1 + X⁻²) − √(1 + Y⁻²) = 2, which the paper prints with a plus sign.",
        [_shoe(run, label) for label, run in both.items()],
    )
    stromgren = {"from BaSTI": runs["stromgren"], "from MIST": runs["stromgren_mismatch"]}
    yield Figure(
        "Figure 16: BaSTI models with Strömgren colours",
        "Pseudodata stand in for the Strömgren photometry of GCS stars. All families here share "
        "one table of colours, so they differ far less than the paper's models did from real "
        "stars, and its dispersion of 1.7 does not appear.",
        [_residuals(stromgren, "measured")],
    )
    yield Figure(
        "Figure 17: the shoe with Strömgren colours",
        "The index c1 tells dwarfs from giants, so little of the shoe is left.",
        [_shoe(runs["stromgren"], "pseudodata")],
    )


def _series(runs: Several, values: Callable[[ExperimentRun], Array]) -> list[Series]:
    return [Series(label, values(run), SERIES[k]) for k, (label, run) in enumerate(runs.items())]


def _histogram(
    runs: Several,
    values: Callable[[ExperimentRun], Array],
    title: str,
    x_label: str,
    from_zero: bool = True,
) -> Chart:
    series = _series(runs, values)
    edges = round_edges(np.concatenate([s.values for s in series]), from_zero)
    return histogram_chart(series, edges, title, x_label)


def _named(quantity: str) -> tuple[str, str]:
    return ("parallax", "measured") if quantity == "measured" else (spoken(quantity), "truth")


def _measured(runs: Several, name: str) -> Chart:
    def values(run: ExperimentRun) -> Array:
        table = run.catalogue.reindex(columns=[name, "teff"])
        if name == "logteff" and name not in run.catalogue:
            return np.log10(np.maximum(as_numbers(table["teff"]), 1))
        return as_numbers(table[name])

    return _histogram(runs, values, f"Measured {spoken(name)}", axis_label(name), from_zero=False)


def _residuals(runs: Several, quantity: str) -> Chart:
    name, known = _named(quantity)
    series = _series(runs, lambda run: run.compared(quantity).normalised)
    return residual_chart(series, f"Residuals in {name}", f"(estimate − {known}) / σ")


def _fractions(runs: Several, quantity: str) -> Chart:
    name, known = _named(quantity)
    in_dex = quantity in IN_DEX
    series = _series(runs, lambda run: run.compared(quantity).relative(in_dex))
    edges = round_edges(np.minimum(series[0].values, 2))
    return histogram_chart(series, edges, *residual_titles(name, known, in_dex))


def _precision(runs: Several, quantity: str) -> Chart:
    titles = f"Uncertainty of {spoken(quantity)}", "σ / estimate"
    return _histogram(runs, lambda run: np.minimum(run.precision(quantity), 1.99), *titles)


def _spread(runs: Several, quantity: str) -> Chart:
    titles = f"Uncertainty of {spoken(quantity)}", f"σ ({'M☉' if quantity == 'mass' else 'dex'})"
    return _histogram(runs, lambda run: run.result[f"{quantity}_sd"].to_numpy(), *titles)


def _three_ways(runs: Several, quantity: str = "distance") -> list[Chart]:
    precision = _precision(runs, "parallax" if quantity == "measured" else quantity)
    return [_residuals(runs, quantity), _fractions(runs, quantity), precision]


def _shoe(run: ExperimentRun, label: str) -> Chart:
    return shoe_chart(run.result, f"Fractional uncertainties: {label}")

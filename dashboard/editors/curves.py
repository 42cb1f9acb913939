"""The small plot of a law that stands beside its sliders. The preset's curve is its ghost."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from starfathom.core.prior.binaries import LIGHTEST_RATIO, Binaries
from starfathom.core.prior.density import Bar, Cluster, DensityLaw, Sun
from starfathom.core.prior.distribution import Distribution
from starfathom.core.prior.dust import Dust
from starfathom.core.support.arrays import Array
from starfathom.core.survey.cuts import QuantityCut
from starfathom.core.survey.error_laws import ErrorLaw
from starfathom.core.values.observables import modulus_of
from starfathom.dashboard.plots.scales import axis_label, span_of
from starfathom.dashboard.widgets.form import Row

_POINTS = 80
_DECADES = 5
_FALLING = [[1, "1"], [0.6, "10⁻²"], [0.2, "10⁻⁴"]]


def metallicity_curve(law: Distribution, ghost: Any) -> Row:
    x = np.linspace(-2.5, 0.7, _POINTS)
    return _curve(
        law,
        ghost,
        lambda f: f.probability(x - 0.02, x + 0.02),
        "Share of stars",
        "[M/H] (dex)",
        x,
        (-2, -1, 0),
    )


def age_curve(law: Distribution, ghost: Any) -> Row:
    x = np.linspace(0.09, 14.3, _POINTS)
    return _curve(
        law,
        ghost,
        lambda f: f.probability(x - 0.09, x + 0.09),
        "Share of stars",
        "Age (Gyr)",
        x,
        (2, 6, 10, 14),
    )


def density_curve(law: DensityLaw, ghost: Any, sun: Sun) -> Row:
    x = np.linspace(0, 5, _POINTS)
    title, latitude, ticks = "Density towards the Galactic pole", 90.0, np.arange(6.0)
    if isinstance(law, Bar):
        title, latitude, x, ticks = "Density towards the centre", 0.0, 3 * x, 3 * ticks
    elif isinstance(law, Cluster):
        title = "Density along the line of sight"
        x = (law.distance + min(2 * law.depth, law.distance / 3) * (x - 2.5)) / 1000
        ticks = np.array([float(f"{end:.4g}") for end in x[[8, -9]]])
    at = sun.towards(np.array(0.0), np.array(latitude), np.maximum(1000 * x, 1))

    def heights(f: DensityLaw) -> Array:
        return _decades(f.log_density(at) / np.log(10))

    return _curve(law, ghost, heights, title, "Distance (kpc)", x, ticks, top=1, yticks=_FALLING)


def imf_curve(law: Distribution, ghost: Any) -> Row:
    x = np.linspace(-1, 1, _POINTS)

    def heights(f: Distribution) -> Array:
        return _decades(np.log10(f.probability(10**x, 10**x + 1e-3)))

    row = _curve(law, ghost, heights, "dN/dM", "Initial mass (M☉)", x, (), top=1, yticks=_FALLING)
    return row | {"xticks": [[0, "0.1"], [0.5, "1"], [1, "10"]]}


def dust_curve(dust: Dust, ghost: Dust, sun: Sun) -> Row:
    x = np.linspace(0.001, 2, _POINTS)
    l, b = np.full(_POINTS, 90.0), np.full(_POINTS, 10.0)

    def heights(law: Dust) -> Array:
        return law.median(sun, l, b, modulus_of(1000 * x))

    top = max(float(heights(law)[-1]) for law in (dust, ghost))
    title, yticks = "A_V towards l = 90°, b = 10°", [[0, "0"], [1, f"{top:.2g}"]]
    return _curve(dust, ghost, heights, title, "Distance (kpc)", x, (1, 2), top=top, yticks=yticks)


def ratio_curve(law: Binaries, ghost: Binaries) -> Row:
    edges = np.linspace(LIGHTEST_RATIO, 1, _POINTS + 1)

    def heights(f: Binaries) -> Array:
        return np.diff(f.below(edges))

    return _curve(law, ghost, heights, "Share of binaries", "Mass ratio", edges, (0.1, 0.5, 1))


def cut_curve(cut: QuantityCut, ghost: Any) -> Row:
    x = np.linspace(*span_of(cut.quantity), _POINTS)
    ghost = ghost if getattr(ghost, "quantity", None) == cut.quantity else None
    label, ticks = axis_label(cut.quantity), np.linspace(x[0], x[-1], 3)
    return _curve(
        cut,
        ghost,
        lambda f: f.passes(x),
        "Chance of being kept",
        label,
        x,
        ticks,
        top=1,
        yticks=[[0, "0"], [1, "1"]],
    )


def error_curve(law: ErrorLaw, ghost: Any, observable: str) -> Row:
    argument = law.argument or observable
    x = np.linspace(*span_of(argument), _POINTS)
    ghost = ghost if getattr(ghost, "argument", 0) == law.argument else None
    top = max(float(f.at(x).max()) for f in (law, ghost) if f)
    ticks, yticks = np.linspace(x[0], x[-1], 3), [[0, "0"], [1, f"{float(f'{top:.2g}'):g}"]]
    return _curve(
        law,
        ghost,
        lambda f: f.at(x),
        "Error",
        axis_label(argument),
        x,
        ticks,
        top=top,
        yticks=yticks,
    )


def _decades(logs: Array) -> Array:
    return 1 + (logs - logs.max()) / _DECADES


def _curve(
    law: Any,
    ghost: Any,
    heights: Callable[[Any], Array],
    title: str,
    axis: str,
    x: Array,
    ticks: Sequence[float] | Array,
    top: float | None = None,
    yticks: Sequence[Any] = (),
) -> Row:
    curves = [
        heights(f) for f in (law, ghost) if hasattr(f, "parameters") and (f is law or f != law)
    ]
    top = top or max(max(float(curve.max()) for curve in curves), 1e-300)
    value, *others = (np.clip(curve / top, 0, 1).round(3).tolist() for curve in curves)
    return {
        "type": "curve",
        "value": value,
        "ghost": others[0] if others else None,
        "title": title,
        "axis": axis,
        "yticks": list(yticks),
        "xticks": [[float((t - x[0]) / (x[-1] - x[0])), f"{t:g}".replace("-", "−")] for t in ticks],
    }

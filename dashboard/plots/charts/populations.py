"""What kinds of star a sample holds: its colours and magnitudes, ages, masses and distances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from starfathom.core.fitting.readings import by_wavelength
from starfathom.core.fitting.star_view import isochrones
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.models import extinction
from starfathom.core.models.grid import load_grid
from starfathom.core.models.own import bands_of, has
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import band_terms, combination, is_band, label
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Window
from starfathom.dashboard.plots.charts.cloud import Colouring, running_median, with_stars
from starfathom.dashboard.plots.charts.columns import FittedStars, Plotted, distribution_chart
from starfathom.dashboard.plots.scales import INK, axis_label, written

DISTRIBUTIONS = {"distance": ("Distances", "pc"), "age": ("Ages", "Gyr"), "mass": ("Masses", "M☉")}
# The diagrams that astronomers know best, as a magnitude and a colour.
_FAMILIAR = (("G", "BP-RP"), ("V", "B-V"), ("r", "g-i"), ("K", "J-K"), ("Hp", "B-V"), ("V", "b-y"))
_DASHES = ("dotted", "dashed", "solid")


@dataclass(frozen=True)
class Diagram:
    """A magnitude against a colour. Luminosity and Teff stand in for what a sample lacks."""

    band: str  # empty for luminosity
    colour: str  # empty for Teff
    x: Array
    y: Array


def diagram_of(stars: FittedStars) -> Diagram:
    """Magnitudes are absolute at the fitted distance, and both axes are freed of fitted dust."""
    setup = stars.setup or Setup()
    inputs, modelled = stars.inputs, bands_of(setup.models)
    names = [x for x in inputs if isinstance(x, str) and band_terms(x) and has(modelled, x)]
    photometry = {name: as_numbers(inputs[name]) for name in names}
    band, colour = _fullest({name: np.isfinite(x).sum() for name, x in photometry.items()}, setup)
    teff = stars["teff_mean"]
    av = np.nan_to_num(stars["av_mean"]) if "av_mean" in stars.result else np.zeros(len(stars))

    def unreddened(name: str) -> Array:
        ratio = extinction.ratio(name, np.log10(teff), av, setup.models.extinctions)
        parts = _made_of(name, photometry)
        return np.sum([k * photometry[x] for x, k in parts.items()], axis=0) - av * ratio

    x = unreddened(colour) if colour else teff
    y = unreddened(band) - stars["modulus_mean"] if band else stars["luminosity_mean"]
    return Diagram(band, colour, x, y)


def diagram_chart(
    stars: FittedStars,
    diagram: Diagram,
    colouring: Colouring | None = None,
    zoom: Window | None = None,
) -> Chart:
    band, colour = diagram.band, diagram.colour
    across = Axis(f"({label(colour)})₀ (mag)")
    if not colour:
        across = Axis(f"Fitted {axis_label('teff')}", log=True, flipped=True)
    up = Axis(f"Absolute {band} (mag)", flipped=True)
    if not band:
        up = Axis(axis_label("luminosity"), log=True)
    title, lines = "CMD" if band and colour else "HR diagram", []
    mh = stars["mh_mean"]
    if stars.setup and np.isfinite(mh).any():
        grid, typical = load_grid(stars.setup.models), round(float(np.nanmedian(mh)), 1)
        title += f"; isochrones of [M/H] {written(typical)}"
        for (age, patches), dash in zip(isochrones(grid, typical).items(), _DASHES, strict=False):
            x = grid[colour][patches] if colour else 10 ** grid["logteff"][patches]
            y = grid[band][patches] if band else 10 ** grid["loglum"][patches]
            lines.append(Curve(x, y, f"{age} Gyr", INK, 1.3, dash, layer="isochrones"))
    return with_stars(
        Chart(title, across, up, lines),
        diagram.x,
        diagram.y,
        colouring=colouring,
        ids=stars.ids,
        brushed=stars.brushed,
        zoom=zoom,
    )


def fitted(stars: FittedStars, quantity: str) -> Plotted:
    """Each star's median distance, age or mass. Older results have fewer medians."""
    if f"{quantity}_p50" in stars:
        return stars.ours(f"{quantity}_p50")
    if quantity == "age":
        return Plotted(10 ** (stars["logage_mean"] - 9), "Age (Gyr)")
    return stars.column(f"{quantity}_mean")


def age_metallicity_chart(
    stars: FittedStars, colouring: Colouring | None = None, zoom: Window | None = None
) -> Chart:
    age, mh = fitted(stars, "age"), stars.column("mh_mean")
    chart = Chart(
        "Age and metallicity", age.axis(), mh.axis(), running_median(age.values, mh.values)
    )
    return with_stars(
        chart,
        age.values,
        mh.values,
        colouring=colouring,
        ids=stars.ids,
        brushed=stars.brushed,
        zoom=zoom,
    )


def fitted_distribution(stars: FittedStars, quantity: str, zoom: Window | None = None) -> Chart:
    column = fitted(stars, quantity)
    chart = distribution_chart(stars, column, log=quantity == "distance", zoom=zoom)
    known = column.values[np.isfinite(column.values)]
    title, unit = DISTRIBUTIONS[quantity]
    median = f": median {written(np.median(known), 3)} {unit}" if len(known) else ""
    return chart.with_(title=title + median)


def _made_of(name: str, photometry: Mapping[str, object]) -> dict[str, float]:
    """From as few columns as can be, since a star that lacks one of them has no place."""
    terms = band_terms(name)
    if name not in photometry and set(terms) <= set(photometry):
        return terms
    related = [other for other in photometry if set(band_terms(other)) & set(terms)]
    return combination(name, related) or {}


def _fullest(counts: Mapping[str, int], setup: Setup) -> tuple[str, str]:
    """A familiar magnitude and colour if most stars have them, and otherwise any that they have."""
    bands = sorted(filter(is_band, counts), key=lambda name: -counts[name])
    colours = [name for name in counts if not is_band(name)]
    if len(bands) > 1:
        colours.append("-".join(by_wavelength(bands[:2], setup)))
    pairs = [*_FAMILIAR, *((band, colour) for band in bands[:1] for colour in colours)]

    def stars_with(pair: tuple[str, str]) -> int:
        parts = [_made_of(name, counts) for name in pair]
        return min(counts[x] for part in parts for x in part) if all(parts) else 0

    most = max(map(stars_with, pairs))
    if not most:
        return bands[0] if bands and counts[bands[0]] else "", ""
    return next(pair for pair in pairs if stars_with(pair) >= 0.8 * most)

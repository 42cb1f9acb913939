"""Each measurement beside what the fit makes of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.posterior import Posterior
from starfathom.core.models import bolometric, extinction
from starfathom.core.models.grid import load_grid
from starfathom.core.models.own import bands_of
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import LN10, LOGGED, band_terms, is_band, plain_name

_DRAWS = 500
_ALWAYS_SHOWN = ("B", "V", "I", "J", "H", "K")
_FITTED = ("teff", "logg", "mh", "parallax", "av", "radius")
_NEARNESS = np.array([0.1, 0.005, 0.1])  # in [M/H], log Teff and log g


@dataclass(frozen=True)
class Reading:
    """One observable as it is fitted: less its zero point, and with its floor in the error.

    `fitted` is NaN for what no model star has, such as a motion.
    """

    measured: Array
    error: Array
    fitted: Array
    sd: Array  # of `fitted`; NaN where only its mean is known

    @property
    def pull(self) -> Array:
        return (self.measured - self.fitted) / self.error


def sample_readings(stars: Stars, result: pd.DataFrame, setup: Setup) -> dict[str, Reading]:
    """By observable. The model is the one at each star's mean Teff, log g, [M/H] and A_V."""
    means = {x: result[f"{x}_mean"].to_numpy() for x in _FITTED if f"{x}_mean" in result}
    model = _predicted(stars, setup, means, result["stage_clump"].to_numpy() > 0.5)
    unknown = np.full(len(stars), np.nan)
    return dict(_reading(stars, name, model.get(name, unknown), unknown) for name in stars.values)


def star_readings(star: Stars, posterior: Posterior) -> dict[str, Reading]:
    """By observable, as means over the posterior. Some bands that were not measured come too."""
    draws, setup = posterior.sample(_DRAWS), posterior.setup
    values = {name: draws[name].to_numpy() for name in _FITTED if name in draws}
    also = [band for band in _ALWAYS_SHOWN if band in bands_of(setup.models)]
    model = _predicted(star, setup, values, (draws["stage"] == "clump").to_numpy(), also)
    known = [name for name, value in star.values.items() if np.isfinite(value[0])]
    readings = {}
    for name in dict.fromkeys([*known, *filter(is_band, model)]):
        spread = model.get(name, np.full(1, np.nan))
        shown, reading = _reading(star, name, spread.mean(keepdims=True), spread.std(keepdims=True))
        readings[shown] = reading
    return readings


def by_wavelength(bands: Iterable[str], setup: Setup) -> list[str]:
    """Dust dims a band less the redder it is."""
    sun, clear = np.array(3.76), np.array(0.0)
    return sorted(bands, key=lambda x: -extinction.ratio(x, sun, clear, setup.models.extinctions))


def _reading(stars: Stars, name: str, fitted: Array, sd: Array) -> tuple[str, Reading]:
    """What is fitted in its logarithm is given in its own unit, with the same pull."""
    lacking = np.full(len(stars), np.nan)
    measured, error = stars.values.get(name, lacking), stars.errors.get(name, lacking)
    if name not in LOGGED.values():
        return name, Reading(measured, error, fitted, sd)
    gap = LN10 * (measured - fitted)
    # The slope of 10^x between the two values, which is its slope at either if they are close.
    slope = LN10 * 10**fitted * np.where(gap == 0, 1, np.expm1(gap) / np.where(gap == 0, 1, gap))
    slope = np.where(np.isnan(slope), LN10 * 10**measured, slope)
    plain = Reading(10**measured, error * slope, 10**fitted, sd * LN10 * 10**fitted)
    return plain_name(name), plain


def _predicted(
    stars: Stars, setup: Setup, values: Mapping[str, Array], clump: Array, also: Iterable[str] = ()
) -> dict[str, Array]:
    """What model stars with these values would show. There is one a star, or many for one star."""
    mh, logteff, logg = values["mh"], np.log10(values["teff"]), values["logg"]
    model = {"mh": mh, "logteff": logteff, "logg": logg, "parallax": values["parallax"]}
    model["av"] = values.get("av", np.zeros(len(mh)))
    if {"lognumax", "logdnu"} & set(stars.values):
        laws, logradius = setup.models.seismology, np.log10(values["radius"])
        model["lognumax"] = laws.log_numax(logteff, logg)
        model["logdnu"] = laws.log_dnu(mh, logteff, logg, logradius, clump)
    photometry = [name for name in stars.values if band_terms(name)]
    bands = list(dict.fromkeys([*(x for name in photometry for x in band_terms(name)), *also]))
    magnitudes = _magnitudes(stars, setup, bands, model)
    for name in photometry:
        model[name] = np.sum([k * magnitudes[x] for x, k in band_terms(name).items()], axis=0)
    if any(is_band(name) for name in photometry):
        model |= magnitudes
    return model


def _magnitudes(
    stars: Stars, setup: Setup, bands: list[str], model: Mapping[str, Array]
) -> dict[str, Array]:
    """The model's colours, at the brightness that best suits the star's magnitudes.

    The distance takes up any shift that all bands share, so only their differences can misfit.
    """
    known = np.isfinite(model["mh"])
    atmosphere = [np.where(known, model[name], 0) for name in ("mh", "logteff", "logg")]
    av, stated = np.where(known, model["av"], 0), setup.models.extinctions
    if setup.models.files is None:
        unreddened = {band: -bolometric.correction(band, *atmosphere) for band in bands}
    else:
        unreddened = _nearest_models(setup, bands, atmosphere)
    shape = {
        band: np.where(
            known, value + av * extinction.ratio(band, atmosphere[1], av, stated), np.nan
        )
        for band, value in unreddened.items()
    }
    total = weights = np.zeros(len(known))
    for band in filter(is_band, stars.values):
        weight = np.nan_to_num(stars.errors[band] ** -2.0)
        total = total + weight * np.nan_to_num(stars.values[band] - shape[band])
        weights = weights + weight
    shift = np.divide(total, weights, out=np.zeros(len(known)), where=weights > 0)
    return {band: value + shift for band, value in shape.items()}


def _nearest_models(setup: Setup, bands: list[str], atmosphere: list[Array]) -> dict[str, Array]:
    """A user's isochrones have their own magnitudes, and no table of corrections."""
    from scipy.spatial import KDTree

    grid = load_grid(setup.models)
    places = np.column_stack([grid[name] for name in ("mh", "logteff", "logg")]) / _NEARNESS
    patch = KDTree(places, balanced_tree=False).query(np.column_stack(atmosphere) / _NEARNESS)[1]
    return {band: grid[band][patch].astype(float) for band in bands}

"""Other ways to estimate a distance, which Burnett & Binney (2010) measure theirs against."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.fit import fit
from starfathom.core.models.grid import LOGAGE_STEP, Grid, load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.values.observables import LN10, PER_MAG, distance_of, is_band, is_colour

# Of models that are a quarter of an error apart, one is kept, so no kind of star is lost, however
# rare. These are the least and the greatest such steps.
_ALIKE = {"mh": (0.125, 0.125), "logteff": (0.003, 0.01), "logg": (0.04, 0.125)}
_STELLAR = ("mh", "logteff", "logg")
_ESTIMATED = ("modulus", "mh", "logage", "mass", "logg", "logteff")
_thinned: Recent[Grid] = Recent(2)

# Given the models' misfits in σ, [observable, model], and their estimates, [quantity, model].
Estimator = Callable[[Array, Array], tuple[Array, Array]]


def flat_prior(catalogue: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """The paper's "maximum likelihood": the same integral, with a prior that is uniform."""
    return fit(catalogue, setup.with_prior("flat"), check=False)


def best_model(catalogue: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """The model of least χ². Its σ is half the range of the models within Δχ² = 1 of it."""

    def estimate(misfit: Array, estimates: Array) -> tuple[Array, Array]:
        chi2 = np.einsum("ij,ij->j", misfit, misfit)
        return estimates[:, chi2.argmin()], np.ptp(estimates[:, chi2 <= chi2.min() + 1], axis=1) / 2

    return _estimated(catalogue, setup, estimate)


def resampled(catalogue: pd.DataFrame, setup: Setup, draws: int = 5000) -> pd.DataFrame:
    """The method of Breddels et al., as section 5 of the paper describes it.

    The best model is observed `draws` times more, and each of those is given its own best model.
    The estimate is the mean and spread of all these models.
    """
    return _estimated(catalogue, setup, partial(_resample, draws, np.random.default_rng(0)))


def fitted_twice(catalogue: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """What must not be done: a fit's Teff, log g and [M/H] go into another as measurements."""
    first, again = fit(catalogue, setup, check=False), catalogue.copy()
    for name in {"teff", "logg", "mh"} & set(catalogue):
        again[name], again[f"{name}_err"] = first[f"{name}_mean"], first[f"{name}_sd"]
    if "logteff" in catalogue:
        again["logteff"] = np.log10(first["teff_mean"])
        again["logteff_err"] = first["teff_sd"] / first["teff_mean"] / LN10
    return fit(again, setup, check=False)


def _resample(
    draws: int, random: np.random.Generator, misfit: Array, estimates: Array
) -> tuple[Array, Array]:
    best = np.einsum("ij,ij->j", misfit, misfit).argmin()
    offset = misfit - misfit[:, [best]]
    squared = np.einsum("ij,ij->j", offset, offset)
    offset = offset[np.abs(offset).max(axis=1) > 1e-3]  # a lone band fits every model exactly
    noise = random.standard_normal((draws, len(offset)), np.float32)
    chosen = [np.array([best])]
    # The best model itself lies |noise| from a draw, so no model beyond twice that can be nearer.
    for block in np.array_split(noise[np.argsort((noise**2).sum(axis=1))], -(-draws // 10)):
        near = np.flatnonzero(squared <= 4 * (block**2).sum(axis=1).max())
        closeness = block @ offset.take(near, axis=1)
        closeness -= squared[near] / 2
        chosen.append(near[closeness.argmax(axis=1)])
    models = estimates[:, np.concatenate(chosen)]
    return models.mean(axis=1), models.std(axis=1)


def _estimated(catalogue: pd.DataFrame, setup: Setup, estimator: Estimator) -> pd.DataFrame:
    """These estimators know of spectra and photometry only: no dust, companions or parallax."""
    stars = observations(catalogue, setup).stars
    steps = _steps(stars)
    grid = _thinned.get((setup.models, *steps.values()), lambda: _thin(setup, steps))
    used = [name for name in stars.values if name in _STELLAR or is_band(name) or is_colour(name)]
    model = {name: grid[name] for name in {*used, *_ESTIMATED[1:]}}
    estimates = np.stack([model["mh"], *(model[name] for name in _ESTIMATED[1:])])
    means, sds = np.full((2, len(_ESTIMATED), len(stars)), np.nan)
    for row in range(len(stars)):
        have = [name for name in used if np.isfinite(stars.values[name][row])]
        if any(map(is_band, have)):
            misfit, estimates[0], blur = _compared(stars, row, {name: model[name] for name in have})
            means[:, row], sds[:, row] = estimator(misfit, estimates)
            sds[0, row] = np.hypot(sds[0, row], blur)
    # No estimate is sharper than the spacing of the models that it was picked from.
    spacing = [steps["mbol"], steps["mh"], LOGAGE_STEP, 0.01, steps["logg"], steps["logteff"]]
    sds = np.hypot(sds, np.array(spacing)[:, None] / np.sqrt(12))
    moments = dict(zip(_ESTIMATED, zip(means, sds, strict=True), strict=True))
    distance, teff = distance_of(means[0]), 10 ** moments.pop("logteff")[0]
    moments["distance"] = distance, distance * PER_MAG * sds[0]
    moments["parallax"] = 1000 / distance, 1000 / distance * PER_MAG * sds[0]
    moments["teff"] = teff, teff * LN10 * sds[-1]
    columns = {f"{name}_mean": pair[0] for name, pair in moments.items()}
    columns |= {f"{name}_sd": pair[1] for name, pair in moments.items()}
    return pd.DataFrame(columns, index=catalogue.index)


def _compared(stars: Stars, row: int, model: dict[str, Array]) -> tuple[Array, Array, float]:
    """Each model's misfits at its best modulus, that modulus, and the magnitudes' error on it."""
    value = {name: float(stars.values[name][row]) for name in model}
    error = {name: float(stars.errors[name][row]) for name in model}
    bands = list(filter(is_band, model))
    precision = sum(error[band] ** -2 for band in bands)
    weights = {band: error[band] ** -2 / precision for band in bands}
    modulus = np.sum([k * (value[band] - model[band]) for band, k in weights.items()], axis=0)
    misfit = [
        (model[name] + (modulus if name in bands else 0) - value[name]) / error[name]
        for name in model
    ]
    return np.array(misfit), modulus, precision**-0.5


def _steps(stars: Stars) -> dict[str, float]:
    steps = {}
    for name, (least, most) in _ALIKE.items():
        errors = stars.errors.get(name, np.empty(0))
        quarter = np.nanmedian(errors) / 4 if np.isfinite(errors).any() else most
        steps[name] = round(float(np.clip(quarter, least, most)), 3)
    return steps | {"mbol": 2.5 * steps["logg"]}


def _thin(setup: Setup, steps: dict[str, float]) -> Grid:
    grid = load_grid(setup.models)
    cell = np.zeros(len(grid), np.int64)
    for name, step in steps.items():
        cell = cell * 4096 + np.floor(grid[name] / step).astype(np.int64) % 4096
    # Shuffled, so that the model that is kept is of any age that its cell has.
    order = np.random.default_rng(0).permutation(len(grid))
    return grid.where(np.sort(order[np.unique(cell[order], return_index=True)[1]]))

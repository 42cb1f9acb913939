"""Stricter ways to integrate, for the fast integrator to be held to. The tests use them too."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.fit import integrator
from starfathom.core.fitting.results import result_table
from starfathom.core.integrate import layout as at
from starfathom.core.models.families import load_family
from starfathom.core.models.grid import Grid, load_grid, slabs
from starfathom.core.models.isochrones import IsochroneSet
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import ATMOSPHERE


def refined_reference(
    catalogue: pd.DataFrame, setup: Setup, resolution: float, reach: float = 7
) -> pd.DataFrame:
    """Means and standard deviations, for stars that all have a temperature, log g and [M/H].

    Each metallicity of the grid is integrated alone, and the parts are mixed by their evidence.
    Models further than `reach` σ from a star in one of those three are left out.
    """
    stars = observations(catalogue, setup).stars
    parts: list[list[Array]] = [[] for _ in range(len(stars))]
    for slab in slabs(_around(load_family(setup.models.family), stars, reach), resolution):
        near = [_near(slab, stars.take([number]), reach) for number in range(len(stars))]
        wanted = np.unique(np.concatenate(near))
        if not len(wanted):
            continue
        if not setup.binaries.fraction:  # else companions need whole isochrones
            slab, near = slab.where(wanted), [np.searchsorted(wanted, each) for each in near]
        engine = integrator(slab, setup, stars, reference=True)
        for number, among in enumerate(near):
            if len(among):
                parts[number].append(engine.mixture(stars.take([number]), among)[0])
    names = [f"{quantity}_{moment}" for quantity in at.MOMENTS for moment in ("mean", "sd")]
    return pd.DataFrame([_mixed(rows) for rows in parts], columns=names)


def nearby_reference(catalogue: pd.DataFrame, setup: Setup, reach: float = 4.5) -> pd.DataFrame:
    """The reference's results, from only the models within `reach` σ of each star's spectrum."""
    observed, grid = observations(catalogue, setup), load_grid(setup.models)
    stars, rows = observed.stars, []
    engine = integrator(grid, setup, stars, reference=True)
    for star in (stars.take([number]) for number in range(len(stars))):
        known = [name for name in ATMOSPHERE if name in star.values]
        z = [(grid[name] - star.values[name][0]) / star.errors[name][0] for name in known]
        among = np.flatnonzero(np.nansum(np.square(z), axis=0) < reach**2)
        rows.append(engine.mixture(star, among)[0])
    return result_table(np.array(rows), observed, setup, grid)


def on_patches(catalogue: pd.DataFrame, setup: Setup) -> tuple[pd.DataFrame, Array]:
    """The fast integrator's results with no merged cells, and each star's usual level."""
    observed, grid = observations(catalogue, setup), load_grid(setup.models)
    engine = integrator(grid, setup, observed.stars)
    rows = engine.integrate(observed.stars, at.PATCHES)[0]
    return result_table(rows, observed, setup, grid), engine.batch(observed.stars)[0].level[:, 0]


def _around(family: IsochroneSet, stars: Stars, reach: float) -> IsochroneSet:
    """Only the metallicities that some star may have."""
    mh, span = stars.values["mh"], reach * stars.errors["mh"]
    first = max(np.searchsorted(family.mh, (mh - span).min()) - 1, 0)
    kept = slice(first, np.searchsorted(family.mh, (mh + span).max()) + 1)
    return IsochroneSet(family.mh[kept], family.logage, family.table[kept])


def _near(slab: Grid, star: Stars, reach: float) -> Array:
    centre = slab.mh_edges[slab.patches["mh_node"][0] :][:2].mean()
    near = np.arange(
        len(slab) * (abs(centre - star.values["mh"][0]) < reach * star.errors["mh"][0])
    )
    for name in set(ATMOSPHERE) - {"mh"}:
        near = near[np.abs(slab[name][near] - star.values[name]) < reach * star.errors[name]]
    return near


def _mixed(parts: list[Array]) -> Array:
    rows = np.array([row for row in parts if np.isfinite(row[at.LOG_TOTAL])])
    if not len(rows):
        return np.full(2 * len(at.MOMENTS), np.nan)
    weight, moments = softmax(rows[:, at.LOG_TOTAL]), rows[:, at.FIRST_MOMENT : at.FIRST_PERCENTILE]
    means, sds = moments[:, ::2], moments[:, 1::2]
    mean = weight @ means
    # A slab has one [M/H], and its width would count twice beside the scatter between slabs.
    sds[:, at.MOMENTS.index("mh")] = 0
    return np.column_stack([mean, np.sqrt(weight @ (sds**2 + (means - mean) ** 2))]).ravel()

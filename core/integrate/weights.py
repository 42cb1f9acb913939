"""The prior's weight in each patch of a grid, as factors that can be cached apart."""

import numpy as np

from starfathom.core.models.grid import Grid
from starfathom.core.prior.distribution import CellMoments
from starfathom.core.prior.galaxy import Component
from starfathom.core.prior.imf import InitialMassFunction
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.survey.selection import Factor

_shared: Recent[Array] = Recent(6)


def shared_weights(
    grid: Grid, imf: InitialMassFunction, intrinsic: tuple[Factor, ...] = ()
) -> Array:
    """The part that all components share: the IMF, times the φ that is not about distance."""

    def make() -> Array:
        if not intrinsic:
            return imf.probability(grid.patches["mass_low"], grid.patches["mass_high"])
        name = intrinsic[-1].model_quantity
        assert name is not None
        chance = intrinsic[-1].chance(grid[name].astype(float), grid.spread(name))
        # A patch has an edge, which the Gaussian that stands for it lacks.
        return shared_weights(grid, imf, intrinsic[:-1]) * np.where(chance > 1e-9, chance, 0)

    key = grid.key, grid.seismology, imf, intrinsic
    return make() if grid.key is None else _shared.get(key, make)


def law_moments(grid: Grid, component: Component) -> tuple[CellMoments, CellMoments]:
    """A component's laws of metallicity and of age, over the grid's cells.

    A law that varies with radius is level here, at its peak: `Prior.log_graded` is the rest.
    """
    mh, gyr = grid.mh_edges, grid.logage_edges - 9
    ages = component.age.over_cells(gyr[:-1], gyr[1:], logarithmic=True)
    if graded := component.graded:
        level = np.diff(mh) / (graded.sigma * np.sqrt(2 * np.pi))
        return CellMoments(level, np.zeros_like(level), np.full_like(level, 12**-0.5)), ages
    return component.mh.over_cells(mh[:-1], mh[1:]), ages


def component_weights(grid: Grid, component: Component) -> Array:
    """The share of a component's stars that are born on each patch's isochrone."""
    mh, age = law_moments(grid, component)
    return mh.probability[grid.patches["mh_node"]] * age.probability[grid.patches["age_node"]]

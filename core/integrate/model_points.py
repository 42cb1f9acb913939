"""The model stars that the reference integrator sums over: one to a patch, or many."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.weights import component_weights
from starfathom.core.models.grid import Grid
from starfathom.core.prior.galaxy import Prior
from starfathom.core.support.arrays import Array

SHOWN = (*at.STELLAR, *at.LOG_SIZES)  # in a posterior
_PARTS = 9  # that a patch is cut into, in [M/H] and in age
# Points go to patches as this power of their weights, which are themselves only rough.
_EVENNESS = 0.35
# Multiples of these, less their whole parts, fill four dimensions evenly.
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5)


@dataclass(frozen=True, eq=False)
class ModelPoints:
    patch: Array
    value: dict[str, Array]  # of what is measured, and of SHOWN
    spread: dict[str, Array]  # σ of the stars that each point stands for; of SHOWN and `mbol`
    log_prior: Array  # [component, point]: the prior, integrated over those stars
    ratio_phase: Array  # where in each slice of mass ratio its companions lie, from 0 to 1


def at_centres(grid: Grid, prior: Prior, shared: Array, measured: Iterable[str]) -> ModelPoints:
    """One point for each patch. `shared` is the part of its weight that all components share."""
    laws = [component_weights(grid, component) for component in prior.active]
    with np.errstate(divide="ignore"):
        log_prior = np.log(shared * np.array(laws))
    return ModelPoints(
        np.arange(len(grid)),
        {name: grid[name].astype(float) for name in (*SHOWN, *measured)},
        {name: grid.spread(name) for name in (*SHOWN, "mbol")},
        log_prior,
        np.full(len(grid), 0.5),
    )


def crowding_for(rough: Mixture) -> Array:
    """How to share points among patches, up to the last that a rough posterior holds."""
    return np.bincount(rough.patch, rough.weight) ** _EVENNESS


def scattered(
    grid: Grid, prior: Prior, shared: Array, centres: ModelPoints, crowding: Array, count: int
) -> ModelPoints:
    """`count` points inside the patches, in proportion to the `crowding` of each."""
    expected = crowding * (count / crowding.sum())
    patch = np.searchsorted(np.cumsum(expected), np.arange(count) + 0.5)
    phases = np.outer(_STRIDES, np.arange(count)) % 1
    part = (_PARTS * phases[:2]).astype(int)
    inside = np.vstack([(part + 0.5) / _PARTS - 0.5, 12**0.5 * (phases[2] - 0.5)])

    def value(name: str) -> Array:
        mean, *changes = grid.terms(name)[:, patch]
        return mean + (inside * changes).sum(axis=0)

    nodes = {
        name: _PARTS * grid.patches[name][patch].astype(int) + part[k]
        for k, name in enumerate(("mh_node", "age_node"))
    }
    finer = Grid(_cut(grid.mh_edges), _cut(grid.logage_edges), nodes)
    laws = _PARTS**2 * np.array([component_weights(finer, each) for each in prior.active])
    with np.errstate(divide="ignore"):
        log_prior = np.log(shared[patch] / expected[patch] * laws)
    spread = {name: sigma[patch] / 3 for name, sigma in centres.spread.items()}
    return ModelPoints(patch, {x: value(x) for x in centres.value}, spread, log_prior, phases[3])


def _cut(edges: Array) -> Array:
    places = np.arange(_PARTS * (len(edges) - 1) + 1) / _PARTS
    return np.interp(places, np.arange(len(edges)), edges)

"""The paper's way to draw pseudodata: a Metropolis-Hastings chain on selection × prior.

Many walkers step together. As in the paper, each proposal is observed afresh, and its selection
probability counts in its acceptance. Two coordinates differ, so that walkers reach the giants:
position along the isochrone stands for mass, and apparent bolometric magnitude for distance.
"""

import numpy as np
import pandas as pd

from starfathom.core.integrate.weights import shared_weights
from starfathom.core.models.grid import load_grid
from starfathom.core.prior.density import Cluster
from starfathom.core.pseudodata.observing import (
    Observed,
    TrueStars,
    measured_by,
    observe,
    observed_table,
    stream,
)
from starfathom.core.pseudodata.off_grid import noises_needed, with_extras
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import canonical

WALKERS, BURN_IN, THINNING = 1000, 2000, 50
_ACCEPTANCE = 0.3
_NEAREST, _FARTHEST = -10.0, 27.0  # moduli
_SLIVER = 1e-4  # laws are given as integrals, so a density is read over this much of its axis


class _Target:
    """The density over ([M/H], log age, position, apparent magnitude, l, sin b)."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.grid = setup, load_grid(setup.models)
        self.laws = measured_by(setup)
        self.noises = [canonical(entry.name) for entry in self.laws]
        self.noises += [name for name in noises_needed(setup) if name not in self.noises]
        patches, self._ages = self.grid.patches, len(self.grid.logage_edges) - 1
        isochrone = patches["mh_node"].astype(int) * self._ages + patches["age_node"]
        self._along = np.lexsort((patches["mass_low"], isochrone))
        self._length = np.bincount(isochrone, minlength=self._ages * (len(self.grid.mh_edges) - 1))
        self._first = np.cumsum(self._length) - self._length
        self._imf = shared_weights(self.grid, setup.prior.imf)
        limits = self.grid.limits
        self.low = np.array([limits["mh"][0], limits["logage"][0], 0, -15, 0, -1])
        self.span = np.array([limits["mh"][1], limits["logage"][1], 1, 35, 360, 1]) - self.low

    def stars(self, x: Array) -> tuple[TrueStars, Array]:
        """The stars at these coordinates, and the prior density of each component there."""
        mh, logage, position, apparent, l, sin_b = x
        i, in_mh = _cell(self.grid.mh_edges, mh)
        j, in_age = _cell(self.grid.logage_edges, logage)
        length = self._length[i * self._ages + j]
        step, in_step = np.divmod(position * length, 1)
        patch = self._along[self._first[i * self._ages + j] + step.astype(int)]
        modulus, b = apparent - self.grid["mbol"][patch], np.degrees(np.arcsin(sin_b))
        prior = self.setup.prior
        gyr = 10 ** (logage - 9)
        laws = []
        for c, centre in zip(prior.active, prior.mh_means(l, b, modulus), strict=True):
            at_sun = mh - (centre - c.graded.mean) if c.graded else mh
            by_age = c.age.probability(gyr, gyr * (1 + _SLIVER))
            laws.append(c.mh.probability(at_sun, at_sun + _SLIVER) * by_age)
        density = np.array(laws) * np.exp(prior.log_stars_per_magnitude(l, b, modulus))
        density *= self._imf[patch] * length * ((modulus > _NEAREST) & (modulus < _FARTHEST))
        inside = np.array([in_mh, in_age, np.sqrt(12) * (in_step - 0.5)])
        return TrueStars(self.grid, patch, inside, modulus, l, b), density

    def value(self, x: Array, noise: Array) -> Array:
        truth, density = self.stars(x)
        # The component sets only the motions, on which nothing is cut.
        observed = self.observed(truth, np.zeros(x.shape[1], int), noise)
        return density.sum(axis=0) * observed.selected(self.setup.cuts)

    def observed(self, truth: TrueStars, component: Array, noise: Array) -> Observed:
        by_name = dict(zip(self.noises, noise, strict=True)).__getitem__
        truth = with_extras(truth, component, self.setup, by_name)
        return observe(truth, self.laws, self.setup.likelihood.shaped(by_name), self.setup)


def run_chain(n: int, setup: Setup, seed: int) -> pd.DataFrame:
    if any(isinstance(component.density, Cluster) for component in setup.prior.active):
        raise InputError("The chain cannot find anything as small as a cluster. Use exact draws.")
    target, random = _Target(setup), stream(seed, "chain")
    low, span = target.low[:, None], target.span[:, None]

    # Walkers start anywhere that a star can be.
    x = low + span * random.random((6, 200 * WALKERS))
    noise = random.standard_normal((len(target.noises), x.shape[1]))
    value = target.value(x, noise)
    if not value.any():
        raise InputError("The chain found no star that passes the cuts. Try the exact sampler.")
    start = random.choice(np.flatnonzero(value), WALKERS)
    x, noise, value = x[:, start], noise[:, start], value[start]

    scale, tables = 0.3, []
    for step in range(1, BURN_IN + THINNING * -(-n // WALKERS) + 1):
        # A mix of step sizes crosses between dwarfs and giants, and also explores the clump.
        size = scale * 10 ** random.uniform(-1, 0.5, x.shape) * (random.random(x.shape) < 0.5)
        proposal = low + (x - low + span * size * random.standard_normal(x.shape)) % (span - 1e-9)
        new_noise = random.standard_normal(noise.shape)
        new_value = target.value(proposal, new_noise)
        moved = random.random(WALKERS) * value < new_value
        x[:, moved], noise[:, moved], value[moved] = (
            proposal[:, moved],
            new_noise[:, moved],
            new_value[moved],
        )
        if step <= BURN_IN:
            scale = min(scale * np.exp(0.1 * (moved.mean() - _ACCEPTANCE)), 1)
        elif (step - BURN_IN) % THINNING == 0:
            truth, density = target.stars(x)
            below = np.cumsum(density, axis=0)
            component = (below < random.random(WALKERS) * below[-1]).sum(axis=0)
            observed = target.observed(truth, component, noise)
            tables.append(observed_table(observed, setup, component, np.ones(WALKERS, bool)))
    table = pd.concat(tables, ignore_index=True).head(n)
    table.insert(0, "id", [f"star{k}" for k in range(n)])
    return table


def _cell(edges: Array, x: Array) -> tuple[Array, Array]:
    """The cell that holds each value, and the offset from its centre in cell widths."""
    cell = np.clip(np.searchsorted(edges, x, side="right") - 1, 0, len(edges) - 2)
    return cell, (x - edges[cell]) / np.diff(edges)[cell] - 0.5

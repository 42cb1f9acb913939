"""The number of stars that a survey selects, as a smooth function of the prior.

One large set of pseudostars is drawn, and is then reweighted for each prior that is asked about.
Fresh draws would not do: their noise, times the size of the catalogue, would drown the likelihood.
"""

from collections.abc import Sequence

import numpy as np

from starfathom.core.arrays import Array
from starfathom.core.errors import InputError
from starfathom.core.integrate.weights import law_moments
from starfathom.core.prior.galaxy import Component
from starfathom.core.pseudodata.sampler import Draws, batches
from starfathom.core.setup import Setup
from starfathom.core.threads import in_parallel
from starfathom.core.tuning.free import Free, plausible_span

_MOST_BATCHES = 120
_SEED = 2010  # far from the seeds that people type, so that a target is not its own census
_STALE = 0.6  # of the draws' worth is left after reweighting
_MARGIN = 0.15  # of a parameter's plausible range


class Census:
    """Pseudostars of one survey, worth about `size` independent ones."""

    def __init__(self, survey: Setup, free: Sequence[Free], size: int, threads: int | None) -> None:
        self._free, self._threads = free, threads
        self._drawn = _widened(survey, free)
        batch = batches(self._drawn, _SEED)
        first = batch(0)
        if _worth(first.stars) < 1:
            raise InputError("Almost no star passes the cuts, so there is nothing to tune against.")
        more = range(1, min(int(size / _worth(first.stars)) + 1, _MOST_BATCHES))
        self._parts = [_Part(first, self._drawn)]
        self._parts += in_parallel(lambda k: _Part(batch(k), self._drawn), more, threads)
        self._worth = _worth(self._weights(survey))

    def log_count(self, setup: Setup) -> float:
        """ln of the number of stars that are selected under another prior."""
        return float(np.log(self._weights(setup).sum() / len(self._parts) + 1e-300))

    def noise(self, setup: Setup, neighbours: Sequence[Setup]) -> Array:
        """The sampling covariance of each neighbour's `log_count` less a setup's."""
        here, *there = (
            weights / weights.sum() for weights in map(self._weights, (setup, *neighbours))
        )
        changes = np.array(there) - here
        return changes @ changes.T

    def serves(self, setup: Setup) -> bool:
        """Whether the draws still cover a prior, and its neighbours, well."""
        for parameter in self._free:
            now, then = setup.get(parameter.path), self._drawn.get(parameter.path)
            limit, outward = _edge(parameter)
            room = (then - now) * outward / plausible_span(setup, parameter.path)
            if outward and then != limit and room < _MARGIN / 5:
                return False
            if parameter.path.endswith(".fraction") and now > 3 * then:
                return False
        return _worth(self._weights(setup)) > _STALE * self._worth

    def _weights(self, setup: Setup) -> Array:
        each = in_parallel(lambda part: part.weights(setup), self._parts, self._threads)
        return np.concatenate(list(each))


class _Part:
    """The draws of one batch that have any chance of being selected."""

    def __init__(self, draws: Draws, drawn: Setup) -> None:
        kept = draws.stars > 0
        truth = draws.observed.truth
        self._drawn, self._grid = drawn, truth.grid
        self._weight = draws.stars[kept] / len(kept)
        self._component = draws.proposals.component[kept]
        self._place = truth.l[kept], truth.b[kept], truth.modulus[kept]
        self._inside = truth.inside[:2, kept]
        patches, patch = truth.grid.patches, truth.patch[kept]
        self._nodes = patches["mh_node"][patch], patches["age_node"][patch]
        self._masses = patches["mass_low"][patch], patches["mass_high"][patch]
        self._log_density = self._density(drawn)

    def weights(self, setup: Setup) -> Array:
        weight = self._weight * np.exp(np.minimum(self._density(setup) - self._log_density, 300))
        old, new = self._drawn.prior, setup.prior
        if new.imf != old.imf:
            weight *= new.imf.probability(*self._masses) / old.imf.probability(*self._masses)
        for number, (before, after) in enumerate(zip(old.active, new.active, strict=True)):
            if (before.mh, before.age) != (after.mh, after.age):
                own = self._component == number
                weight[own] *= self._by_laws(before, after, own)
        return weight

    def _density(self, setup: Setup) -> Array:
        lines = setup.prior.log_stars_per_magnitude(*self._place)
        return lines[self._component, np.arange(len(self._component))]

    def _by_laws(self, before: Component, after: Component, own: Array) -> Array:
        ratio = np.ones(own.sum())
        laws = zip(law_moments(self._grid, before), law_moments(self._grid, after), strict=True)
        for axis, (old, new) in enumerate(laws):
            cell = self._nodes[axis][own]
            # The cell's new share, tilted so that its stars' mean lies where the new law has it.
            away = self._inside[axis, own] - old.offset[cell]
            tilt = 1 + (new.offset - old.offset)[cell] * away / old.spread[cell] ** 2
            ratio *= tilt * new.probability[cell] / old.probability[cell]
        return ratio


def _worth(weights: Array) -> float:
    """The number of equally weighted draws that would be as precise."""
    weights = weights / max(weights.max(initial=0), 1e-300)
    return float(weights.sum() ** 2 / max((weights**2).sum(), 1e-300))


def _edge(parameter: Free) -> tuple[float, int]:
    """For the end of a law's range: how far it may go, and the direction that lets more in."""
    ends = {"min": (parameter.floor, -1), "max": (parameter.high, 1)}
    return ends.get(parameter.path.rpartition(".")[2], (0.0, 0))


def _widened(survey: Setup, free: Sequence[Free]) -> Setup:
    """Reweighting cannot make stars where none were drawn, so free ends are moved outwards."""
    for parameter in free:
        if outward := _edge(parameter)[1]:
            value = survey.get(parameter.path)
            value += outward * _MARGIN * plausible_span(survey, parameter.path)
            survey = survey.set(parameter.path, np.clip(value, parameter.floor, parameter.high))
    return survey

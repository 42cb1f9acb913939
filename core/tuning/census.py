"""The number of stars that a survey selects, as a smooth function of the prior.

One large set of pseudostars is drawn, and is then reweighted for each prior that is asked about.
Fresh draws would not do: their noise, times the size of the catalogue, would drown the likelihood.

Dust and companions change whether a star passes, and not how common it is. For those, the same
stars are observed again at two more values, and each one's weight is interpolated.
"""

from collections.abc import Sequence

import numpy as np

from starfathom.core.integrate.weights import law_moments
from starfathom.core.prior.galaxy import Component
from starfathom.core.pseudodata.sampler import Draws, batches
from starfathom.core.setup import Setup, changed, steps_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.support.threads import in_parallel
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
        self._nodes = {p.path: _nodes(survey, p) for p in free if steps_of(p.path)[0] != "prior"}
        self._drawn = changed(self._drawn, {path: x[1] for path, x in self._nodes.items()})
        ends = [self._drawn.set(path, end) for path, x in self._nodes.items() for end in x[::2]]
        batch, *others = (batches(setup, _SEED) for setup in (self._drawn, *ends))

        def part(number: int) -> _Part:
            return _Part(batch(number), [other(number).stars for other in others], self._drawn)

        self._parts = [part(0)]
        each = _worth(self._weights(self._drawn))
        if each < 1:
            raise InputError("Almost no star passes the cuts, so there is nothing to tune against.")
        self._parts += in_parallel(
            part, range(1, min(int(size / each) + 1, _MOST_BATCHES)), threads
        )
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
            if (
                parameter.path.endswith(".fraction")
                and parameter.path not in self._nodes
                and now > 3 * then
            ):
                return False
        if any(not x[0] <= setup.get(path) <= x[2] for path, x in self._nodes.items()):
            return False
        return _worth(self._weights(setup)) > _STALE * self._worth

    def _weights(self, setup: Setup) -> Array:
        # A parabola through each parameter's three nodes.
        steps = [(setup.get(path) - x[1]) / (x[2] - x[1]) for path, x in self._nodes.items()]
        blend = np.array([t * (t + side) / 2 for t in steps for side in (-1, 1)])
        blend = np.append(1 - blend.sum(), blend)
        each = in_parallel(lambda part: part.weights(setup, blend), self._parts, self._threads)
        return np.concatenate(list(each))


class _Part:
    """The draws of one batch that have any chance of being selected."""

    def __init__(self, draws: Draws, again: list[Array], drawn: Setup) -> None:
        stars = np.array([draws.stars, *again])
        kept = stars.any(axis=0)
        truth = draws.observed.truth
        self._drawn, self._grid = drawn, truth.grid
        self._weight = stars[:, kept] / stars.shape[1]
        self._component = draws.proposals.component[kept]
        self._place = truth.l[kept], truth.b[kept], truth.modulus[kept]
        self._mh = truth["mh"][kept]
        self._inside = truth.inside[:2, kept]
        patches, patch = truth.grid.patches, truth.patch[kept]
        self._nodes = patches["mh_node"][patch], patches["age_node"][patch]
        self._masses = patches["mass_low"][patch], patches["mass_high"][patch]
        self._log_density = self._density(drawn)

    def weights(self, setup: Setup, blend: Array) -> Array:
        weight = (blend[:, None] * self._weight).sum(axis=0)
        weight *= np.exp(np.minimum(self._density(setup) - self._log_density, 300))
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
        lines += setup.prior.log_graded(self._mh, *self._place)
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


def _nodes(survey: Setup, parameter: Free) -> Array:
    """Three evenly spaced values within a parameter's bounds, about its present one."""
    reach = min(_MARGIN * parameter.scale, (parameter.high - parameter.floor) / 2)
    middle = np.clip(survey.get(parameter.path), parameter.floor + reach, parameter.high - reach)
    return np.clip(
        middle + reach * np.array([-1 - 1e-9, 0, 1 + 1e-9]), parameter.floor, parameter.high
    )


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

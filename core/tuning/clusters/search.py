"""From the scan's starts to the highest top of the posterior, and any that rival it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from starfathom.core.setup import Setup
from starfathom.core.support.threads import in_parallel
from starfathom.core.tuning.climb import Beliefs, Summit, climb
from starfathom.core.tuning.clusters.likelihood import ClusterLikelihood, Mixed
from starfathom.core.tuning.clusters.model import Coordinate, Model, Point, Start, Widths
from starfathom.core.tuning.clusters.sample import Sample
from starfathom.core.tuning.clusters.scan import starts
from starfathom.core.tuning.clusters.settle import Ridge, follow_ridge, settle
from starfathom.core.tuning.free import Free

_SCOUTS = 80  # stars that compare the tops
_WORTH_SETTLING = 8.0  # a top this far below the best, in ln, may yet win by its zero points
_HOP = 1.6  # a factor in age
_CLEARLY = 2.0  # in ln
_SAME_TOP = 0.2  # in each of the coordinates that tell tops apart
_SHARP_AGE = 0.04  # an age known to this share is known better than the models allow
_ALL_BUT = 0.9
# One population is given up for a galaxy if that gains this much in ln, and this much more a star.
_GALAXY_GAIN, _GALAXY_GAIN_A_STAR = 3.0, 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    likelihood: ClusterLikelihood
    summit: Summit
    ridge: Ridge | None = None  # in age, if its errors allow for one

    @cached_property
    def point(self) -> dict[str, float]:
        return self.likelihood.point(self.summit.values)

    @cached_property
    def sigmas(self) -> dict[str, float]:
        return self.likelihood.point(np.sqrt(np.diag(self.summit.covariance)))

    @cached_property
    def mixed(self) -> Mixed:
        return self.likelihood.mixed(self.point)

    @cached_property
    def is_of_giants(self) -> bool:
        """Whether too few members are dwarfs or subgiants for those to set the distance."""
        members = self.mixed.members
        return bool(members @ self.likelihood.giants(self.point) > _ALL_BUT * members.sum())

    @property
    def height(self) -> float:
        """ln of the posterior's density."""
        return self.mixed.terms.sum() + _beliefs(self.likelihood).log_density(self.summit.values)

    @property
    def log_mass(self) -> float:
        """ln of all the probability under this top, by Laplace's method."""
        if self.ridge:
            return self.ridge.log_mass
        return self.height + np.linalg.slogdet(self.summit.covariance)[1] / 2

    def leads_to(self, other: "Solution") -> bool:
        """Whether another top is this one, or lies on its ridge."""
        path = self.summit.values[None] if self.ridge is None else self.ridge.path
        places = dict(zip(self.likelihood.names, path.T, strict=True))
        gaps = (
            other.point[name] - np.interp(other.point["age"], places["age"], places[name])
            for name in ("age", "mh", "modulus")
        )
        return max(map(abs, gaps)) < _SAME_TOP


class Rival(NamedTuple):
    solution: Solution
    chance: float


class Search:
    def __init__(
        self, field: Setup, sample: Sample, threads: int | None, say: Callable[[str], object]
    ) -> None:
        self._field, self._sample, self._threads, self._say = field, sample, threads, say
        self._scouts, self._text = sample.thinned(_SCOUTS), "Trying every isochrone"

    def solutions(self, widths: Widths | None) -> tuple[Solution, list[Rival]]:
        """With `widths` the stars are a galaxy, and otherwise whichever fits better."""
        found = starts(self._field, self._sample, self._threads, self._report)
        self._text = "Climbing from the best of them"
        if widths:
            return self._finished(self._settled(self._climbed(found.wide, widths))), []
        tops = list(in_parallel(self._climbed, found.narrow, self._threads))
        tops.sort(key=lambda top: -top.height)
        if found.wide_lead > 0:
            galaxy = self._climbed(found.wide, Widths())
            needed = _GALAXY_GAIN + _GALAXY_GAIN_A_STAR * len(self._scouts)
            if galaxy.height > tops[0].height + needed:
                tops = [galaxy]
        self._text = "Fitting the zero points too"
        settled: list[Solution] = []
        for top in tops:
            is_near = top.height > tops[0].height - _WORTH_SETTLING
            if is_near and _is_new(top, settled):
                settled = _joined(self._settled(top), settled)
        if not settled[0].likelihood.model.widths:
            self._text = "Trying other ages"
            settled = self._with_neighbours(settled)
        chances = softmax([top.log_mass for top in settled])
        best, *rivals = sorted(map(Rival, settled, chances), key=lambda rival: -rival.chance)
        return self._finished(best.solution), rivals

    def _report(self) -> None:
        self._say(self._text)

    def _with_neighbours(self, settled: list[Solution]) -> list[Solution]:
        """These tops, and any that are reached from an older and a younger isochrone than the best.

        A survey's zero points can pass for age. The first climbs, which hold them at 0, may then
        end on a low top that the turn-off's hook cuts off from the right one.
        """
        best = max(settled, key=lambda top: top.height)
        model = best.likelihood.model
        firsts = [model.aged(best.point, _HOP**side) for side in (1, -1)]
        but_age = {name: own for name, own in model.every.items() if name != "age"}
        climbs = partial(self._ascent, model, but_age)
        for top in list(in_parallel(climbs, firsts, self._threads)):
            if top.height > best.height - _WORTH_SETTLING and _is_new(top, settled):
                top = self._ascent(model, model.every, top.point)
                if _is_new(top, settled):
                    settled = _joined(self._from(top.summit, top.likelihood), settled)
        return settled

    def _climbed(self, start: Start, widths: Widths | None = None) -> Solution:
        """In the main coordinates alone."""
        model = Model(self._field, self._sample, start, widths)
        return self._ascent(model, model.main, model.filled(model.start))

    def _ascent(self, model: Model, moved: dict[str, Coordinate], first: Point) -> Solution:
        held = {"age": first["age"]}  # unless it is moved
        likelihood = ClusterLikelihood(model, self._scouts, list(moved), self._report, held)
        free = [
            Free(name, first[name], centre - 6 * sigma, centre + 6 * sigma, span)
            for name, (centre, sigma, span) in moved.items()
        ]
        values = np.array([parameter.start for parameter in free])
        summit = climb(likelihood, free, values, close=0.5, beliefs=_beliefs(likelihood), steps=8)
        return Solution(likelihood, summit)

    def _settled(self, rough: Solution) -> Solution:
        model, known = rough.likelihood.model, len(rough.point)
        likelihood = ClusterLikelihood(model, self._scouts, list(model.every), self._report)
        covariance = np.diag(_beliefs(likelihood).sigmas ** 2)
        covariance[:known, :known] = rough.summit.covariance
        values = np.array(list(model.filled(rough.point).values()))
        return self._from(Summit(values, covariance, False), likelihood)

    def _finished(self, scouted: Solution) -> Solution:
        if len(self._scouts) == len(self._sample):
            return scouted
        self._text, scouts = "Fitting all the stars", scouted.likelihood
        everyone = ClusterLikelihood(scouts.model, self._sample, scouts.names, self._report)
        return self._from(scouted.summit, everyone)

    def _from(self, near: Summit, likelihood: ClusterLikelihood) -> Solution:
        beliefs = _beliefs(likelihood)
        top = Solution(likelihood, settle(likelihood.height, beliefs, near, self._threads))
        age, sigma = top.point["age"], top.sigmas["age"]
        younger, older = (likelihood.model.age(age + side * sigma) for side in (-1, 1))
        if older / younger < 1 + 2 * _SHARP_AGE:
            return top
        ridge = follow_ridge(likelihood.height, beliefs, top.summit, self._threads)
        return Solution(likelihood, ridge.moments, ridge)


def _is_new(top: Solution, known: list[Solution]) -> bool:
    """Whether it lies apart from each known top, or clearly above it."""
    return not any(x.leads_to(top) and top.height < x.height + _CLEARLY for x in known)


def _joined(top: Solution, known: list[Solution]) -> list[Solution]:
    if not _is_new(top, known):
        return known
    return [*(other for other in known if not other.leads_to(top)), top]


def _beliefs(likelihood: ClusterLikelihood) -> Beliefs:
    centres, sigmas, _ = np.array([likelihood.model.every[name] for name in likelihood.names]).T
    return Beliefs(centres, sigmas)

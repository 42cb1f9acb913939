"""From the scan's starts to the highest top of the posterior, and any that rival it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from starfathom.core.setup import Setup
from starfathom.core.support.threads import in_parallel
from starfathom.core.tuning.climb import Beliefs, Summit, climb
from starfathom.core.tuning.clusters.likelihood import ClusterLikelihood, Mixed
from starfathom.core.tuning.clusters.model import Model, Start, Widths
from starfathom.core.tuning.clusters.sample import Sample
from starfathom.core.tuning.clusters.scan import starts
from starfathom.core.tuning.clusters.settle import Ridge, follow_ridge, settle
from starfathom.core.tuning.free import Free

_SCOUTS = 80  # stars that compare the tops
_WORTH_SETTLING = 8.0  # a top this far below the best, in ln, may yet win by its zero points
_SAME_TOP = 0.2  # in each of the coordinates that tell tops apart
_SHARP_AGE = 0.04  # an age known to this share is known better than the models allow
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
            if is_near and not any(other.leads_to(top) for other in settled):
                top = self._settled(top)
                if not any(other.leads_to(top) for other in settled):
                    settled.append(top)
        chances = softmax([top.log_mass for top in settled])
        best, *rivals = sorted(map(Rival, settled, chances), key=lambda rival: -rival.chance)
        return self._finished(best.solution), rivals

    def _report(self) -> None:
        self._say(self._text)

    def _climbed(self, start: Start, widths: Widths | None = None) -> Solution:
        """In the main coordinates alone."""
        model = Model(self._field, self._sample, start, widths)
        likelihood = ClusterLikelihood(model, self._scouts, list(model.main), self._report)
        first = model.filled(model.start)
        free = [
            Free(name, first[name], centre - 6 * sigma, centre + 6 * sigma, span)
            for name, (centre, sigma, span) in model.main.items()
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


def _beliefs(likelihood: ClusterLikelihood) -> Beliefs:
    centres, sigmas, _ = np.array([likelihood.model.every[name] for name in likelihood.names]).T
    return Beliefs(centres, sigmas)

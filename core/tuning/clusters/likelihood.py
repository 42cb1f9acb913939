"""The likelihood of a cluster among field stars.

With I a star's evidence, M that of its position and first magnitude alone, and n the cluster's
`fraction`, a star's term is ln (n I_cluster + I_field) − ln (n M_cluster + M_field). Its magnitude
is thus taken as given, and a survey's depth need not be known.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.selected import magnitudes_only
from starfathom.core.fitting.fit import integrator
from starfathom.core.integrate import layout as at
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.clusters.model import NAME, Model, Point, log_usual
from starfathom.core.tuning.clusters.sample import Sample
from starfathom.core.values.stages import STAGES

_NEVER = -200.0  # ln of a star's odds, where the cluster has nothing like it
_GIANTS = [at.FIRST_STAGE + STAGES.index(name) for name in ("giant", "clump")]
# ln of the largest `fraction` that a setup takes. With no limit, stars far brighter than any of
# the cluster's could be members through the tails of their errors.
_DENSEST = math.log(1e6) - 1e-9
_HALF_STARS = 0.5  # the prior on the share of members counts as this many stars of each kind


class Mixed(NamedTuple):
    terms: Array  # each star's ln likelihood, over that of the field alone
    log_fraction: float
    log_odds: Array  # of each star's being a member, were the fraction 1

    @property
    def members(self) -> Array:
        return expit(self.log_odds + self.log_fraction)


class ClusterLikelihood:
    """Of the coordinates in `names`, with the best fraction. The rest are `held`, or centred."""

    def __init__(
        self,
        model: Model,
        sample: Sample,
        names: Sequence[str],
        on_stars: Callable[[], object],
        held: Point | None = None,
    ) -> None:
        self.model, self.sample, self.names, self._on_stars = model, sample, names, on_stars
        self._held = dict(held or {})
        self._seen: Recent[Array] = Recent(32)

    def point(self, values: Array) -> dict[str, float]:
        return self._held | dict(zip(self.names, map(float, values), strict=True))

    def centre_on(self, values: Array) -> None:
        """Nothing here depends on where the climber stands."""

    def gradient_noise(self, values: Array, nudges: Array) -> Array:
        return np.zeros((len(values), len(values)))

    def terms(self, values: Array) -> Array:
        return self.mixed(self.point(values)).terms

    def height(self, values: Array) -> float:
        """ln of the whole likelihood. Beyond a parameter's bounds it is very low."""
        try:
            return float(self.terms(values).sum())
        except InputError:
            return -1e3

    def mixed(self, point: Point) -> Mixed:
        self._on_stars()
        setup, sample = self.model.alone(point), self.sample
        stars = self.model.corrected(sample.stars, point)
        seen = magnitudes_only(stars)
        key = setup, *(column.tobytes() for column in seen.values.values())
        prior_odds = self._seen.get(
            key, lambda: self._log_odds(seen, setup, point, sample.log_field_seen)
        )
        odds = self._log_odds(stars, setup, point, sample.log_field)
        # A star that the cluster cannot hold at all must not gain by the floor on its odds.
        odds = np.where(prior_odds > _NEVER, odds, _NEVER)
        log_fraction, terms = _best_fraction(odds, prior_odds)
        if not self.model.widths:
            usual = log_usual(setup.get(f"{NAME}.mh.mean"), setup.get(f"{NAME}.age.mean"))
            terms += usual / len(terms)
        return Mixed(terms, log_fraction, odds)

    def giants(self, point: Point) -> Array:
        """Each star's chance of being a giant or in the clump, were it a member."""
        stars = self.model.corrected(self.sample.stars, point)
        found = self._summaries(stars, self.model.alone(point), point)
        return np.nansum(found[:, _GIANTS], axis=1)

    def _log_odds(self, stars: Stars, setup: Setup, point: Point, log_field: Array) -> Array:
        return np.fmax(self._summaries(stars, setup, point)[:, at.LOG_TOTAL] - log_field, _NEVER)

    def _summaries(self, stars: Stars, setup: Setup, point: Point) -> Array:
        chunks = integrator(self.model.grid(point), setup, stars).summaries(stars, threads=1)
        return np.concatenate(list(chunks))


def _best_fraction(odds: Array, prior_odds: Array) -> tuple[float, Array]:
    """ln n at the top of the likelihood, and the stars' terms there."""

    def terms(log_fractions: Array) -> Array:
        before, after = prior_odds + log_fractions[:, None], odds + log_fractions[:, None]
        shares = expit(before).mean(axis=1) * expit(-before).mean(axis=1)
        belief = _HALF_STARS * np.log(shares + 1e-300)[:, None] / len(odds)
        return np.logaddexp(0, after) - np.logaddexp(0, before) + belief

    possible = prior_odds[prior_odds > _NEVER]
    best = -float(np.median(possible)) if len(possible) else 0.0
    for step in (2, 0.25, 0.03):
        tried = best + step * np.arange(-8, 9)
        totals = terms(tried).sum(axis=1)
        top = int(np.clip(totals.argmax(), 1, len(tried) - 2))
        best = float(tried[top])
    left, middle, right = totals[top - 1 : top + 2]
    if (bend := 2 * middle - left - right) > 1e-12:
        best += float(np.clip(step * (right - left) / (2 * bend), -step, step))
    best = min(best, _DENSEST)
    return best, terms(np.array([best]))[0]

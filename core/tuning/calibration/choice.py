"""Choosing a calibration's terms by cross-validation, with no more fits.

About a point near the answer, each block of stars has a log probability that is a parabola in the
terms, with the outer product of its stars' slopes as curvature, as in `climb`. So any set of terms
can be learned on any blocks, and scored on the others, by linear algebra.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from starfathom.core.fitting.diagnostics import scatter
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.calibration.terms import Term

# The gain that any calibration at all must bring, beyond its terms' own hurdles. It keeps chance
# from finding one of so many terms in a sound survey.
GATE = 3.0
# The likeliest calibration may fit a narrow core, and leave a mean and sd that claim too much. One
# whose residuals are no wider than this is preferred.
WIDEST = 1.15
_FEWEST_TO_CENTRE = 5
_CHANCE_DISCORD = 2.0


@dataclass(frozen=True, eq=False)
class Expansion:
    """Each star's log probability at a point, and its slope along every term."""

    terms: Sequence[Term]
    point: Array
    log_probability: Array
    slopes: Array
    residuals: Array  # of the fitted parallaxes there, in σ

    def dispersion(self, rows: Array | slice = slice(None)) -> float:
        return scatter(self.residuals[rows]).dispersion

    def promise(self, kept: list[int]) -> float:
        return promise([self.terms[k] for k in kept], self.point[kept], self.slopes[:, kept])


class Choice(NamedTuple):
    terms: Sequence[Term]
    kept: tuple[int, ...]
    point: Array  # 0 for the terms that are not kept
    covariance: Array  # of the kept ones
    merit: float  # the cross-validated log probability, less the hurdles


def promise(terms: Sequence[Term], point: Array, slopes: Array) -> float:
    """How much higher the summit of some terms lies than the point, if the others stay."""
    spring = np.array([term.width**-2 for term in terms])
    away = point - [term.centre for term in terms]
    slope = slopes.sum(axis=0) - spring * away
    return float(slope @ np.linalg.solve(slopes.T @ slopes + np.diag(spring), slope) / 2)


def best_choice(
    expansions: Sequence[Expansion], uncalibrated: Array, blocks: Array, rows: Array
) -> Choice | None:
    """What the stars in `rows` would choose, if anything beats leaving the setup as it is."""
    found = [(choose(each, blocks, rows), each.dispersion(rows)) for each in expansions]
    found = [x for x in found if x[0].kept and x[0].merit > uncalibrated[rows].sum() + GATE]
    if not found:
        return None
    return max(found, key=lambda x: (x[1] <= WIDEST, x[0].merit))[0]


def choose(expansion: Expansion, blocks: Array, rows: Array) -> Choice:
    """Add or drop one term at a time, or swap two, while that raises the merit."""
    terms, parabolas = expansion.terms, _Parabolas(expansion, blocks, rows)
    needs: list[set[int]] = []
    names = [term.name for term in terms]
    for k, term in enumerate(terms):  # each comes after the one that it needs
        needs.append({k} | (needs[names.index(term.needs)] if term.needs else set()))
    always = frozenset(k for k, term in enumerate(terms) if term.always)
    count = int(rows.sum())
    merits: dict[frozenset[int], float] = {}

    def merit(kept: frozenset[int]) -> float:
        if kept not in merits:
            score, point = parabolas.cross_validated(sorted(kept))
            hurdles = (terms[k].hurdle_at(x) for k, x in zip(sorted(kept), point, strict=True))
            merits[kept] = score - parabolas.discord * sum(x.for_stars(count) for x in hurdles)
        return merits[kept]

    def improved(kept: frozenset[int]) -> frozenset[int]:
        fewer = [frozenset(j for j in kept if k not in needs[j]) for k in sorted(kept - always)]
        best = max([kept, *fewer, *(kept | need for need in needs)], key=merit)
        if best != kept:
            return best
        return max([kept, *(some | need for some in fewer for need in needs)], key=merit)

    kept = always
    while (better := improved(kept)) != kept:
        kept = better
    chosen = sorted(kept)
    return Choice(terms, tuple(chosen), *parabolas.summit(chosen), merit(kept))


class _Parabolas:
    """Each block's log probability, as constant + linear·x − x·curvature·x / 2."""

    def __init__(self, expansion: Expansion, blocks: Array, rows: Array) -> None:
        terms, point = expansion.terms, expansion.point
        members = [rows & (blocks == block) for block in np.unique(blocks[rows])]
        self._slope = np.array([expansion.slopes[own].sum(axis=0) for own in members])
        self._curvature = np.array([_curvature(expansion.slopes[own]) for own in members])
        self._linear = self._slope + self._curvature @ point
        here = sum(expansion.log_probability[own].sum() for own in members)
        self._constant = here - ((self._slope + self._linear) @ point).sum() / 2
        self._spring = np.array([term.width**-2 for term in terms])
        self._pull = self._spring * [term.centre for term in terms]
        self._limits = np.array([term.limits for term in terms]).T

    @cached_property
    def discord(self) -> float:
        """How many times more the blocks disagree than their stars' scatter would explain.

        Where whole groups do, as clusters may, chance gains are that much larger too.
        """
        own = np.diagonal(self._curvature, axis1=1, axis2=2) + 1e-12
        common = own * self._slope.sum(axis=0) / own.sum(axis=0)
        ratios = ((self._slope - common) ** 2).sum(axis=0) / own.sum(axis=0)
        # A large block pulls the common slope to itself. Many terms hardly bear on distances.
        freedom = np.maximum(1 - ((own / own.sum(axis=0)) ** 2).sum(axis=0), 0.1)
        discord = float(np.quantile(ratios / freedom, 0.75)) if len(ratios) else 1.0
        return discord if discord > _CHANCE_DISCORD else 1.0

    def cross_validated(self, kept: list[int]) -> tuple[float, Array]:
        """The sum of each block's log probability at the others' summit, and the mean summit."""
        curvature, linear = self._curvature[:, kept][:, :, kept], self._linear[:, kept]
        x = self._top(curvature.sum(axis=0) - curvature, linear.sum(axis=0) - linear, kept)
        bend = np.einsum("bi,bij,bj->", x, curvature, x)
        return float(self._constant + (linear * x).sum() - bend / 2), x.mean(axis=0)

    def summit(self, kept: list[int]) -> tuple[Array, Array]:
        """The best point for all the blocks, and its covariance."""
        curvature = self._curvature[:, kept][:, :, kept]
        total, point = curvature.sum(axis=0), np.zeros(len(self._spring))
        point[kept] = self._top(total[None], self._linear[:, kept].sum(axis=0)[None], kept)[0]
        covariance = np.linalg.inv(total + np.diag(self._spring[kept]))
        return point, covariance

    def _top(self, curvature: Array, linear: Array, kept: list[int]) -> Array:
        """[case, term]. A term that would pass its limit is pinned there by a stiff spring."""
        spring, pull = self._spring[kept], self._pull[kept]
        (low, high), eye = self._limits[:, kept], np.eye(len(kept))
        curvature, linear = curvature + spring * eye, linear + pull
        for _ in range(3):
            x = np.linalg.solve(curvature, linear[..., None])[..., 0]
            within = np.clip(x, low, high)
            stiff = 1e9 * spring * (np.abs(x - within) * np.sqrt(spring) > 1e-4)
            if not stiff.any():
                break
            curvature, linear = curvature + stiff[..., None] * eye, linear + stiff * within
        return within


def _curvature(slopes: Array) -> Array:
    """What a block's stars have in common, as in a cluster, is a misfit and no curvature."""
    count = len(slopes)
    if count < _FEWEST_TO_CENTRE:
        return slopes.T @ slopes
    centred = slopes - slopes.mean(axis=0)
    return centred.T @ centred * count / (count - 1)


def with_shared_errors(choice: Choice, expansion: Expansion, groups: Array) -> Choice:
    """The covariance, widened to what the disagreement between whole groups shows."""
    kept = list(choice.kept)
    sums = np.array([expansion.slopes[groups == g][:, kept].sum(axis=0) for g in np.unique(groups)])
    moves = (sums - sums.mean(axis=0)) @ choice.covariance
    # Each group has pulled the answer towards itself, by more when there are few.
    between = moves.T @ moves * len(sums) / max(len(sums) - len(kept), 1)
    excess = np.maximum(np.diag(choice.covariance) - np.diag(between), 0)
    return choice._replace(covariance=between + np.diag(excess))

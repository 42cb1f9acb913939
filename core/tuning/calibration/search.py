"""Climbing to the best calibration, for each shape that the errors might have.

Binaries and heavy tails change too much for one parabola to reach them. So the search is made
without either, and again with each one that a trial on a few stars favours. If the best
still leaves residuals too wide, it is made again with a higher floor.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.calibration.choice import WIDEST, Choice, Expansion, choose, promise
from starfathom.core.tuning.calibration.score import ParallaxScore
from starfathom.core.tuning.calibration.terms import (
    LOGG_FLOOR,
    Term,
    binaries,
    candidates,
    tails,
    twins,
    with_terms,
)
from starfathom.core.tuning.climb import Beliefs, climb
from starfathom.core.tuning.free import Free

_MOST_WIDENINGS = 2
_WIDENING = 0.4  # in ln of the typical error of log g
# A climb ends with the step that promises less than this in ln probability. What is left after
# that step is small enough for the parabolas.
_CLOSE = 3.0
# The gain for each star beyond which the parabolas are no guide, and within which they are enough.
_FAR, _NEAR = 0.1, 0.002
_STRAY, _MOST_STRAYS = 0.9, 0.01  # the trust in a parallax about 3.5σ out, and their usual share
_SCOUTS = 250  # stars that find the way first, if there are over twice as many
_FIRST_FLOOR = 0.1  # dex. With too small a one, most stars of a biased survey would seem wild


class Search:
    def __init__(
        self,
        score: ParallaxScore,
        setup: Setup,
        blocks: Array,
        on_stage: Callable[[str], object],
    ) -> None:
        self._score, self._setup, self._blocks, self._on_stage = score, setup, blocks, on_stage
        self._scouts = score
        if len(blocks) > 2 * _SCOUTS:
            self._scouts = score.of_some(
                np.random.default_rng(0).permutation(len(blocks))[:_SCOUTS]
            )

    def expansions(self) -> list[Expansion]:
        """One about the summit for each shape that was worth the climb."""
        setup, teachers = self._setup, self._score.teachers
        terms = candidates(
            setup, teachers.first, teachers.has_parallaxes, teachers.by_gaia, bool(teachers.cut)
        )
        has_tails = setup.likelihood.degrees_of_freedom is not None
        is_slow = has_tails or setup.binaries.fraction > 0
        if setup.binaries.fraction:
            terms.append(binaries(setup))
        if has_tails:
            terms = _with_tails(terms, setup)
        self._on_stage("Learning the corrections")
        found = [self._settled(terms, *_first_try(terms), rounds=4 if is_slow else 8)]

        plain, best = found[0]
        if not setup.binaries.fraction:
            self._on_stage("Trying binaries")
            playing = {term.name for term in _still_in_play(plain, best)}
            terms = [*(x for x in terms if x.name in playing), twins(setup), binaries(setup)]
            if self._is_promising(best, terms, doubt=1.5):
                found.append(self._settled(terms, *_carried(best, terms), rounds=4))
        if not has_tails and "logg" in teachers.first.values and self._has_strays(plain):
            self._on_stage("Trying heavy tails")
            terms = _with_tails(best.terms, setup)
            if self._is_promising(best, terms, doubt=0):
                found.append(self._settled(terms, *_carried(best, terms), rounds=2))
        expansion, best = max(found, key=lambda pair: pair[1].merit)
        for _ in range(_MOST_WIDENINGS if "logg" in teachers.first.values else 0):
            if not expansion.dispersion() > WIDEST:
                break
            self._on_stage("Widening the errors")
            terms = _with_higher_floor(expansion, best)
            kept, point = _carried(best, terms)
            point[kept] = [max(point[k], terms[k].limits[0]) for k in kept]
            expansion, best = self._settled(terms, kept, point, rounds=2)
            found.append((expansion, best))
        return [expansion for expansion, _ in found]

    def _settled(
        self, terms: Sequence[Term], kept: Sequence[int], point: Array, rounds: int
    ) -> tuple[Expansion, Choice]:
        """Choose the terms at a point, and move to their summit, until little is left to gain.

        Steps may overshoot to and fro and never settle. Then real fits say which was the best.
        """
        tried: list[tuple[float, Expansion, Choice]] = []
        count, gain, last = len(self._blocks), np.inf, None
        for _ in range(rounds):
            if gain > _FAR * count + _CLOSE:
                point = self._climbed(self._scouts, terms, kept, point)
            expansion = self._expanded(terms, point)
            last = expansion = _with_the_missed(expansion, last) if last else expansion
            choice = choose(expansion, self._blocks, np.ones(count, bool))
            gain = ((expansion.slopes @ (choice.point - point)) ** 2).sum() / 2
            if gain < _CLOSE + _NEAR * count:
                return expansion, choice
            terms = _still_in_play(expansion, choice)
            kept, point = _carried(choice, terms)
            height = self._score.log_probability(with_terms(self._setup, terms, point)).sum()
            cost = sum(1 + terms[k].hurdle_at(point[k]).for_stars(count) for k in kept)
            tried.append((height - cost, expansion, choice))
        return max(tried, key=lambda each: each[0])[1:]

    def _has_strays(self, expansion: Expansion) -> bool:
        """Whether more parallaxes lie far out than Gaussian errors would leave there."""
        trust = self._score.trust(with_terms(self._setup, expansion.terms, expansion.point))
        return bool((trust < _STRAY).sum() > max(_MOST_STRAYS * len(trust), 3))

    def _climbed(
        self, score: ParallaxScore, terms: Sequence[Term], kept: Sequence[int], start: Array
    ) -> Array:
        """Terms whose slopes cost fits stay where they are, and are left to the parabolas."""
        if not (kept := [k for k in kept if not terms[k].refits]):
            return start
        likelihood = _Restricted(score, self._setup, terms, list(kept), start)
        own = [terms[k] for k in kept]
        # No limit may be 0, which the climber takes for a switch.
        free = [Free(t.name, 0, t.limits[0] - 1e-9, t.limits[1], 3 * t.width) for t in own]
        beliefs = Beliefs(*np.array([(term.centre, term.width) for term in own]).T)
        first, slopes = start[list(kept)], likelihood.slopes
        summit = climb(likelihood, free, first, close=_CLOSE, beliefs=beliefs, slopes=slopes)
        return likelihood.point(summit.values)

    def _expanded(self, terms: Sequence[Term], point: Array) -> Expansion:
        score, setup = self._score, with_terms(self._setup, terms, point)
        slopes = score.slopes(self._setup, terms, point, range(len(terms)))
        return Expansion(terms, point, score.log_probability(setup), slopes, score.residuals(setup))

    def _is_promising(self, best: Choice, terms: Sequence[Term], doubt: float) -> bool:
        """Whether the scouts are likelier with the last of the terms, once the others make way.

        It has the benefit of `doubt` standard errors.
        """
        heights, each, (kept, point) = [], [], _carried(best, terms)
        for some, chosen, at in ((best.terms, best.kept, best.point), (terms, kept, point)):
            cheap = [k for k in chosen if not some[k].refits]
            each.append(self._scouts.log_probability(with_terms(self._setup, some, at)))
            slopes = self._scouts.slopes(self._setup, some, at, cheap)
            heights.append(each[-1].sum() + promise([some[k] for k in cheap], at[cheap], slopes))
        share = len(each[0]) / len(self._blocks)
        needed = share * terms[-1].hurdle.for_stars(len(self._blocks))
        error = np.std(each[1] - each[0]) * np.sqrt(len(each[0]) * (1 - share))
        return bool(heights[1] - heights[0] + doubt * (1 + error) > needed)


class _Restricted:
    """The score as a function of some of the terms, as `climb` wants it."""

    def __init__(
        self, score: ParallaxScore, setup: Setup, terms: Sequence[Term], kept: list[int], at: Array
    ) -> None:
        self._at = at
        self._score, self._setup, self._terms, self._kept = score, setup, terms, kept

    def centre_on(self, values: Array) -> None:
        pass

    def terms(self, values: Array) -> Array:
        return self._score.log_probability(with_terms(self._setup, self._terms, self.point(values)))

    def slopes(self, values: Array) -> Array:
        return self._score.slopes(self._setup, self._terms, self.point(values), self._kept)

    def gradient_noise(self, values: Array, nudges: Array) -> Array:
        return np.zeros((len(values), len(values)))

    def point(self, values: Array) -> Array:
        point = self._at.copy()
        point[self._kept] = values
        return point


def _first_try(terms: Sequence[Term]) -> tuple[list[int], Array]:
    """The zero point of log g, its slope with Teff and its floor: what most surveys need."""
    usual = (LOGG_FLOOR, "logg.per_teff")
    kept = [k for k, term in enumerate(terms) if term.always or term.name in usual]
    point = [max(t.of_floor(_FIRST_FLOOR), 0) if t.name == LOGG_FLOOR else 0.0 for t in terms]
    return kept, np.array(point)


def _with_tails(terms: Sequence[Term], setup: Setup) -> list[Term]:
    """With tails, a fit is too slow to be repeated for a term's slope."""
    return [*(term for term in terms if not term.refits), tails(setup)]


def _with_higher_floor(expansion: Expansion, choice: Choice) -> list[Term]:
    """The floor of log g is kept above where it is, and the scale may not undo that."""
    terms = []
    for term, x in zip(expansion.terms, choice.point, strict=True):
        if term.name == LOGG_FLOOR:
            lowest = min(x + _WIDENING, term.limits[1] - 0.1)
            terms.append(replace(term, limits=(lowest, term.limits[1]), always=True))
        elif not term.shrinking and (x or not term.refits):
            terms.append(term)
    return terms


def _with_the_missed(here: Expansion, last: Expansion) -> Expansion:
    """The bands' terms stay for good if dropping them lost more than the hurdles that it saved.

    Single dwarfs lie along a sharp edge, and a parabola cannot see what it costs to step off it.
    """
    had = {term.name for term, x in zip(last.terms, last.point, strict=True) if x}
    dropped = [t for t, x in zip(here.terms, here.point, strict=True) if t.name in had and not x]
    lost = (last.log_probability - here.log_probability).sum()
    if lost < _CLOSE + sum(term.hurdle.for_stars(len(here.slopes)) for term in dropped):
        return here
    terms = [replace(t, always=True) if t.dims and t in dropped else t for t in here.terms]
    return replace(here, terms=terms)


def _still_in_play(expansion: Expansion, choice: Choice) -> list[Term]:
    """A term whose slope costs fits of its own is given up once it shows little promise.

    Those that share their fits stay or go together.
    """
    terms, kept, count = expansion.terms, list(choice.kept), len(expansion.slopes)

    def is_in_play(k: int, term: Term) -> bool:
        kin = [j for j, other in enumerate(terms) if j == k or (term.dims and other.dims)]
        if not term.refits or set(kin) & set(kept):
            return True
        gain = expansion.promise(kept + kin) - expansion.promise(kept)
        return gain > min(terms[j].hurdle.for_stars(count) for j in kin if not terms[j].needs) / 2

    return [term for k, term in enumerate(terms) if is_in_play(k, term)]


def _carried(choice: Choice, terms: Sequence[Term]) -> tuple[list[int], Array]:
    """A choice as it stands among other terms."""
    values = {choice.terms[k].name: choice.point[k] for k in choice.kept}
    kept = [k for k, term in enumerate(terms) if term.always or term.name in values]
    return kept, np.array([values.get(term.name, term.centre) for term in terms])

"""The probability of each star's parallax, given its other data: the ratio of two evidences.

No selection on those other data can bias it, and the Jacobian of a correction cancels from it.

Its slopes cost no more fits. For a Gaussian datum c ± σ of a quantity x, ∂ ln I / ∂c is
⟨x − c⟩ / σ² and ∂ ln I / ∂ ln σ is ⟨(x − c)²⟩ / σ² − 1, and the integrator gives both moments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.survey.likelihood import SPECTRUM
from starfathom.core.tuning.calibration.teachers import Teachers, fitted_rows, unaided
from starfathom.core.tuning.calibration.terms import BINARIES, TAILS, TWINS, Term, with_terms
from starfathom.core.values.observables import LN10, is_band

WILD = 0.003  # the share of parallaxes that may be anything
_NUDGE, _REFIT_NUDGE = 1e-3, 0.05  # of a term's width
_WIDER = 0.05  # in ln σ
_FAINTER = 0.005  # mag
# Student's t as Gaussians: ln of the factor on 1/σ², in units of that logarithm's own spread.
_TAIL_NODES = 1.55 * np.array([1, 0, -1, -2, -3])


@dataclass(frozen=True)
class _Fit:
    """The stars' evidences under one set of errors, and the slopes of their logarithms."""

    log_evidence: Array
    by_value: dict[str, Array]
    by_error: dict[str, Array]  # with ln σ
    by_term: dict[str, Array]
    parallax: tuple[Array, Array]  # its mean and sd


@dataclass(frozen=True)
class _Scored:
    stars: Stars
    aided: _Fit
    alone: _Fit
    log_probability: Array
    trust: Array


class ParallaxScore:
    """`on_stars` is called as stars are fitted, and may raise to stop the work."""

    def __init__(
        self, teachers: Teachers, threads: int | None, on_stars: Callable[[], object]
    ) -> None:
        self.teachers, self._threads, self._on_stars = teachers, threads, on_stars
        self._known: Recent[_Scored] = Recent(8)
        self._by_dimming: Recent[Array] = Recent(1)

    def of_some(self, rows: Array) -> "ParallaxScore":
        return ParallaxScore(self.teachers.take(rows), self._threads, self._on_stars)

    def log_probability(self, setup: Setup) -> Array:
        return self._scored(setup).log_probability

    def residuals(self, setup: Setup) -> Array:
        """Each parallax that the other data give, less the measured one, in σ."""
        here = self._scored(setup)
        (mean, sd), stars = here.alone.parallax, here.stars
        return (mean - stars.values["parallax"]) / np.hypot(sd, stars.errors["parallax"])

    def trust(self, setup: Setup) -> Array:
        """The chance that each parallax is not a wild one."""
        return self._scored(setup).trust

    def slopes(
        self, start: Setup, terms: Sequence[Term], point: Array, wanted: Sequence[int]
    ) -> Array:
        """[star, wanted]: of the log probability, along the coordinates of some of the terms."""
        here = self._scored(with_terms(start, terms, point))
        if any(terms[k].name == TWINS for k in wanted):
            # These two are so alike that a slight difference of method would decide between them.
            terms = [replace(x, refits=True) if x.name == BINARIES else x for x in terms]
        columns = [self._slope(here, start, terms, point, k) for k in wanted]
        return np.nan_to_num(
            np.reshape(columns, (len(wanted), len(here.stars))).T, posinf=0, neginf=0
        )

    def _slope(
        self, here: _Scored, start: Setup, terms: Sequence[Term], point: Array, k: int
    ) -> Array:
        aided, alone, term = here.aided, here.alone, terms[k]
        if term.name in (BINARIES, TAILS) and not term.refits:
            return here.trust * (aided.by_term[term.name] - alone.by_term[term.name])
        nudge = term.width * (_REFIT_NUDGE if term.refits else _NUDGE)
        nudged = with_terms(start, terms, point + nudge * (np.arange(len(terms)) == k))
        # A term acts through the values and errors that it hands to the integrator.
        before, after, slope = here.stars, self.teachers.stars(nudged), np.zeros(len(here.stars))
        if term.dims:
            moves = [after.values[x] - before.values[x] for x in filter(is_band, before.values)]
            return self._dimming(with_terms(start, terms, point)) * np.fmax.reduce(moves) / nudge
        if term.refits:
            return _gain(here, self._score(nudged, after)) / nudge
        for name, by_value in aided.by_value.items():
            moved = after.values[name] - before.values[name]
            slope += np.nan_to_num((by_value - alone.by_value.get(name, 0)) * moved)
        for name, by_error in aided.by_error.items():
            widened = np.log(after.errors[name] / before.errors[name])
            slope += np.nan_to_num((by_error - alone.by_error[name]) * widened)
        return here.trust * slope / nudge

    def _dimming(self, setup: Setup) -> Array:
        """The slope of each star's log probability as all of its bands grow fainter."""

        def refitted() -> Array:
            here = self._scored(setup)
            values = here.stars.values
            fainter = values | {x: values[x] + _FAINTER for x in filter(is_band, values)}
            return _gain(here, self._score(setup, replace(here.stars, values=fainter))) / _FAINTER

        return self._by_dimming.get(setup, refitted)

    def _scored(self, setup: Setup) -> _Scored:
        return self._known.get(setup, lambda: self._score(setup, self.teachers.stars(setup)))

    def _score(self, setup: Setup, stars: Stars) -> _Scored:
        aided, alone = (self._fit(setup, each) for each in (stars, unaided(stars)))
        sound = aided.log_evidence - alone.log_evidence + np.log1p(-WILD)
        sound = np.where(np.isfinite(sound), sound, -np.inf)
        total = np.logaddexp(sound, np.log(WILD) + self.teachers.log_wild)
        return _Scored(stars, aided, alone, total, np.exp(sound - total))

    def _fit(self, setup: Setup, stars: Stars) -> _Fit:
        if (nu := setup.likelihood.degrees_of_freedom) is None:
            return self._gaussian_fit(setup, stars)
        nodes = _TAIL_NODES * np.sqrt(2 / nu)
        cost = nu / 2 * (np.exp(nodes) - nodes)
        log_weight = -cost - logsumexp(-cost)
        gaussian = setup.set("likelihood.degrees_of_freedom", None)
        fits = [self._gaussian_fit(gaussian, _wider(stars, SPECTRUM, -x / 2)) for x in nodes]
        logs = np.nan_to_num([fit.log_evidence for fit in fits], nan=-1e30) + log_weight[:, None]
        total = logsumexp(logs, axis=0)
        shares = np.exp(logs - total)

        def mixed(part: str) -> dict[str, Array]:
            each = [getattr(fit, part) for fit in fits]
            return {x: np.nansum(shares * [one[x] for one in each], axis=0) for x in each[0]}

        by_tails = {TAILS: np.exp(log_weight) @ cost - cost @ shares}
        total = np.where(total > -1e29, total, np.nan)
        means, sds = np.swapaxes([fit.parallax for fit in fits], 0, 1)
        mean = np.nansum(shares * means, axis=0)
        sd = np.sqrt(np.nansum(shares * (sds**2 + (means - mean) ** 2), axis=0))
        by_term = mixed("by_term") | by_tails
        return _Fit(total, mixed("by_value"), mixed("by_error"), by_term, (mean, sd))

    def _gaussian_fit(self, setup: Setup, stars: Stars) -> _Fit:
        rows = self._rows(setup, stars)
        by_value, by_error, by_term, pulls = {}, {}, {}, np.zeros((len(stars), len(SPECTRUM)))
        names = [name for name in SPECTRUM if name in stars.values]
        precision = np.zeros_like(pulls)
        for name in names:
            (mean, sd), error = _moments(rows, name), stars.errors[name]
            pulls[:, SPECTRUM.index(name)] = np.nan_to_num(miss := mean - stars.values[name])
            precision[:, SPECTRUM.index(name)] = np.nan_to_num(1 / error)
            by_value[name], by_error[name] = miss / error**2, (miss**2 + sd**2) / error**2 - 1
        if setup.likelihood.correlated:  # the integrator gives no covariances
            whitening = setup.likelihood.whitening(precision)
            pulls = np.einsum("nki,nkj,nj->ni", whitening, whitening, pulls)
            for name in names:
                wider = self._rows(setup, _wider(stars, [name], _WIDER))
                by_value[name] = pulls[:, SPECTRUM.index(name)]
                by_error[name] = (wider[:, at.LOG_TOTAL] - rows[:, at.LOG_TOTAL]) / _WIDER
        if "parallax" in stars.values:
            miss = _moments(rows, "parallax")[0] - stars.values["parallax"]
            by_value["parallax"] = miss / stars.errors["parallax"] ** 2
        if fraction := setup.binaries.fraction:
            by_term[BINARIES] = (rows[:, at.P_BINARY] - fraction) / (fraction * (1.001 - fraction))
        return _Fit(rows[:, at.LOG_TOTAL], by_value, by_error, by_term, _moments(rows, "parallax"))

    def _rows(self, setup: Setup, stars: Stars) -> Array:
        return fitted_rows(setup, stars, self._threads, self._on_stars)


def _gain(here: _Scored, there: _Scored) -> Array:
    return np.expm1(np.clip(there.log_probability - here.log_probability, -1, 1))


def _wider(stars: Stars, names: Sequence[str], by: float) -> Stars:
    wider = {name: stars.errors[name] * np.exp(by) for name in names if name in stars.errors}
    return replace(stars, errors=stars.errors | wider)


def _moments(rows: Array, name: str) -> tuple[Array, Array]:
    column = at.FIRST_MOMENT + 2 * at.MOMENTS.index("teff" if name == "logteff" else name)
    mean, sd = rows[:, column], rows[:, column + 1]
    if name != "logteff":
        return mean, sd
    variance = np.log1p((sd / mean) ** 2)
    return (np.log(mean) - variance / 2) / LN10, np.sqrt(variance) / LN10

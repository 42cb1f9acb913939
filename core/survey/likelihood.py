"""The shape of a spectrum's errors: correlations, and heavy tails."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, gammaln, ndtr

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value, number

SPECTRUM = ("mh", "logteff", "logg")
_CORRELATION = {"bounds": (-0.95, 0.95)}
_N_SCALES = 13
_DEAREST, _WIDEST = 60.0, -7.5  # scales end at this cost, or at this ln of the factor on 1/σ²
_SHARPEST, _WIDE_STEP = 0.9, 2.1  # of few scales, in σ of that logarithm for any one star


class Scales(NamedTuple):
    """Student's t as a mixture of Gaussians, the likeliest first."""

    precision: Array  # multiplies 1/σ
    log_weight: Array
    cost: Array  # what choosing this scale adds to χ²


class Likelihood(Value):
    """The joint distribution of the errors in Teff, log g and [M/H]. The rest are Gaussian."""

    teff_logg: float = number(
        0.0, "Correlation of the errors in Teff and log g", **_CORRELATION, label="Teff with log g"
    )
    teff_mh: float = number(
        0.0, "Correlation of the errors in Teff and [M/H]", **_CORRELATION, label="Teff with [M/H]"
    )
    logg_mh: float = number(
        0.0,
        "Correlation of the errors in log g and [M/H]",
        **_CORRELATION,
        label="log g with [M/H]",
    )
    degrees_of_freedom: float | None = number(
        None,
        "Makes the errors Student's t; fewer give heavier tails. Unset: Gaussian",
        bounds=(2, 100),
        usual=(2, 15),
    )

    def check(self) -> None:
        if np.linalg.eigvalsh(self.correlations)[0] < 0.02:
            raise InputError(
                "teff_logg, teff_mh and logg_mh contradict each other, or leave one error with "
                "almost no freedom. Weaken one of them."
            )

    @property
    def correlated(self) -> bool:
        return any((self.teff_logg, self.teff_mh, self.logg_mh))

    @property
    def correlations(self) -> Array:
        """In the order of SPECTRUM."""
        upper = np.array([[0, self.teff_mh, self.logg_mh], [0, 0, self.teff_logg], [0, 0, 0]])
        return np.eye(3) + upper + upper.T

    def whitening(self, precision: Array) -> Array:
        """[star, 3, 3], lower triangular: makes residuals independent, with σ = 1.

        `precision` is [star, SPECTRUM], and 0 for what a star lacks.
        """
        known = precision > 0
        among_known = np.where(known[:, None] & known[:, :, None], self.correlations, np.eye(3))
        return np.tril(np.linalg.inv(np.linalg.cholesky(among_known))) * precision[:, None]

    def log_density(self, chi2: Array, count: int) -> Array:
        """ln likelihood of `count` values with this χ², over a Gaussian's at its peak."""
        if (nu := self.degrees_of_freedom) is None:
            return -chi2 / 2
        height = gammaln((nu + count) / 2) - gammaln(nu / 2) - count / 2 * np.log(nu / 2)
        return height - (nu + count) / 2 * np.log1p(chi2 / nu)

    def misfit(self, chi2: Array) -> Array:
        """The χ² that is about as unlikely, for Gaussian errors, as this one is."""
        nu = self.degrees_of_freedom
        return chi2 if nu is None else nu * np.log1p(chi2 / nu)

    def scales(self, few: bool = False) -> Scales:
        """With `few`, about half as many, whose sum ripples about the true density by 3 to 6%."""
        if (nu := self.degrees_of_freedom) is None:
            return Scales(np.ones(1), np.zeros(1), np.zeros(1))

        def cost(x: Array) -> Array:  # x is ln of the factor on 1/σ²
            return nu * (np.expm1(x) - x)

        if few:
            x = np.sqrt(2 / (nu + 3)) * (_SHARPEST - _WIDE_STEP * np.arange(_N_SCALES))
            x = x[(cost(x) < _DEAREST) & (x > _WIDEST)]
            height = -np.log(np.exp(-cost(x) / 2).sum())
        else:
            from scipy.optimize import brentq  # slow to import, and seldom needed

            low = max(brentq(lambda x: cost(x) - _DEAREST, -40, 0), _WIDEST)
            high = brentq(lambda x: cost(x) - 14, 0, 5)
            x, step = np.linspace(low, high, _N_SCALES, retstep=True)
            height = nu / 2 * (np.log(nu / 2) - 1) - gammaln(nu / 2) + np.log(step)
        x = x[np.argsort(cost(x))]
        return Scales(np.exp(x / 2), height - cost(x) / 2, cost(x))

    def shaped(self, normal: Callable[[str], Array]) -> Callable[[str], Array]:
        """Random errors of this shape, in units of σ, from independent Gaussians by name."""
        if self == Likelihood():
            return normal
        errors = np.linalg.cholesky(self.correlations) @ np.array([normal(x) for x in SPECTRUM])
        if (nu := self.degrees_of_freedom) is not None:
            errors *= np.sqrt(nu / np.maximum(chdtri(nu, ndtr(normal("tails"))), 1e-12))
        return lambda name: errors[SPECTRUM.index(name)] if name in SPECTRUM else normal(name)

"""The prior on extinction, after Binney et al. (2014): a dust disc scaled to the SFD map."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import log_ndtr

from starfathom.core.models.extinction import tables
from starfathom.core.prior.density import Sun
from starfathom.core.prior.distribution import normal_between
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import PER_MAG, distance_of
from starfathom.core.values.parameters import Value, number, option

R_V = 3.1
NEAR_PLANE = 5.0  # degrees of latitude within which the map is poor
# The moduli at which the dust in front of a star is tabulated: from 1 pc to 2 Mpc.
FIRST_MODULUS, MODULUS_STEP, N_MODULI = -5.0, 0.25, 128
MODULI = FIRST_MODULUS + MODULUS_STEP * np.arange(N_MODULI, dtype=np.float32)


class Dust(Value):
    """A_V is log-normal about the share of the map's extinction that lies in front of a star.

    The law is after Binney et al. (2014), and the map is Schlegel, Finkbeiner & Davis's (1998).
    """

    scale: float = number(
        0.0,
        "Multiplies the dust map; 0 is a Galaxy with no dust",
        bounds=(0, 20),
        usual=(0, 3),
        label="Map scale",
    )
    width: float = number(
        1.0, "Scatter of a star's ln A_V about the map's value", bounds=(0.05, 1.5)
    )
    scale_length: float = number(
        4200.0,
        "The dust's density falls by a factor e over this radius",
        unit="pc",
        bounds=(1000, 100_000),
        usual=(2000, 8000),
    )
    scale_height: float = number(
        88.0,
        "The dust's density falls by a factor e over this height",
        unit="pc",
        bounds=(30, 2000),
        usual=(40, 300),
    )
    own: bool = option(
        True,
        "A star's own av or ebv, where the catalogue has one, replaces the map",
        label="Use the catalogue's A_V",
    )

    def total(self, l: Array, b: Array) -> Array:
        """A_V through the whole Galaxy. The map overstates thick dust, and is scaled down there."""
        reddening = map_reddening(l, b)
        return self.scale * R_V * reddening * (0.6 + 0.2 * (1 - np.tanh((reddening - 0.15) / 0.3)))

    def log_medians(self, sun: Sun, l: Array, b: Array) -> Array:
        """[star, MODULI]: ln of the median A_V."""
        distance = distance_of(MODULI)
        at = sun.towards(l.astype(np.float32)[:, None], b.astype(np.float32)[:, None], distance)
        exponent = -at.radius / self.scale_length - np.abs(at.height) / self.scale_height
        exponent -= exponent.max(axis=1, keepdims=True)
        per_log_distance = np.exp(np.maximum(exponent, -60)) * distance
        steps = per_log_distance.copy()  # the first is all the dust within 1 pc
        steps[:, 1:] += per_log_distance[:, :-1]
        steps[:, 1:] *= PER_MAG * MODULUS_STEP / 2
        column = np.log(np.cumsum(steps, axis=1))
        whole = np.log(np.maximum(self.total(l, b), 1e-9)).astype(np.float32)
        return np.maximum(column - column[:, -1:] + whole[:, None], -20)

    def median(self, sun: Sun, l: Array, b: Array, modulus: Array) -> Array:
        """The median A_V of stars at these places."""
        place = [np.arange(len(l)), (modulus - FIRST_MODULUS) / MODULUS_STEP]
        return np.exp(map_coordinates(self.log_medians(sun, l, b), place, order=1, mode="nearest"))


@cache
def _log_reddening() -> Array:
    return tables()["log_reddening"].astype(float)


def map_reddening(l: Array, b: Array) -> Array:
    """E(B−V) of Schlegel, Finkbeiner & Davis (1998), smoothed to about a degree."""
    per_degree = (len(_log_reddening()) - 1) / 180
    place = [(b + 90) * per_degree, l % 360 * per_degree]
    return np.exp(map_coordinates(_log_reddening(), place, order=1, mode="nearest"))


@dataclass(frozen=True, eq=False)
class Extinction:
    """Some stars' priors on A_V: a star's own Gaussian, cut off at 0; else the map's; else 0."""

    dust: Dust
    sun: Sun
    l: Array
    b: Array
    av: Array  # NaN for a star that has none of its own
    av_error: Array

    @cached_property
    def is_own(self) -> Array:
        return np.isfinite(self.av)

    @cached_property
    def log_medians(self) -> Array:
        return self.dust.log_medians(self.sun, self.l, self.b)

    @cached_property
    def log_kept(self) -> Array:
        """ln of the share of a star's own Gaussian that lies above 0."""
        return log_ndtr(np.where(self.is_own, self.av / self.av_error, np.inf))

    @cached_property
    def _total(self) -> Array:
        return self.dust.total(self.l, self.b)

    @property
    def typical(self) -> Array:
        """The A_V at which the bands' ratios are taken, so that magnitudes are linear in A_V."""
        return np.where(self.is_own, self.av, np.minimum(self._total, 1))

    def limits(self, sigmas: float) -> tuple[Array, Array]:
        """The range of A_V within so many σ, at any distance."""
        reach = sigmas * self.av_error
        highest = self._total * np.exp(sigmas * self.dust.width)
        return (
            np.where(self.is_own, np.maximum(self.av - reach, 0), 0),
            np.where(self.is_own, np.maximum(self.av, 0) + reach, highest),
        )

    def between(self, low: float, high: float, modulus: Array) -> Array:
        """The chance that the first star's A_V lies in a range, if it is at each modulus."""
        if self.is_own[0]:
            ends = log_ndtr((self.av - np.array([low, high])) / self.av_error) - self.log_kept
            return np.exp(ends[0]) - np.exp(ends[1])
        centre = np.interp(modulus, MODULI, self.log_medians[0])
        z_low, z_high = ((np.log(max(x, 1e-300)) - centre) / self.dust.width for x in (low, high))
        return normal_between(z_low, z_high)

"""The prior on extinction, after Binney et al. (2014): a dust disc scaled to the SFD map."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import log_ndtr

from starfathom.core.models.extinction import tables
from starfathom.core.prior.density import Position, Sun
from starfathom.core.prior.distribution import normal_between
from starfathom.core.prior.dust_maps import dust_map
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import PER_MAG, distance_of
from starfathom.core.values.parameters import Value, number, option

R_V = 3.1
NEAR_PLANE = 5.0  # degrees of latitude within which the map is poor
# The moduli at which the dust in front of a star is tabulated: from 1 pc to 2 Mpc.
FIRST_MODULUS, MODULUS_STEP, N_MODULI = -5.0, 0.25, 128
MODULI = FIRST_MODULUS + MODULUS_STEP * np.arange(N_MODULI, dtype=np.float32)
_FLARE_START, _WARP_START = 1.12, 8400.0  # radii: the first in units of the Sun's, the second in pc
_MAP_NOISE = 0.05  # mag; a 3-D map cannot tell this much A_V from none


class Profiles(NamedTuple):
    """The prior on A_V along some lines of sight. Each is [star, MODULI]."""

    log_medians: Array
    widths: Array  # σ of ln A_V
    in_map: Array  # whether a 3-D map is reliable there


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
    flare: float = number(
        0.0,
        "Growth of the scale height beyond 1.12 solar radii; Sanders & Das have 0.0054",
        unit="1/kpc",
        bounds=(0, 1),
        usual=(0, 0.1),
    )
    warp: float = number(
        0.0,
        "Slope of the disc's warp beyond 8.4 kpc from the axis; Sanders & Das have 0.18",
        bounds=(-0.5, 0.5),
        usual=(0, 0.3),
    )
    map: str | None = option(None, "A local file of Bayestar or of Edenhofer's 3-D map")
    map_width: float = number(
        0.25, "Scatter of a star's ln A_V about that 3-D map's value", bounds=(0.05, 1.5)
    )

    def check(self) -> None:
        if self.map is not None and (not self.map or "\0" in self.map):
            raise InputError("map must name a file.")
        if self.map is not None and not self.scale:
            raise InputError("scale is 0, which would switch the map off. Set dust.scale=1 first.")

    def total(self, l: Array, b: Array) -> Array:
        """A_V through the whole Galaxy. The map overstates thick dust, and is scaled down there."""
        reddening = map_reddening(l, b)
        return self.scale * R_V * reddening * (0.6 + 0.2 * (1 - np.tanh((reddening - 0.15) / 0.3)))

    def profiles(self, sun: Sun, l: Array, b: Array) -> Profiles:
        """The 3-D map's, where there is one and it is reliable, and else the disc's."""
        disc = self._log_disc(sun, l, b)
        if self.map is None:
            widths = np.broadcast_to(self.width, disc.shape)
            return Profiles(disc, widths, np.broadcast_to(False, disc.shape))
        mapped, placed = np.full(disc.shape, np.nan), np.isfinite(l + b)
        if placed.any():
            mapped[placed] = self.scale * dust_map(self.map)(l[placed], b[placed], MODULI)
        return self._joined(np.maximum(mapped, _MAP_NOISE / 2), np.exp(disc))

    def _joined(self, mapped: Array, disc: Array) -> Profiles:
        """Beyond the map, the disc adds to what the map found; nearer, it stays below that."""
        in_map = np.isfinite(mapped)
        last = np.maximum.accumulate(np.where(in_map, np.arange(N_MODULI), -1), axis=1)
        known, before = (np.take_along_axis(x, np.maximum(last, 0), 1) for x in (mapped, disc))
        first = np.take_along_axis(mapped, in_map.argmax(axis=1)[:, None], 1)
        median = np.where(last < 0, np.fmin(disc, first), known + (disc - before))
        variance = (self.map_width * known) ** 2 + (self.width * (disc - before)) ** 2
        widths = np.fmin(np.sqrt(variance + _MAP_NOISE**2) / median, self.width)
        return Profiles(np.log(median).astype(np.float32), widths.astype(np.float32), in_map)

    def _log_density(self, sun: Sun, at: Position) -> Array:
        height = at.height
        if self.warp:
            beyond = np.clip(at.radius - _WARP_START, 0, _WARP_START)
            height = height - self.warp * beyond * at.y / np.maximum(at.radius, 1)
        if self.flare:
            start = _FLARE_START * sun.radius
            height = height / (1 + self.flare / 1000 * np.clip(at.radius - start, 0, start))
        return -at.radius / self.scale_length - np.abs(height) / self.scale_height

    def _log_disc(self, sun: Sun, l: Array, b: Array) -> Array:
        """[star, MODULI]: ln of the median A_V, as the disc shares it out."""
        distance = distance_of(MODULI)
        at = sun.towards(l.astype(np.float32)[:, None], b.astype(np.float32)[:, None], distance)
        exponent = self._log_density(sun, at)
        exponent -= exponent.max(axis=1, keepdims=True)
        per_log_distance = np.exp(np.maximum(exponent, -60)) * distance
        steps = per_log_distance.copy()  # the first is all the dust within 1 pc
        steps[:, 1:] += per_log_distance[:, :-1]
        steps[:, 1:] *= PER_MAG * MODULUS_STEP / 2
        column = np.log(np.cumsum(steps, axis=1))
        whole = np.log(np.maximum(self.total(l, b), 1e-9)).astype(np.float32)
        return np.maximum(column - column[:, -1:] + whole[:, None], -20)

    def median(self, sun: Sun, l: Array, b: Array, modulus: Array, z: Array | float = 0.0) -> Array:
        """The median A_V of stars at these places; or that which lies `z` σ above it."""
        profiles = self.profiles(sun, l, b)
        place = [np.arange(len(l)), (modulus - FIRST_MODULUS) / MODULUS_STEP]
        centre = map_coordinates(profiles.log_medians, place, order=1, mode="nearest")
        width: Array | float = self.width
        if self.map is not None:
            width = map_coordinates(profiles.widths, place, order=1, mode="nearest")
        return np.exp(centre) * np.exp(width * z)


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
    def _profiles(self) -> Profiles:
        return self.dust.profiles(self.sun, self.l, self.b)

    @property
    def log_medians(self) -> Array:
        return self._profiles.log_medians

    @property
    def widths(self) -> Array:
        return self._profiles.widths

    def in_map(self, modulus: Array) -> Array:
        """Whether a 3-D map is reliable at each star's modulus."""
        if self.dust.map is None:
            return np.zeros(len(self.l), bool)
        step = np.rint(np.nan_to_num((modulus - FIRST_MODULUS) / MODULUS_STEP)).astype(int)
        return self._profiles.in_map[np.arange(len(step)), np.clip(step, 0, N_MODULI - 1)]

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
        typical = np.minimum(self._total, 1)
        if self.dust.map is not None:
            deepest = np.where(self._profiles.in_map, np.exp(self.log_medians), 0).max(axis=1)
            typical = np.where(deepest > 0, np.minimum(deepest, 3), typical)
        return np.where(self.is_own, self.av, typical)

    def limits(self, sigmas: float) -> tuple[Array, Array]:
        """The range of A_V within so many σ, at any distance."""
        reach = sigmas * self.av_error
        highest = self._total * np.exp(sigmas * self.dust.width)
        if self.dust.map is not None:
            highest = np.exp(self.log_medians + sigmas * self.widths).max(axis=1)
        return (
            np.where(self.is_own, np.maximum(self.av - reach, 0), 0),
            np.where(self.is_own, np.maximum(self.av, 0) + reach, highest),
        )

    def between(self, low: float, high: float, modulus: Array) -> Array:
        """The chance that the first star's A_V lies in a range, if it is at each modulus."""
        if self.is_own[0]:
            ends = log_ndtr((self.av - np.array([low, high])) / self.av_error) - self.log_kept
            return np.exp(ends[0]) - np.exp(ends[1])
        centre, width = (np.interp(modulus, MODULI, x[0]) for x in (self.log_medians, self.widths))
        z_low, z_high = ((np.log(max(x, 1e-300)) - centre) / width for x in (low, high))
        return normal_between(z_low, z_high)

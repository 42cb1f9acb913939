"""Velocities, and what proper motions and a radial velocity say of a star's distance."""

from collections.abc import Mapping

import numpy as np

from starfathom.core.prior.density import Sun
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import MOTIONS, distance_of
from starfathom.core.values.parameters import Value, number

KM_S = 4.74047e-3  # at 1 mas a year and 1 pc
_CELESTIAL_POLE = (122.93192, 27.12825)  # l, b
_SPREAD = {"unit": "km/s", "bounds": (3, 500), "usual": (5, 200)}
_SPEED = {"unit": "km/s", "bounds": (-500, 500)}


class Velocity(Value):
    """A Gaussian whose axes follow the Galaxy's cylindrical coordinates, the same everywhere."""

    rotation: float = number(210.0, "Mean speed around the Galaxy", **_SPEED, usual=(-50, 260))
    sigma_r: float = number(35.0, "Dispersion away from the axis", **_SPREAD, label="σ radial")
    sigma_phi: float = number(25.0, "Dispersion around the axis", **_SPREAD, label="σ azimuthal")
    sigma_z: float = number(18.0, "Dispersion out of the plane", **_SPREAD, label="σ vertical")

    @property
    def sigmas(self) -> tuple[float, float, float]:
        return self.sigma_r, self.sigma_phi, self.sigma_z


class SunVelocity(Value):
    """The observer's velocity, in the frame in which the Galaxy's centre is at rest.

    The defaults are the peculiar motion of Schönrich, Binney & Dehnen (2010), on a circular speed
    of 220 km/s. The proper motion of Sgr A* would make `v` 252 km/s at the default radius.
    """

    u: float = number(11.1, "Towards the centre", **_SPEED, usual=(-30, 30))
    v: float = number(232.2, "Around the Galaxy", **_SPEED, usual=(180, 280))
    w: float = number(7.3, "Towards the north Galactic pole", **_SPEED, usual=(-30, 30))


class Frame:
    """How velocities at some places appear from the Sun. Lists are in the order of MOTIONS."""

    def __init__(self, sun: Sun, moving: SunVelocity, l: Array, b: Array, modulus: Array) -> None:
        distance = distance_of(modulus)
        outward = _direction(l.astype(float), b.astype(float))
        east = np.cross(_direction(*np.array(_CELESTIAL_POLE)), outward, axisb=0, axisc=0)
        east /= np.maximum(np.linalg.norm(east, axis=0), 1e-300)
        axes = np.array([east, np.cross(outward, east, axis=0), outward], distance.dtype)
        x, y = sun.radius - distance * axes[2, 0], distance * axes[2, 1]
        radius = np.sqrt(x * x + y * y) + 1e-9
        x, y = x / radius, y / radius
        # Each observed direction's parts along R, φ and z.
        self.parts = [(e[1] * y - e[0] * x, e[0] * y + e[1] * x, e[2]) for e in axes]
        self.reflex = [-(e[0] * moving.u + e[1] * moving.v + e[2] * moving.w) for e in axes]
        self.km_s = [KM_S * distance, KM_S * distance, np.ones((), distance.dtype)]

    def seen(self, velocity: Array) -> dict[str, Array]:
        """The motions of stars with velocities [R φ z, star]."""
        return {
            name: (sum(e * v for e, v in zip(parts, velocity, strict=True)) + reflex) / km_s
            for name, parts, reflex, km_s in zip(
                MOTIONS, self.parts, self.reflex, self.km_s, strict=True
            )
        }

    def misfit(
        self, law: Velocity, values: Mapping[str, Array], errors: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        """χ² of the measured motions, and ln of their Gaussian's height. The rest are marginalised.

        Each motion is taken in turn, given the earlier ones, which is a Cholesky factorisation.
        """
        chi2 = log_height = np.zeros((), self.km_s[0].dtype)
        earlier: list[tuple[list[Array], list[Array], Array, Array]] = []
        for k, name in enumerate(MOTIONS):
            if name not in values:
                continue
            km_s, known = self.km_s[k], np.isfinite(values[name])
            value, error = (np.nan_to_num(x[name]).astype(km_s.dtype) for x in (values, errors))
            spread = [e * sigma for e, sigma in zip(self.parts[k], law.sigmas, strict=True)]
            residual = value * km_s - self.reflex[k] - law.rotation * self.parts[k][1]
            variance = _dot(spread, spread) + (error * km_s) ** 2
            loadings: list[Array] = []
            for other_spread, other_loadings, other_precision, z in earlier:
                shared = _dot(spread, other_spread) - _dot(loadings, other_loadings)
                loadings.append(shared * other_precision)
                residual, variance = residual - loadings[-1] * z, variance - loadings[-1] ** 2
            precision = 1 / np.sqrt(np.maximum(variance, 1))
            log_height = log_height + known * np.log(precision * km_s * (2 * np.pi) ** -0.5)
            precision = precision * known
            z = np.clip(residual * precision, -1e6, 1e6)
            chi2 = chi2 + z * z
            earlier.append((spread, loadings, precision, z))
        return chi2, log_height


def _dot(a: list[Array], b: list[Array]) -> Array | float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _direction(l: Array, b: Array) -> Array:
    """Unit vectors: towards the Galaxy's centre, along its rotation, and north."""
    l, b = np.radians(l), np.radians(b)
    return np.array([np.cos(b) * np.cos(l), np.cos(b) * np.sin(l), np.sin(b)])

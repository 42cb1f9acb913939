"""Laws of number density in space."""

from dataclasses import dataclass

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.parameters import Value, number


@dataclass(frozen=True)
class Position:
    """Places in the Galaxy, in parsecs."""

    radius: Array  # from the Galaxy's axis
    height: Array  # above its plane
    distance: Array  # from the Sun


class Sun(Value):
    """Where the observer is. The defaults are those of Burnett & Binney (2010)."""

    radius: float = number(
        8330.0,
        "The Sun's distance from the Galaxy's axis",
        unit="pc",
        bounds=(1000, 30_000),
        usual=(7000, 10_000),
    )
    height: float = number(
        15.0, "The Sun's height above the plane", unit="pc", bounds=(-2000, 2000), usual=(-50, 100)
    )

    def towards(self, l: Array, b: Array, distance: Array) -> Position:
        """The places at Galactic longitude `l` and latitude `b`, in degrees."""
        l, b = np.radians(l), np.radians(b)
        x = self.radius - distance * (np.cos(b) * np.cos(l))
        y = distance * (np.cos(b) * np.sin(l))
        return Position(np.sqrt(x * x + y * y), self.height + distance * np.sin(b), distance)

    def galactocentric(self, l: Array, b: Array, distance: Array) -> tuple[Array, Array, Array]:
        """x, y and z as astropy has them: the Sun is at negative x, and moves towards positive y.

        The centre is at l = b = 0, so the axes are tilted to put the Sun above the plane.
        """
        l, b, tilt = np.radians(l), np.radians(b), np.arctan2(self.height, self.radius)
        inwards, up = distance * np.cos(b) * np.cos(l), distance * np.sin(b)
        return (
            inwards * np.cos(tilt) + up * np.sin(tilt) - self.radius,
            distance * np.cos(b) * np.sin(l),
            up * np.cos(tilt) - inwards * np.sin(tilt) + self.height,
        )

    @property
    def position(self) -> Position:
        """A law that depends on distance from the Sun is normalised at 1 pc."""
        return Position(np.array(self.radius), np.array(self.height), np.array(1.0))


class DensityLaw(Value):
    """The shape of a component in space."""

    def log_density(self, at: Position) -> Array:
        """Natural logarithm, with any constant: the component normalises it at the Sun."""
        raise TypeError("DensityLaw is a base class: choose one of its kinds.")


class ExponentialDisc(DensityLaw):
    """exp(−R/length − |z|/height). The defaults are the thin disc of Burnett & Binney (2010)."""

    kind = "exponential_disc"
    title = "Exponential disc"

    scale_length: float = number(
        2600.0,
        "Density falls by a factor e over this radius",
        unit="pc",
        bounds=(100, 100_000),
        usual=(1000, 6000),
    )
    scale_height: float = number(
        300.0,
        "Density falls by a factor e over this height",
        unit="pc",
        bounds=(10, 20_000),
        usual=(50, 1500),
    )

    def log_density(self, at: Position) -> Array:
        return -at.radius / self.scale_length - np.abs(at.height) / self.scale_height


class PowerLawHalo(DensityLaw):
    """r^−slope: the halo of Burnett & Binney (2010), to which a core and flattening are added."""

    kind = "power_law"
    title = "Power-law spheroid"

    slope: float = number(
        3.39, "Density falls as radius to this power", bounds=(0, 10), usual=(1.5, 5)
    )
    flattening: float = number(
        1.0, "Polar axis over equatorial axis; 1 is a sphere", bounds=(0.05, 3), usual=(0.3, 1.2)
    )
    core: float = number(
        500.0,
        "Density is constant inside this radius",
        unit="pc",
        bounds=(10, 20_000),
        usual=(100, 5000),
    )

    def log_density(self, at: Position) -> Array:
        squared = at.radius**2 + (at.height / self.flattening) ** 2
        return -self.slope / 2 * np.log(np.maximum(squared, self.core**2))


class Heliocentric(DensityLaw):
    """A power of distance from the Sun, for priors that claim to know nothing of the Galaxy."""

    kind = "heliocentric"
    title = "Power of distance"

    slope: float = number(
        2.0,
        "0 fills space evenly; 2 makes every distance equally likely",
        bounds=(-2, 3),
        usual=(0, 3),
    )

    def log_density(self, at: Position) -> Array:
        return -self.slope * np.log(at.distance)

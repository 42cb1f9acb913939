"""Laws of number density in space."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import PER_MAG
from starfathom.core.values.parameters import Value, number

_BAR_SCALE = {"unit": "pc", "bounds": (200, 20_000)}


@dataclass(frozen=True)
class Position:
    """Places in the Galaxy, in parsecs."""

    radius: Array  # from the Galaxy's axis
    height: Array  # above its plane
    distance: Array  # from the Sun
    x: Array  # from the axis, towards the Sun
    y: Array  # along the Sun's motion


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
        return Position(np.sqrt(x * x + y * y), self.height + distance * np.sin(b), distance, x, y)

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
        radius = np.array(self.radius)
        return Position(radius, np.array(self.height), np.array(1.0), radius, np.zeros(()))


class DensityLaw(Value):
    """The shape of a component in space."""

    is_sharp: ClassVar[bool] = False  # whether it bends within a tenth of a magnitude of modulus

    def log_density(self, at: Position) -> Array:
        """Natural logarithm, with any constant: the component takes off `log_unit`."""
        raise TypeError("DensityLaw is a base class: choose one of its kinds.")

    def log_unit(self, sun: Sun) -> float:
        """`log_density` at the place where the component has its `fraction`."""
        return float(self.log_density(sun.position))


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


class Bar(DensityLaw):
    """The boxy bar of Simion et al. (2017), as the code of Sanders & Das (2018) has it.

    With q = (|x/length|^1.88 + |y/width|^1.88)^(3.04/1.88) + |z/height|^3.04, the density is
    sech²(q), and not the sech² of q's root. The component's fraction is its density at the centre.
    """

    kind = "bar"
    title = "Bar"
    is_sharp = True

    angle: float = number(
        19.57,
        "Between its long axis and the Sun's direction; above 0, the near end is at positive l",
        unit="deg",
        bounds=(-90, 90),
        usual=(0, 45),
    )
    length: float = number(1470.0, "Scale along its long axis", **_BAR_SCALE, usual=(500, 4000))
    width: float = number(630.0, "Scale across it, in the plane", **_BAR_SCALE, usual=(300, 1500))
    height: float = number(470.0, "Scale out of the plane", **_BAR_SCALE, usual=(300, 1500))
    end: float = number(
        2540.0,
        "Radius beyond which it also fades as a Gaussian, by a factor e in 500 pc",
        unit="pc",
        bounds=(100, 20_000),
        usual=(1000, 5000),
    )

    def log_density(self, at: Position) -> Array:
        cos, sin = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        along, across = at.x * cos + at.y * sin, at.y * cos - at.x * sin
        in_plane = np.abs(along / self.length) ** 1.88 + np.abs(across / self.width) ** 1.88
        q = in_plane ** (3.04 / 1.88) + np.abs(at.height / self.height) ** 3.04
        fading = (np.maximum(at.radius - self.end, 0) / 500) ** 2
        return -2 * (q + np.log1p(np.exp(-2 * q)) - math.log(2)) - fading

    def log_unit(self, sun: Sun) -> float:
        return 0.0


class Cluster(DensityLaw):
    """Stars at one distance, in any direction: a Gaussian in distance modulus.

    It suits a catalogue of the stars towards one cluster or dwarf galaxy. The component's fraction
    is its density at that distance.
    """

    kind = "cluster"
    title = "Cluster"

    distance: float = number(
        1000.0, "From the Sun to its centre", unit="pc", bounds=(5, 2e6), usual=(100, 10_000)
    )
    depth: float = number(
        5.0,
        "Its standard deviation along the line of sight",
        unit="pc",
        bounds=(0.01, 1e5),
        usual=(1, 100),
    )
    av: float | None = number(
        None,
        "The extinction in front of it. Unset: the dust map's",
        unit="mag",
        bounds=(0, 50),
        usual=(0, 3),
        label="A_V",
    )
    av_spread: float = number(
        0.05,
        "How much that extinction differs from star to star",
        unit="mag",
        bounds=(0.005, 10),
        usual=(0.01, 0.5),
        label="Spread of A_V",
    )

    @property
    def modulus(self) -> float:
        return math.log(self.distance / 10) / PER_MAG

    @property
    def modulus_sigma(self) -> float:
        """Kept within what single precision resolves, and what is still one object."""
        return min(max(self.depth / self.distance / PER_MAG, 1e-4), 1.0)

    def log_density(self, at: Position) -> Array:
        return -0.5 * (np.log(at.distance / self.distance) / (PER_MAG * self.modulus_sigma)) ** 2

    def log_unit(self, sun: Sun) -> float:
        return 0.0

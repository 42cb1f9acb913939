"""The prior: a Galaxy as a sum of named components."""

import math

import numpy as np

from starfathom.core.prior.age import AgeLaw, ExponentialAge
from starfathom.core.prior.density import DensityLaw, ExponentialDisc, Sun
from starfathom.core.prior.imf import InitialMassFunction
from starfathom.core.prior.kinematics import SunVelocity, Velocity
from starfathom.core.prior.metallicity import GaussianMetallicity, MetallicityLaw
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import PER_MAG, distance_of, require_name
from starfathom.core.values.parameters import Value, number, option

MOST_COMPONENTS = 20
# A component's name starts a path, so it cannot be a part of the setup, present or foreseen.
RESERVED = frozenset(
    {
        "prior",
        "components",
        "imf",
        "sun",
        "cuts",
        "errors",
        "models",
        "use",
        "dust",
        "binary",
        "binaries",
        "likelihood",
        "uncertain",
        "alpha",
        "sun_velocity",
    }
)


class Component(Value):
    """A stellar population."""

    name: str = option("disc", "Names the component in paths, and in the column p_<name>")
    enabled: bool = option(True, "A component that is switched off has no stars")
    fraction: float = number(
        1.0,
        "Stars born per volume at the Sun, relative to the other components",
        bounds=(0, 1000),
        usual=(0, 1),
        label="Local fraction",
    )
    mh: MetallicityLaw = option(GaussianMetallicity(), "Distribution of [M/H]", label="Metallicity")
    age: AgeLaw = option(ExponentialAge(), "Distribution of age")
    density: DensityLaw = option(ExponentialDisc(), "Number density in space")
    velocity: Velocity = option(Velocity(), "Velocities, which matter only if motions are in use")

    def check(self) -> None:
        require_name(self.name)
        if self.name in RESERVED:
            raise InputError(f"A component cannot be named {self.name!r}: paths use that word.")


class Prior(Value):
    """What is believed of a star before it is measured.

    One IMF times a sum over components, as in Burnett & Binney (2010).
    """

    imf: InitialMassFunction = option(InitialMassFunction(), "Initial mass function", label="IMF")
    sun: Sun = option(Sun(), "The Sun's position")
    sun_velocity: SunVelocity = option(SunVelocity(), "The Sun's velocity", label="Sun's velocity")
    components: tuple[Component, ...] = option((Component(),), "The Galaxy's populations")

    def check(self) -> None:
        if len(self.components) > MOST_COMPONENTS:
            raise InputError(f"A prior can have at most {MOST_COMPONENTS} components.")
        require_distinct("components", [component.name for component in self.components])
        if not self.active:
            raise InputError("The prior has no stars: every component is off or has fraction 0.")

    @property
    def active(self) -> tuple[Component, ...]:
        """The components that have stars."""
        return tuple(c for c in self.components if c.enabled and c.fraction > 0)

    def log_stars_per_magnitude(self, l: Array, b: Array, modulus: Array) -> Array:
        """ln(n ρ s² ds/dμ) for each active component, along the first axis."""
        at = self.sun.towards(l, b, distance_of(modulus))
        volume = 3 * PER_MAG * modulus + math.log(1000 * PER_MAG)
        return np.stack(
            [
                c.density.log_density(at)
                + volume
                + (math.log(c.fraction) - float(c.density.log_density(self.sun.position)))
                for c in self.active
            ]
        )


def require_distinct(what: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two {what} are named {name!r}.")

"""The prior: a Galaxy as a sum of named components."""

import math

import numpy as np

from starfathom.core.prior.age import AgeLaw, ExponentialAge
from starfathom.core.prior.density import Cluster, DensityLaw, ExponentialDisc, Sun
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
        "Stars born per volume at the Sun, or at a bar's or a cluster's centre, relative to the "
        "other components",
        bounds=(0, 1e6),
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

    @property
    def graded(self) -> GaussianMetallicity | None:
        """Its law of [M/H], if that varies with radius."""
        law = self.mh
        return law if isinstance(law, GaussianMetallicity) and law.gradient is not None else None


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

    @property
    def dusty_clusters(self) -> list[Cluster]:
        """The laws of the clusters that have an extinction of their own."""
        laws = [component.density for component in self.active]
        return [law for law in laws if isinstance(law, Cluster) and law.av is not None]

    def log_stars_per_magnitude(
        self, l: Array, b: Array, modulus: Array, shells: bool = True
    ) -> Array:
        """ln(n ρ s² ds/dμ) for each active component, along the first axis.

        Without `shells`, a cluster has its central density at every distance.
        """
        at = self.sun.towards(l, b, distance_of(modulus))
        volume = 3 * PER_MAG * modulus + math.log(1000 * PER_MAG)
        lines = []
        for component in self.active:
            law = component.density
            is_level = isinstance(law, Cluster) and not shells
            shape = np.zeros_like(at.radius) if is_level else law.log_density(at)
            lines.append(shape + volume + (math.log(component.fraction) - law.log_unit(self.sun)))
        return np.stack(np.broadcast_arrays(*lines))

    def mh_means(self, l: Array, b: Array, modulus: Array) -> Array:
        """[component, ...]: the mean [M/H] of each law that varies with radius; 0 for the rest."""
        radius = self.sun.towards(l, b, distance_of(modulus)).radius
        laws = [component.graded for component in self.active]
        return np.stack(
            [law.mean_at(radius, self.sun.radius) if law else 0 * radius for law in laws]
        )

    def log_graded(
        self, mh: Array, l: Array, b: Array, modulus: Array, blur: Array | float = 0.0
    ) -> Array:
        """[component, ...]: ln of each such law over its peak, at `mh` ± `blur`; 0 for the rest."""
        if not any(component.graded for component in self.active):
            return np.zeros((len(self.active), *np.shape(mh)))
        logs = self.mh_means(l, b, modulus)
        for log, component in zip(logs, self.active, strict=True):
            if law := component.graded:
                variance = law.sigma**2 + blur**2
                log[...] = (np.log(law.sigma**2 / variance) - (mh - log) ** 2 / variance) / 2
        return logs


def require_distinct(what: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two {what} are named {name!r}.")

"""Distributions of [M/H]."""

import numpy as np

from starfathom.core.prior.distribution import Distribution, normal_between, uniform_between
from starfathom.core.support.arrays import Array
from starfathom.core.values.parameters import Value, number, require_order

_DEX = {"unit": "dex", "bounds": (-6, 2), "usual": (-2.5, 0.5)}
_GRADIENT_ENDS = 20_000.0  # pc from the axis; the mean is level beyond


class MetallicityLaw(Value, Distribution):
    """A probability density in [M/H]."""


class GaussianMetallicity(MetallicityLaw):
    """A Gaussian in [M/H]. The defaults are the thin disc of Burnett & Binney (2010)."""

    kind = "gaussian"
    title = "Gaussian"

    mean: float = number(0.0, "Centre of the [M/H] distribution", **_DEX)
    sigma: float = number(
        0.2,
        "Its standard deviation",
        unit="dex",
        bounds=(0.005, 10),
        usual=(0.02, 1),
        label="Width",
    )
    gradient: float | None = number(
        None,
        "Change in the mean with distance from the Galaxy's axis; the mean is that at the Sun",
        unit="dex/kpc",
        bounds=(-0.5, 0.5),
        usual=(-0.15, 0.05),
        label="Radial gradient",
    )

    def mean_at(self, radius: Array, sun_radius: float) -> Array:
        outward = np.minimum(radius, max(_GRADIENT_ENDS, sun_radius)) - sun_radius
        return self.mean + (self.gradient or 0.0) / 1000 * outward

    def probability(self, low: Array, high: Array) -> Array:
        return normal_between((low - self.mean) / self.sigma, (high - self.mean) / self.sigma)


class UniformMetallicity(MetallicityLaw):
    kind = "uniform"
    title = "Uniform"

    min: float = number(-2.5, "Lowest [M/H]", **_DEX)
    max: float = number(0.5, "Highest [M/H]", **_DEX)

    def check(self) -> None:
        require_order(self, "min", "max")

    def probability(self, low: Array, high: Array) -> Array:
        return uniform_between(low, high, self.min, self.max)

"""Distributions of age. Each is a density in age, in Gyr, and not in its logarithm."""

import numpy as np
from scipy.special import exprel, ndtr

from starfathom.core.prior.distribution import Distribution, normal_between, uniform_between
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value, number, require_order

_GYR = {"unit": "Gyr", "bounds": (0, 20), "usual": (0, 14)}


class AgeLaw(Value, Distribution):
    """A probability density in age: the history of star formation."""


class ExponentialAge(AgeLaw):
    """A density proportional to exp(rate × age).

    The defaults are the thin disc of Burnett & Binney (2010).
    """

    kind = "exponential"
    title = "Exponential"

    rate: float = number(
        0.119,
        "Above 0, more stars formed in the past than now",
        unit="1/Gyr",
        bounds=(-10, 10),
        usual=(-0.5, 0.5),
    )
    min: float = number(0.0, "Age of the youngest stars", **_GYR)
    max: float = number(10.0, "Age of the oldest stars", **_GYR)

    def check(self) -> None:
        require_order(self, "min", "max")

    def probability(self, low: Array, high: Array) -> Array:
        low, high = np.clip(low, self.min, self.max), np.clip(high, self.min, self.max)
        span = self.max - self.min
        part = (
            np.exp(self.rate * (low - self.min)) * (high - low) * exprel(self.rate * (high - low))
        )
        return part / (span * exprel(self.rate * span))


class UniformAge(AgeLaw):
    """A steady rate of star formation, as in the thick disc and halo of Burnett & Binney (2010)."""

    kind = "uniform"
    title = "Uniform"

    min: float = number(0.0, "Age of the youngest stars", **_GYR)
    max: float = number(13.7, "Age of the oldest stars", **_GYR)

    def check(self) -> None:
        require_order(self, "min", "max")

    def probability(self, low: Array, high: Array) -> Array:
        return uniform_between(low, high, self.min, self.max)


class GaussianAge(AgeLaw):
    """A burst of star formation, cut off at age zero."""

    kind = "gaussian"
    title = "Gaussian"

    mean: float = number(10.0, "Age at the peak of star formation", **_GYR)
    sigma: float = number(
        2.0,
        "Duration of the burst, as a standard deviation",
        unit="Gyr",
        bounds=(0.001, 50),
        usual=(0.1, 5),
        label="Width",
    )
    max: float | None = number(
        None, "Age of the oldest stars, if any", unit="Gyr", bounds=(0.01, 20), usual=(1, 14)
    )

    def check(self) -> None:
        if self.max is not None and self.mean > self.max + 5 * self.sigma:
            raise InputError(f"max ({self.max:g}) leaves no stars of a burst at {self.mean:g} Gyr.")

    def probability(self, low: Array, high: Array) -> Array:
        oldest = np.inf if self.max is None else self.max
        low, high = np.clip(low, 0, oldest), np.clip(high, 0, oldest)
        part = normal_between((low - self.mean) / self.sigma, (high - self.mean) / self.sigma)
        return part / (ndtr(self.mean / self.sigma) - ndtr((self.mean - oldest) / self.sigma))


class TaperedAge(AgeLaw):
    """exp(rate × age) up to a peak, and then a Gaussian tail.

    The defaults are the thin disc of Sanders & Das (2018).
    """

    kind = "tapered"
    title = "Exponential, with a tail"

    rate: float = number(
        0.119,
        "Above 0, more stars formed in the past than now",
        unit="1/Gyr",
        bounds=(-10, 10),
        usual=(-0.5, 0.5),
    )
    turn: float = number(
        8.0, "Age at which the tail begins", unit="Gyr", bounds=(0.01, 20), usual=(1, 12)
    )
    sigma: float = number(
        1.5, "The tail's σ", unit="Gyr", bounds=(0.001, 50), usual=(0.1, 5), label="Tail"
    )
    max: float = number(13.0, "Age of the oldest stars", **_GYR)

    def check(self) -> None:
        require_order(self, "turn", "max")

    def probability(self, low: Array, high: Array) -> Array:
        return self._integral(low, high) / self._integral(np.zeros(()), np.array(self.max))

    def _integral(self, low: Array, high: Array) -> Array:
        """Of the law that is 1 at its turn."""
        start, end = (np.clip(age, 0, self.turn) - self.turn for age in (low, high))
        rising = np.exp(self.rate * start) * (end - start) * exprel(self.rate * (end - start))
        start, end = (np.clip(age, self.turn, self.max) - self.turn for age in (low, high))
        tail = normal_between(start / self.sigma, end / self.sigma)
        return rising + np.sqrt(2 * np.pi) * self.sigma * tail

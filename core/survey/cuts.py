"""The cuts that make up a selection function."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from starfathom.core.prior.distribution import normal_between
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import HIDDEN, require_name, require_observable
from starfathom.core.values.parameters import Value, number, numbers, option, require_order

_ANY = {"unit": "=", "bounds": (-1e7, 1e7)}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_REACH = 7.0  # σ beyond which a Gaussian is nothing


class Cut(Value):
    """A probability, from 0 to 1, that a star is kept."""

    name: str = option("cut", "Names the cut in paths")
    enabled: bool = option(True, "A cut that is switched off passes every star")
    ignore_in_fit: bool = option(False, "The cut shapes pseudodata, but the fit is not told of it")

    def check(self) -> None:
        require_name(self.name)


class QuantityCut(Cut):
    """A cut that is a function of one quantity."""

    quantity: str = option("V", "What is cut on: an observable, a colour, or a hidden quantity")
    true_value: bool = option(False, "Cut on the true value, and not on the measured one")

    def check(self) -> None:
        super().check()
        require_observable(self.quantity, also=HIDDEN)

    @property
    def on_truth(self) -> bool:
        return self.true_value or self.quantity in HIDDEN

    def passes(self, x: Array) -> Array:
        """The probability of keeping a star for which the quantity is `x`."""
        raise TypeError("QuantityCut is a base class: choose one of its kinds.")

    def passes_blurred(self, x: Array, sigma: Array) -> Array:
        """The same, averaged over a Gaussian scatter of `sigma` about `x`."""
        raise TypeError("QuantityCut is a base class: choose one of its kinds.")


class RangeCut(QuantityCut):
    kind = "range"
    title = "Range"

    min: float | None = number(None, "Stars below this are dropped", **_ANY)
    max: float | None = number(None, "Stars at or above this are dropped", **_ANY)

    def check(self) -> None:
        super().check()
        require_order(self, "min", "max")

    @property
    def limits(self) -> tuple[float, float]:
        return (-np.inf if self.min is None else self.min, np.inf if self.max is None else self.max)

    def passes(self, x: Array) -> Array:
        low, high = self.limits
        return ((x >= low) & (x < high)).astype(float)

    def passes_blurred(self, x: Array, sigma: Array) -> Array:
        low, high = self.limits
        sigma = np.maximum(sigma, 1e-9)
        return normal_between((low - x) / sigma, (high - x) / sigma)


class RampCut(QuantityCut):
    """A straight rise or fall, level beyond both ends."""

    kind = "ramp"
    title = "Ramp"

    none_at: float = number(12.0, "No star is kept at this value, or beyond it", **_ANY)
    all_at: float = number(10.0, "Every star is kept at this value, or beyond it", **_ANY)

    def check(self) -> None:
        super().check()
        if abs(self.none_at - self.all_at) < 1e-9:
            raise InputError("none_at and all_at must differ. For a sharp edge, use a range.")

    def passes(self, x: Array) -> Array:
        return np.clip((x - self.none_at) / (self.all_at - self.none_at), 0, 1)

    def passes_blurred(self, x: Array, sigma: Array) -> Array:
        # A ramp is the difference of two hinges, and scatter rounds the corner of each.
        sigma = np.maximum(sigma, 1e-9)
        rounding = _rounding((x - self.none_at) / sigma) - _rounding((x - self.all_at) / sigma)
        return np.clip(self.passes(x) + sigma * rounding / abs(self.all_at - self.none_at), 0, 1)


class CompletenessCut(QuantityCut):
    """A sum of Gaussians in the quantity raised to a power, scaled to a peak of 1.

    Burnett & Binney (2010) describe RAVE's completeness in this way.
    """

    kind = "completeness"
    title = "Completeness curve"

    centres: tuple[float, ...] = numbers((10.0,), "Where a bump peaks", **_ANY, label="Centre")
    widths: tuple[float, ...] = numbers(
        (1.0,), "A bump's standard deviation", unit="=", bounds=(1e-4, 1e7), label="Width"
    )
    areas: tuple[float, ...] = numbers(
        (1.0,),
        "A bump's area, relative to the others",
        bounds=(1e-6, 1e6),
        usual=(0.1, 5),
        label="Area",
    )
    squared: bool = option(False, "The bumps are in the square of the quantity")

    def check(self) -> None:
        super().check()
        if not 1 <= len(self.centres) == len(self.widths) == len(self.areas) <= 10:
            raise InputError(
                "centres, widths and areas must be equally long, with 1 to 10 entries."
            )

    def passes(self, x: Array) -> Array:
        return np.minimum(self._bumps(x**2 if self.squared else x) / self._peak, 1)

    def passes_blurred(self, x: Array, sigma: Array) -> Array:
        if not np.any(sigma):
            return self.passes(x)
        blurred = _blurred_bump_in_square if self.squared else _blurred_bump
        bumps = zip(self.centres, self.widths, self.areas, strict=True)
        total = sum((a * blurred(x, sigma, c, w) for c, w, a in bumps), np.zeros(()))
        return np.minimum(total / self._peak, 1)

    @cached_property
    def _peak(self) -> float:
        near = np.array(self.centres) + np.outer(np.linspace(-2, 2, 401), self.widths)
        return float(self._bumps(near).max())

    def _bumps(self, x: Array) -> Array:
        bumps = zip(self.centres, self.widths, self.areas, strict=True)
        return sum((a / w * np.exp(-0.5 * ((x - c) / w) ** 2) for c, w, a in bumps), np.zeros(()))


class SkyCut(Cut):
    """A range of Galactic latitude and longitude."""

    kind = "sky"
    title = "Sky area"

    min_latitude: float = number(25.0, "Lowest latitude", unit="deg", bounds=(-90, 90))
    max_latitude: float = number(90.0, "Highest latitude", unit="deg", bounds=(-90, 90))
    both_hemispheres: bool = option(True, "The latitudes are limits on |b|, and not on b")
    from_longitude: float = number(0.0, "First longitude", unit="deg", bounds=(0, 360))
    to_longitude: float = number(
        360.0, "Last longitude; the range may pass through 0", unit="deg", bounds=(0, 360)
    )

    def check(self) -> None:
        super().check()
        require_order(self, "min_latitude", "max_latitude")
        if self.both_hemispheres and self.max_latitude <= 0:
            raise InputError("max_latitude must be above 0, since it is a limit on |b|.")
        if self.from_longitude == self.to_longitude:
            raise InputError("from_longitude and to_longitude must differ.")

    def covers(self, l: Array, b: Array) -> Array:
        b = np.abs(b) if self.both_hemispheres else b
        span = (self.to_longitude - self.from_longitude) % 360 or 360
        inside = (b >= self.min_latitude) & (b <= self.max_latitude)
        return inside & ((l - self.from_longitude) % 360 <= span)


class ParallaxQualityCut(Cut):
    """Keeps stars whose measured parallax is large beside its error, which favours near ones."""

    kind = "parallax_quality"
    title = "Parallax quality"

    max_relative_error: float = number(
        0.2,
        "Stars are kept if error / measured parallax is below this",
        bounds=(0.001, 10),
        usual=(0.02, 1),
    )

    def passes(self, parallax: Array, error: Array) -> Array:
        return (parallax * self.max_relative_error > error).astype(float)

    def passes_blurred(self, true_parallax: Array, error: Array) -> Array:
        return ndtr(true_parallax / error - 1 / self.max_relative_error)


def _rounding(z: Array) -> Array:
    """The mean of max(z + a unit Gaussian, 0), less max(z, 0)."""
    z = np.minimum(np.abs(z), 30)
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi) - z * ndtr(-z)


def _blurred_bump(x: Array, sigma: Array, centre: float, width: float) -> Array:
    wider = np.hypot(width, sigma)
    return np.exp(-0.5 * ((x - centre) / wider) ** 2) / wider


def _blurred_bump_in_square(x: Array, sigma: Array, centre: float, width: float) -> Array:
    """By quadrature over where the scatter and the bump overlap: either may be the narrower."""
    inner, outer = np.sqrt(np.maximum([centre - _REACH * width, centre + _REACH * width], 0))
    sigma, total = np.maximum(sigma, 1e-9), np.zeros(())
    for ends in ((-outer, -inner), (inner, outer)):
        low, high = (np.clip((end - x) / sigma, -_REACH, _REACH) for end in ends)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            z = (low + high + node * (high - low)) / 2
            exponent = z * z + (((x + z * sigma) ** 2 - centre) / width) ** 2
            total = total + weight * (high - low) / 2 * np.exp(-0.5 * exponent)
    return total / (width * np.sqrt(2 * np.pi))

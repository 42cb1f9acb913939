"""How well each observable is measured."""

from collections.abc import Mapping

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import (
    EXTRAS,
    LN10,
    LOGGED,
    is_band,
    plain_name,
    require_observable,
    value_of,
)
from starfathom.core.values.parameters import Value, number, option

# A unit of "=" stands for the unit of the quantity that the value concerns.
_SIZE = {"unit": "=", "bounds": (1e-6, 1e4)}
_ANY = {"bounds": (-1e6, 1e6)}


class ErrorLaw(Value):
    """A standard error, as a function of what was observed."""

    factor: float = number(
        1.0, "Multiplies the whole law; 0.5 halves the error", bounds=(0.001, 100), usual=(0.1, 3)
    )

    @property
    def argument(self) -> str | None:
        """The observable that the error depends on."""
        return getattr(self, "of", None)

    def check(self) -> None:
        if self.argument is not None:
            require_observable(self.argument)

    def at(self, x: Array) -> Array:
        """The error where the argument is `x`."""
        return self.factor * self.shape(x)

    def shape(self, x: Array) -> Array:
        raise TypeError("ErrorLaw is a base class: choose one of its kinds.")


class ConstantError(ErrorLaw):
    kind = "constant"
    title = "Constant"

    value: float = number(0.1, "The same error for every star", **_SIZE, label="Error")

    def shape(self, x: Array) -> Array:
        return np.full(np.shape(x), self.value)


class LinearError(ErrorLaw):
    kind = "linear"
    title = "Straight line"

    of: str = option("logteff", "The observable that the error depends on", label="Depends on")
    slope: float = number(0.0, "Change in the error for each unit of that observable", **_ANY)
    intercept: float = number(0.1, "The line's value where that observable is 0", unit="=", **_ANY)
    floor: float = number(0.01, "The error is never smaller than this", **_SIZE)

    def shape(self, x: Array) -> Array:
        return np.maximum(self.intercept + self.slope * x, self.floor)


class BrokenError(ErrorLaw):
    """Constant below a pivot, and start + slope × (x − pivot)^power from there on."""

    kind = "broken"
    title = "Constant, then rising"

    of: str = option("logteff", "The observable that the error depends on", label="Depends on")
    pivot: float = number(3.9, "Value of that observable at which the law changes", **_ANY)
    below: float = number(0.1, "The error below the pivot", **_SIZE)
    start: float = number(0.1, "The error at the pivot", **_SIZE)
    slope: float = number(0.0, "How fast the error grows beyond the pivot", bounds=(0, 1e6))
    power: float = number(1.0, "1 grows as a line, 2 as a parabola", bounds=(0.1, 5))

    def shape(self, x: Array) -> Array:
        rising = self.start + self.slope * np.maximum(x - self.pivot, 0) ** self.power
        return np.where(x < self.pivot, self.below, rising)


class Errors(Value):
    """Everything that the setup says about the errors of one observable."""

    name: str = option("logg", "The observable. Errors are in K for teff, and in dex for logteff")
    scale: float = number(
        1.0, "Multiplies the errors that a catalogue gives", bounds=(0.001, 1000), usual=(0.1, 5)
    )
    floor: float = number(
        0.0,
        "The models' own error, added in quadrature to each star's in the fit",
        unit="=",
        bounds=(0, 1e4),
        label="Model error",
    )
    cool_floor: float = number(
        0.0,
        "More model error for cool stars: none at 4500 K, and this much at 3000 K and below",
        unit="=",
        bounds=(0, 1e4),
        label="Model error at 3000 K",
    )
    relative_floor: float = number(
        0.0,
        "More model error, as a share of the value; for teff, numax and dnu",
        bounds=(0, 1),
        usual=(0, 0.1),
        label="Model error, relative",
    )
    saturation: float | None = number(
        None,
        "A band is left out for a star that is brighter than this in any, and has another to use",
        unit="mag",
        bounds=(-30, 40),
        usual=(0, 15),
    )
    fallback: float | None = number(None, "The error of a star that has none of its own", **_SIZE)
    zero_point: float = number(
        0.0,
        "Measured less true value, on average; it is taken off before the fit",
        unit="=",
        bounds=(-1000, 1000),
        usual=(-0.2, 0.2),
    )
    law: ErrorLaw | None = option(None, "Errors of pseudodata, and of a file with no error column")

    def check(self) -> None:
        require_observable(self.name, also=EXTRAS)
        if self.relative_floor and plain_name(self.name) not in LOGGED:
            raise InputError(f"relative_floor is for {', '.join(LOGGED)}. Use floor.")
        if self.saturation is not None and not is_band(self.name):
            raise InputError("saturation is for bands.")

    def shifted(self, values: Array, sign: int) -> Array:
        """Values with the zero point added, or taken off. Those of LOGGED are in dex."""
        if self.name not in LOGGED:
            return values + sign * self.zero_point
        return np.log10(np.maximum(10**values + sign * self.zero_point, 1e-3))

    def by_law(self, values: Mapping[str, Array], own: Array) -> Array | None:
        """The law's errors for stars with these values, of which `own` is this observable.

        Those of LOGGED, here and in the result, are in dex. None if there is no law, or if the
        values lack its argument.
        """
        if self.law is None:
            return None
        x = own if self.law.argument is None else value_of(self.law.argument, values)
        if x is None:
            return None
        return self.in_fitted_unit(np.where(np.isnan(x), np.nan, self.law.at(x)), own)

    def in_fitted_unit(self, error: Array, own: Array) -> Array:
        return error / (LN10 * 10**own) if self.name in LOGGED else error

"""Which side of the selection function a cut falls on, and the φ that a fit must apply.

Selection is ψ(observed) · φ(true). A ψ cancels from a star's posterior, and a φ does not.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.survey.cuts import Cut, ParallaxQualityCut, QuantityCut
from starfathom.core.survey.error_laws import Errors
from starfathom.core.values.observables import (
    LN10,
    LOGGED,
    canonical,
    combination,
    distance_of,
    is_band,
    is_colour,
    label,
    plain_name,
)

# Where an error law is read when it depends on something other than what is cut on.
_TYPICAL = {"logteff": 3.76, "teff": 5770.0, "logg": 4.4, "mh": 0.0, "parallax": 1.0}
_TYPICAL |= {"numax": 40.0, "lognumax": 1.6, "dnu": 4.0, "logdnu": 0.6}
_OF_DISTANCE = ("distance", "modulus", "parallax")


class Side(NamedTuple):
    symbol: str  # ψ or φ
    reason: str


def side(cut: Cut, used: Iterable[str]) -> Side:
    """Whether a cut is ψ or φ when the fit uses these observables, and why."""
    if isinstance(cut, QuantityCut):
        name = cut.quantity
        if cut.on_truth:
            return Side("φ", f"It depends on the true {_spoken(name)}, so it reshapes each pdf.")
    elif isinstance(cut, ParallaxQualityCut):
        name = "parallax"
    else:
        return Side("ψ", "A star's position is known, so this cancels from its pdf.")
    if combination(name, used) is not None:
        return Side(
            "ψ", f"The fit has the measured {_spoken(name)}, so this cancels from each pdf."
        )
    return Side(
        "φ",
        f"The fit does not use the measured {_spoken(name)}, so each model star is weighted by "
        "its chance of passing.",
    )


def _spoken(name: str) -> str:
    return name if name in (*_OF_DISTANCE, "mass") else label(name)


@dataclass(frozen=True)
class Factor:
    """One cut's φ: the chance that a star passes, given the true value of the cut's quantity."""

    cut: QuantityCut
    errors: Errors | None  # those of the measurement that is cut on

    @property
    def moves_with_distance(self) -> bool:
        return self.cut.quantity in _OF_DISTANCE or is_band(self.cut.quantity)

    @property
    def model_quantity(self) -> str | None:
        """The grid's quantity that φ depends on; None if it depends on distance alone."""
        return None if self.cut.quantity in _OF_DISTANCE else canonical(self.cut.quantity)

    def chance(self, x: Array, spread: Array | float = 0.0) -> Array:
        """φ where the model quantity, plus the modulus if it moves with distance, is x ± spread."""
        name = self.cut.quantity
        if name in LOGGED:
            x = 10**x
            spread = spread * LN10 * x
        elif name in ("distance", "parallax"):
            x = distance_of(x) if name == "distance" else 1000 / distance_of(x)
            spread = spread * LN10 / 5 * x
        return self.cut.passes_blurred(x + self._zero_point(x), np.hypot(self._error(x), spread))

    def _zero_point(self, x: Array) -> Array | float:
        name, errors = self.cut.quantity, self.errors
        if errors is None or not errors.zero_point:
            return 0.0
        if name == errors.name:
            return errors.zero_point
        return errors.zero_point * (LN10 * x if name in LOGGED else 1 / (LN10 * 10**x))

    def _error(self, x: Array) -> Array:
        name, errors = self.cut.quantity, self.errors
        if errors is None or errors.law is None:
            return np.zeros(())
        argument = errors.law.argument or name
        convert: dict[tuple[str, str], Callable[[], Array]] = {
            (name, canonical(name)): lambda: np.log10(x),
            (name, plain_name(name)): lambda: 10**x,
            (name, name): lambda: x,
        }
        typical = np.array(_TYPICAL.get(argument, 10.0 if is_band(argument) else 0.5))
        error = errors.law.at(convert.get((name, argument), lambda: typical)())
        if name == errors.name:
            return error
        return error * LN10 * x if name in LOGGED else error / (LN10 * 10**x)


@dataclass(frozen=True)
class Phi:
    """All that the fit applies of the selection, sorted by what it depends on."""

    intrinsic: tuple[Factor, ...] = ()
    apparent: tuple[Factor, ...] = ()
    parallax_quality: tuple[ParallaxQualityCut, ...] = ()
    parallax_zero_point: float = 0.0

    def parallax_chance(self, modulus: Array, parallax_error: Array) -> Array:
        """The chance of passing the parallax-quality cuts: the strictest implies the rest."""
        strictest = min(self.parallax_quality, key=lambda cut: cut.max_relative_error)
        parallax = 1000 / distance_of(modulus) + self.parallax_zero_point
        return strictest.passes_blurred(parallax, parallax_error)


def phi(
    cuts: Iterable[Cut], errors: Iterable[Errors], used: Iterable[str], recoloured: bool = False
) -> Phi:
    """The φ of a fit that uses these observables.

    `recoloured` says that dust or companions change measured colours. A colour's true value is
    always the star's own.
    """
    used = tuple(used)
    by_name = {canonical(entry.name): entry for entry in errors}
    acting = [c for c in cuts if c.enabled and not c.ignore_in_fit and side(c, used).symbol == "φ"]
    factors = [
        Factor(cut, None if cut.on_truth else by_name.get(canonical(cut.quantity)))
        for cut in acting
        if isinstance(cut, QuantityCut)
    ]
    apparent = [
        f
        for f in factors
        if f.moves_with_distance
        or (recoloured and is_colour(f.cut.quantity) and not f.cut.on_truth)
    ]
    return Phi(
        tuple(factor for factor in factors if factor not in apparent),
        tuple(apparent),
        tuple(cut for cut in acting if isinstance(cut, ParallaxQualityCut)),
        by_name["parallax"].zero_point if "parallax" in by_name else 0.0,
    )

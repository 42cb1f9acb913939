"""The corrections that a calibration may choose from.

Each has one coordinate, in which the likelihood is near a parabola, and which is 0 where the
starting setup is left as it is.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.setup import Setup, changed, errors_of, parameter_of
from starfathom.core.support.arrays import Array
from starfathom.core.survey.calibration import GIANTS_TO_DWARFS
from starfathom.core.values.observables import LN10, SOLAR, is_band


class Hurdle(NamedTuple):
    """The cross-validated gain in ln probability that a term must bring."""

    fixed: float  # which chance seldom gives
    per_star: float  # 0.01 is worth as much as 1% off every star's error

    def for_stars(self, count: int) -> float:
        return self.fixed + self.per_star * count


# Gravities are the usual fault, and the one that distances see best. The other terms can mimic
# the models' own faults, and move ages or slow the fit, so they must make a large difference.
_NONE, _USUAL = Hurdle(0, 0), Hurdle(0.5, 0)
_LESS_USUAL, _UNUSUAL = Hurdle(2, 0.002), Hurdle(6, 0.05)
_MOVES_AGES = Hurdle(6, 0.15)
_FEWEST_OF_A_KIND = 15  # dwarfs, and giants, before the two may differ
_MODELS_OWN_ERROR = 0.03  # dex; the floor of log g is never lowered past this
_FEWEST_BINARIES = 0.02
_DEPTH = 2.0  # the range of distances that tells the parallaxes' zero point from the others
TWINS = "twins"
OF_BINARIES = ("binaries.fraction", "binaries.twins")
LOGG_ZERO_POINT, LOGG_FLOOR, BINARIES, TAILS = "logg.zero_point", "logg.floor", "binaries", "tails"


@dataclass(frozen=True)
class Term:
    name: str
    starts: tuple[tuple[str, float], ...]  # the paths that move together, and their first values
    form: Literal["sum", "factor", "floor"]
    width: float  # σ of a weak Gaussian prior on the coordinate
    hurdle: Hurdle
    limits: tuple[float, float]
    centre: float = 0.0  # of that prior
    needs: str | None = None  # a term without which this one makes no sense
    shrinking: Hurdle | None = None  # its hurdle where it would make errors smaller
    beside: float = 0.0  # for a floor: the typical error that it is added to
    scale: tuple[str, float] | None = None  # the path that multiplies that, and its first value
    always: bool = False  # it is in every calibration that has any term
    refits: bool = False  # its slope does not follow from the posteriors' moments
    dims: bool = False  # it moves all of a star's bands together, so one refit serves all such

    def hurdle_at(self, x: float) -> Hurdle:
        return self.shrinking if self.shrinking and x < 0 else self.hurdle

    def values(self, x: float, setup: Setup) -> dict[str, float]:
        """A floor follows the setup's scale, so that their two coordinates simply add."""
        beside = self.beside
        if self.scale:
            beside *= setup.get(self.scale[0]) / self.scale[1]
        return {path: self._value(start, x, beside) for path, start in self.starts}

    def _value(self, start: float, x: float, beside: float) -> float:
        if self.form == "sum":
            return start + x
        if self.form == "factor":
            return start * math.exp(x)
        return math.sqrt(max((start**2 + beside**2) * math.exp(2 * x) - beside**2, 0))

    def of_floor(self, floor: float) -> float:
        """The coordinate of a floor."""
        return math.log(math.hypot(floor, self.beside) / math.hypot(self.starts[0][1], self.beside))


def with_terms(setup: Setup, terms: Sequence[Term], point: Iterable[float]) -> Setup:
    """A scale must come before its floor."""
    for term, x in zip(terms, point, strict=True):
        if x or term.name == TAILS:
            for path, value in term.values(float(x), setup).items():
                low, high = parameter_of(setup, path).declaration.bounds
                setup = setup.set(path, min(max(value, low), high))
    return setup


def with_errors_of(setup: Setup, other: Setup) -> Setup:
    """With all that a calibration can change as another setup has it, but the parallax's errors."""
    entries = []
    for entry in setup.errors:
        own = errors_of(other, entry.name)
        if entry.name == "parallax" or own.name != entry.name:
            entries.append(entry)
        else:
            entries.append(
                entry.replace(zero_point=own.zero_point, scale=own.scale, floor=own.floor)
            )
    setup = setup.replace(
        errors=entries, calibration=other.calibration, likelihood=other.likelihood
    )
    return changed(setup, {path: other.get(path) for path in OF_BINARIES})


def candidates(
    setup: Setup, stars: Stars, has_parallaxes: bool, by_gaia: bool, is_cut: bool
) -> list[Term]:
    """Those that bear on these stars, as the setup reads them."""
    terms = [*_of_gravity(setup, stars), *_of_the_others(setup, stars), *_of_bands(setup, stars)]
    far, near = np.nanpercentile(stars.values["parallax"], [16, 84])
    # Among stars at one distance it would only stand in for a fault of theirs.
    if has_parallaxes and near > _DEPTH * far:
        paths = ["errors.parallax.zero_point"]
        if by_gaia:  # stars that Gaia's recipe corrects take the second instead
            paths.append("gaia.residual")
        shift = _sum(setup, "parallax.zero_point", paths, 0.04, _LESS_USUAL)
        terms.append(replace(shift, refits=is_cut))
    return terms


def binaries(setup: Setup) -> Term:
    start = setup.binaries.fraction
    limits = min(_FEWEST_BINARIES, start or 1) - start, max(0.7, start) - start
    starts, centre = (("binaries.fraction", start),), 0.0 if start else 0.3
    return Term(BINARIES, starts, "sum", 0.1, _LESS_USUAL, limits, centre, always=not start)


def twins(setup: Setup) -> Term:
    """Real pairs are often equal, and those are the ones whose distances are the most wrong."""
    start = setup.binaries.twins
    starts, limits = (("binaries.twins", start),), (-start, max(0.5, start) - start)
    centre = 0.0 if start else 0.15
    return Term(TWINS, starts, "sum", 0.1, _NONE, limits, centre, always=True, refits=True)


def tails(setup: Setup) -> Term:
    """Fits with heavy tails take several times as long, so they must be well worth it."""
    own = setup.likelihood.degrees_of_freedom
    start = own or 4.0
    limits = math.log(min(2.5, start) / start), math.log(max(30, start) / start)
    starts = (("likelihood.degrees_of_freedom", start),)
    return Term(TAILS, starts, "factor", 0.7, _UNUSUAL, limits, always=not own)


def _of_gravity(setup: Setup, stars: Stars) -> Iterator[Term]:
    if "logg" not in stars.values:
        return
    zero_point = _sum(setup, LOGG_ZERO_POINT, ["errors.logg.zero_point"], 0.5, _NONE)
    yield replace(zero_point, always=True)
    scale = _factor(setup, "logg.scale", ["errors.logg.scale"], Hurdle(1, 0))
    # Too small an error does the more harm, and a few stars seldom show the tails.
    yield replace(scale, shrinking=Hurdle(15, 0.005))
    floor = _floor(setup, LOGG_FLOOR, ["logg"], stars.errors["logg"], _USUAL)
    yield replace(floor, limits=(min(floor.of_floor(_MODELS_OWN_ERROR), 0), floor.limits[1]))
    # A slope of 1 with log g would leave nothing of the measurement.
    yield replace(_trend(setup, "logg.per_logg", 0.2, _USUAL), limits=(-0.6, 0.6))
    if "logteff" in stars.values:
        yield _trend(setup, "logg.per_teff", 0.3, _USUAL)
        yield _trend(setup, "logg.per_teff_squared", 0.15, _LESS_USUAL, "logg.per_teff")
    if "mh" in stars.values:
        yield _trend(setup, "logg.per_mh", 0.2, _LESS_USUAL)
    logg, (giants, dwarfs) = stars.values["logg"], GIANTS_TO_DWARFS
    if min((logg < giants + 0.3).sum(), (logg > dwarfs - 0.3).sum()) < _FEWEST_OF_A_KIND:
        return
    offset = "logg.giant_offset"
    yield replace(_trend(setup, offset, 0.2, _LESS_USUAL), limits=(-0.5, 0.5))
    yield replace(
        _trend(setup, "logg.giant_per_logg", 0.15, _LESS_USUAL, offset), limits=(-0.3, 0.3)
    )
    for slope, of in (("teff", "logteff"), ("mh", "mh")):
        if of in stars.values:
            yield _trend(setup, f"logg.giant_per_{slope}", 0.2, _LESS_USUAL, offset)
    paths = [f"calibration.logg.giant_{part}_factor" for part in ("scale", "floor")]
    yield _factor(setup, "logg.giant_errors", paths, _LESS_USUAL)


def _of_the_others(setup: Setup, stars: Stars) -> Iterator[Term]:
    for name, fitted, width in (("teff", "logteff", 150.0), ("mh", "mh", 0.15)):
        if fitted not in stars.values:
            continue
        entry, errors, unit = errors_of(setup, name).name, stars.errors[fitted], 1.0
        if entry == "teff":
            errors = errors * LN10 * 10 ** stars.values[fitted]
        elif entry == "logteff":
            unit = 1 / (LN10 * SOLAR["teff"])
        zero_point = f"{name}.zero_point"
        yield _sum(setup, zero_point, [f"errors.{entry}.zero_point"], width * unit, _MOVES_AGES)
        yield replace(
            _factor(setup, f"{name}.scale", [f"errors.{entry}.scale"], _UNUSUAL), limits=(0, 2.5)
        )
        yield _floor(setup, f"{name}.floor", [entry], errors, _UNUSUAL)
        for slope, of in (("teff", "logteff"), ("logg", "logg"), ("mh", "mh")):
            if of in stars.values:
                yield _trend(setup, f"{name}.per_{slope}", width / 2, _MOVES_AGES, zero_point)


def _of_bands(setup: Setup, stars: Stars) -> Iterator[Term]:
    """Distances see what all the bands share, and can hardly tell one band from another."""
    bands = [name for name in stars.values if is_band(name)]
    paths = [f"errors.{name}.zero_point" for name in bands]
    errors = np.concatenate([stars.errors[name] for name in bands])
    shifts = [_sum(setup, "bands.zero_point", paths, 0.1, _UNUSUAL), *_of_dwarfs(setup, stars)]
    yield from (replace(term, refits=True, dims=True) for term in shifts)
    floor = _floor(setup, "bands.floor", bands, errors, _UNUSUAL)
    yield replace(floor, refits=True)


def _of_dwarfs(setup: Setup, stars: Stars) -> Iterator[Term]:
    if (
        "logg" not in stars.values
        or (stars.values["logg"] > GIANTS_TO_DWARFS[1]).sum() < _FEWEST_OF_A_KIND
    ):
        return
    zero_point, slope = "dwarf_bands.zero_point", "dwarf_bands.per_teff"
    yield _trend(setup, zero_point, 0.15, _LESS_USUAL)
    if "logteff" in stars.values:
        yield _trend(setup, slope, 0.15, _LESS_USUAL, zero_point)
        yield _trend(setup, f"{slope}_squared", 0.1, _LESS_USUAL, slope)
    if "mh" in stars.values:
        yield _trend(setup, "dwarf_bands.per_mh", 0.15, _LESS_USUAL, zero_point)


def _starts(setup: Setup, paths: Iterable[str]) -> tuple[tuple[str, float], ...]:
    return tuple((path, setup.get(path)) for path in paths)


def _sum(setup: Setup, name: str, paths: list[str], width: float, hurdle: Hurdle) -> Term:
    return Term(name, _starts(setup, paths), "sum", width, hurdle, (-4 * width, 4 * width))


def _trend(setup: Setup, name: str, width: float, hurdle: Hurdle, needs: str | None = None) -> Term:
    return replace(_sum(setup, name, [f"calibration.{name}"], width, hurdle), needs=needs)


def _factor(setup: Setup, name: str, paths: list[str], hurdle: Hurdle) -> Term:
    return Term(name, _starts(setup, paths), "factor", 0.8, hurdle, (-1.6, 2.5))


def _floor(setup: Setup, name: str, of: list[str], errors: Array, hurdle: Hurdle) -> Term:
    """Its coordinate is ln of a typical star's whole error, which still moves at a floor of 0."""
    starts = _starts(setup, [f"errors.{each}.floor" for each in of])
    start, typical = starts[0][1], float(np.nanmedian(errors))
    beside = math.sqrt(max(typical**2 - start**2, (0.3 * typical) ** 2))
    scale = _starts(setup, [f"errors.{of[0]}.scale"])[0]
    return Term(name, starts, "floor", 1.2, hurdle, (0.0, 4.0), beside=beside, scale=scale)

"""What the stars share, in coordinates in which its posterior is nearly Gaussian."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.models import extinction
from starfathom.core.models.grid import Grid, load_grid
from starfathom.core.prior.age import GaussianAge
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.dust import MODULI
from starfathom.core.prior.galaxy import Component
from starfathom.core.prior.metallicity import GaussianMetallicity
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.clusters.isochrone import (
    MH_SPREAD,
    age_sigma,
    coarse_grid,
    one_isochrone,
)
from starfathom.core.tuning.clusters.sample import Sample
from starfathom.core.values.observables import LN10, PER_MAG, band_terms, is_band

NAME = "cluster"
# How far a survey and the models may differ for all stars at once, as a σ in the fitted unit.
SHARED_ERRORS = {"logteff": 0.008, "logg": 0.15, "mh": 0.08, "parallax": 0.02}
SHARED_MAGNITUDE, SHARED_COLOUR = 0.05, 0.03  # of all bands together, and of the widest colour
USUAL_BINARIES = 0.3
WIDE_MH, WIDE_AGE = 0.4, 3.0  # the σ of a galaxy's laws, in dex and Gyr
NO_PLACE = math.radians(15)  # stars that are spread wider than this on the sky have no one place
_THINNEST, _USUAL_DEPTH, _DEEPEST = 0.002, 0.01, 0.3  # as shares of the distance
_USUAL_AV_SPREAD = 0.1  # as a share of A_V
_FITTED_AV_SPREAD = 0.05  # mag; a smaller one hardly shows
_ALL_BANDS, _ALL_COLOURS = "magnitudes", "colours"

Point = Mapping[str, float]


class Coordinate(NamedTuple):
    """A number to fit, with its Gaussian prior."""

    centre: float
    sigma: float
    span: float  # the climber's measure of it


class Start(NamedTuple):
    """A rough solution."""

    modulus: float
    age: float  # Gyr
    mh: float
    av: float


@dataclass(frozen=True)
class Widths:
    """Those of a galaxy's laws. If `mh` is None, it is fitted."""

    age: float = WIDE_AGE
    mh: float | None = None


def av_prior(field: Setup, stars: Stars, modulus: Array) -> tuple[Array, Array]:
    """The centre and σ of ln A_V in front of the stars, at each modulus."""
    profiles = field.dust.profiles(field.prior.sun, stars.l, stars.b)
    centre, width = (np.interp(modulus, MODULI, np.median(x, axis=0)) for x in profiles[:2])
    return np.maximum(centre, math.log(0.02)), width


def log_usual(mh: Array | float, age: Array | float) -> Array:
    """ln of how much commoner such clusters are than if all [M/H] and log ages were alike.

    Most are either open, near the Sun's metallicity, or globular and old. A handful of giants fit
    a young, metal-poor isochrone as well as an old one, and this is what tells the two apart:
    the gas of the Galaxy and its satellites has long been too rich to make such a cluster.
    """
    like_open = 2.4 * np.exp(-0.5 * ((mh + 0.05) / 0.25) ** 2)
    like_globular = 4.5 * np.exp(-0.5 * (np.log10(age / 12) / 0.15) ** 2)
    young_and_poor = expit(np.log10(5 / age) / 0.06) * expit((-1.2 - mh) / 0.08)
    return np.log(0.1 * (1.001 - young_and_poor) + like_open + like_globular)


def fits_dust(field: Setup, stars: Stars) -> bool:
    """Not if the setup has none, or if most stars have an A_V of their own."""
    own = float(np.mean(np.isfinite(stars.values.get("av", np.nan))))
    return field.dust.scale > 0 and own < 0.5


def tilts_of(field: Setup, stars: Stars) -> dict[str, float]:
    """Each band's and colour's share in one error of all the colours.

    It lies along the reddening, since that is the error that passes for dust and for temperature.
    """
    names = [x for x in filter(band_terms, stars.values) if np.isfinite(stars.values[x]).any()]
    stated = field.models.extinctions
    ratios = {x: float(extinction.polynomial(x, np.array(0.0), stated)[0]) for x in names}
    first = ratios[next(filter(is_band, names))]
    tilts = {name: ratio - (first if is_band(name) else 0) for name, ratio in ratios.items()}
    widest = max(map(abs, tilts.values())) or 1
    return {name: tilt / widest for name, tilt in tilts.items()}


class Model:
    """One population, or with `widths` a galaxy. A point gives a value to some coordinates.

    Age and [M/H] are the normal deviates of a prior that is even over the models' range, so that
    neither has an edge. Whatever a point leaves out is at its prior's centre.
    """

    def __init__(self, field: Setup, sample: Sample, start: Start, widths: Widths | None) -> None:
        self.field, self.widths, self._stars = field, widths, sample.stars
        limits = load_grid(field.models).limits
        self._mh_range, self._logage_range = limits["mh"], limits["logage"]
        if widths:
            self._logage_range = coarse_grid(field.models).limits["logage"]
        # Those that change the isochrone come first, so that few steps need a new one.
        self.main = {name: Coordinate(0, 1, 1.5) for name in ("age", "mh")}
        if widths and widths.mh is None:
            self.main["mh_sigma"] = Coordinate(math.log(WIDE_MH), 0.7, 2)
        self.main["modulus"] = Coordinate(start.modulus, 5, 2)
        self.start = {
            "age": _deviate(9 + math.log10(start.age), self._logage_range),
            "mh": _deviate(start.mh, self._mh_range),
        }
        if fits_dust(field, sample.stars):
            centre, width = av_prior(field, sample.stars, np.array(start.modulus))
            self.main["av"] = Coordinate(float(centre), float(width), 3)
            self.start["av"] = math.log(max(start.av, min(0.05, math.exp(centre))))
        # A ball is as deep as it is wide.
        size = sample.angular_size if sample.angular_size < NO_PLACE else _USUAL_DEPTH
        self._depth = min(max(size, _THINNEST), 0.1)
        # Were this to follow the fitted A_V, a narrow sequence would pull that down.
        self._av_spread = math.hypot(0.02, _USUAL_AV_SPREAD * start.av)
        self._tilts = tilts_of(field, sample.stars)
        self.every = self.main | self._lesser()

    def _lesser(self) -> dict[str, Coordinate]:
        """The depth, the spread of A_V, the binaries and the zero points."""
        values, errors, lesser = self._stars.values, self._stars.errors, {}
        sharp = values.get("parallax", 0) > 30 * errors.get("parallax", np.inf)
        if self._depth >= _USUAL_DEPTH or np.mean(sharp) > 0.5:
            lesser["depth"] = Coordinate(math.log(self._depth), 1, 3)
        if "av" in self.main and self._av_spread > _FITTED_AV_SPREAD:
            lesser["av_spread"] = Coordinate(math.log(self._av_spread), 1, 3)
        if not self.widths and not self.field.binaries.fraction:
            lesser["binaries"] = Coordinate(float(ndtri(USUAL_BINARIES)), 0.6, 3)
        measured = [name for name, column in values.items() if np.isfinite(column).any()]
        sigmas = {_ALL_BANDS: SHARED_MAGNITUDE}
        if any(self._tilts.values()):
            sigmas[_ALL_COLOURS] = SHARED_COLOUR
        sigmas |= {x: sigma for x, sigma in SHARED_ERRORS.items() if x in measured}
        if "logteff" in sigmas and errors_of(self.field, "logteff").name == "teff":
            sigmas["logteff"] *= LN10 * 10 ** np.nanmedian(values["logteff"])
        return lesser | {f"zero.{x}": Coordinate(0, s, 10 * s) for x, s in sigmas.items()}

    def filled(self, point: Point) -> dict[str, float]:
        return {name: point.get(name, own.centre) for name, own in self.every.items()}

    def age(self, coordinate: float) -> float:
        """In Gyr."""
        return 10 ** (_within(coordinate, self._logage_range) - 9)

    def aged(self, point: Point, factor: float) -> dict[str, float]:
        logage = 9 + math.log10(factor * self.age(point["age"]))
        return {**point, "age": _deviate(logage, self._logage_range)}

    def component(self, point: Point) -> Component:
        x = self.filled(point)
        age = self.age(x["age"])
        mh, distance = _within(x["mh"], self._mh_range), 10 * math.exp(PER_MAG * x["modulus"])
        depth = min(math.exp(point["depth"]), _DEEPEST) if "depth" in point else self._depth
        law = Cluster(distance=distance, depth=min(max(depth * distance, 0.01), 1e5))
        if "av" in x:
            spread = math.exp(x["av_spread"]) if "av_spread" in x else self._av_spread
            law = law.replace(av=math.exp(x["av"]), av_spread=float(np.clip(spread, 0.01, 2)))
        sigmas = age_sigma(age), MH_SPREAD
        if self.widths:
            sigmas = self.widths.age, self.widths.mh or math.exp(x["mh_sigma"])
        return Component(
            name=NAME,
            density=law,
            age=GaussianAge(mean=age, sigma=sigmas[0]),
            mh=GaussianMetallicity(mean=mh, sigma=sigmas[1]),
        )

    def grid(self, point: Point) -> Grid:
        if self.widths:
            return coarse_grid(self.field.models)
        mh = _within(point["mh"], self._mh_range)
        return one_isochrone(self.field.models, mh, self.age(point["age"]))

    def binary_fraction(self, point: Point) -> float:
        x = self.filled(point)
        return float(ndtr(x["binaries"])) if "binaries" in x else self.field.binaries.fraction

    def zero_points(self, point: Point) -> dict[str, float]:
        """Measured less model, by observable, in the unit of the setup's entry for each."""
        grey, tilt = (point.get(f"zero.{x}", 0.0) for x in (_ALL_BANDS, _ALL_COLOURS))
        zeros = {x: point.get(f"zero.{x}", 0.0) for x in SHARED_ERRORS if f"zero.{x}" in self.every}
        return zeros | {x: k * tilt + (grey if is_band(x) else 0) for x, k in self._tilts.items()}

    def corrected(self, stars: Stars, point: Point) -> Stars:
        values = dict(stars.values)
        for name, zero in self.zero_points(point).items():
            entry = errors_of(self.field, name).replace(zero_point=zero)
            values[name] = entry.shifted(values[name], -1)
        return replace(stars, values=values)

    def alone(self, point: Point) -> Setup:
        """The setup of the members, with no field."""
        prior = self.field.prior.replace(components=(self.component(point),))
        binaries = self.field.binaries.replace(fraction=self.binary_fraction(point))
        return self.field.replace(prior=prior, binaries=binaries)


def _within(deviate: float, limits: tuple[float, float]) -> float:
    return limits[0] + (limits[1] - limits[0]) * float(ndtr(deviate))


def _deviate(value: float, limits: tuple[float, float]) -> float:
    return float(ndtri(np.clip((value - limits[0]) / (limits[1] - limits[0]), 0.02, 0.98)))

"""Where to start: every age, metallicity, extinction and distance, coarsely and with blurred data.

The true likelihood has narrow ridges and several tops, so no climb from one guess can be trusted.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate.weights import shared_weights
from starfathom.core.models import extinction
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.threads import in_parallel
from starfathom.core.tuning.clusters.model import WIDE_MH, Start, av_prior, fits_dust, log_usual
from starfathom.core.tuning.clusters.sample import Sample
from starfathom.core.values.observables import band_terms, distance_of, is_band

_STARS = 48
_AGES, _METALLICITIES = 16, 8
_STEP = 0.15  # mag
_MODULI = np.arange(1.5, 25.5, _STEP)  # from 20 pc to 1.2 Mpc
# Added to each error: about what half a step of the scan changes.
_BLUR = {"logteff": 0.012, "logg": 0.15, "mh": 0.15, "lognumax": 0.1, "logdnu": 0.07}
_PHOTOMETRIC_BLUR = 0.04
_MEMBERS = 0.7  # the share that is assumed
_WORST_CHI2 = 30.0
# Of the stars born, per magnitude. Beyond an isochrone's bright end both of a star's evidences are
# tails, whose ratio means nothing and may be huge: this keeps the star from counting there.
_RAREST = 1e-5
_MOST_STARTS = 3
_RIVALS_WITHIN = 12.0  # how far below the best, in ln L, another start is still tried


class Starts(NamedTuple):
    narrow: list[Start]  # for one population, the best first
    wide: Start  # for a galaxy
    wide_lead: float  # how much better that is than the best of the others, in ln L


class _Library:
    """Some of the grid's isochrones, and the dust that is worth trying."""

    def __init__(self, field: Setup, stars: Stars) -> None:
        grid = load_grid(field.models)
        mh, ages = _some(grid.mh_edges, _METALLICITIES), _some(grid.logage_edges, _AGES)
        nodes = grid.patches["mh_node"], grid.patches["age_node"]
        patch = np.flatnonzero(np.isin(nodes[0], mh) & np.isin(nodes[1], ages))
        self.mh = (grid.mh_edges[mh] + grid.mh_edges[mh + 1]) / 2
        self.age = 10 ** ((grid.logage_edges[ages] + grid.logage_edges[ages + 1]) / 2 - 9)
        self.isochrone = np.searchsorted(mh, nodes[0][patch]) * len(ages)
        self.isochrone += np.searchsorted(ages, nodes[1][patch])
        self.weight = shared_weights(grid, field.prior.imf)[patch]
        few = grid.where(patch)
        self.model = {name: few[name] for name in stars.modelled if name != "parallax"}

        self.av, self.av_blur = np.zeros(1), np.zeros(1)
        self.log_belief = np.zeros((1, len(_MODULI)))
        if fits_dust(field, stars):
            centre, width = av_prior(field, stars, _MODULI)
            highest = min(6 * math.exp(centre.max()) + 1, 15)
            self.av = 0.1 + np.sinh(np.arange(0, math.asinh(highest), 0.25))
            self.av_blur = 0.1 * np.hypot(1, self.av)
            ends = np.log([np.maximum(self.av - self.av_blur, 1e-3), self.av + self.av_blur])
            nearest = np.clip(centre, *ends[..., None])
            self.log_belief = -0.5 * ((nearest - centre) / width) ** 2
        typical = np.asarray(np.median(self.av))
        self.ratio = {
            name: extinction.ratio(name, few["logteff"], typical, grid.extinctions)
            for name in filter(band_terms, self.model)
        }

    def binned(self, isochrone: Array, modulus: Array, weight: Array, blur: float) -> Array:
        """[isochrone, A_V, _MODULI]: weight per magnitude. The arguments are [A_V, patch]."""
        step = np.rint((modulus - _MODULI[0]) / _STEP).astype(int)
        inside = (step >= 0) & (step < len(_MODULI)) & (weight > 0)
        place = (isochrone * len(self.av) + np.arange(len(self.av))[:, None]) * len(_MODULI) + step
        shape = len(self.mh) * len(self.age), len(self.av), len(_MODULI)
        table = np.bincount(place[inside], weight[inside] / _STEP, math.prod(shape))
        table = table.reshape(shape).astype(np.float32)
        return gaussian_filter1d(table, math.hypot(1, blur / _STEP), mode="constant", truncate=3)


def starts(
    field: Setup, sample: Sample, threads: int | None, on_stars: Callable[[], object]
) -> Starts:
    sample = sample.thinned(_STARS)
    library = _Library(field, sample.stars)
    # A galaxy of each mean metallicity, which has formed stars steadily.
    by_mh = np.exp(-0.5 * ((library.mh[:, None] - library.mh) / WIDE_MH) ** 2)
    galaxies = np.kron(by_mh, library.age).astype(np.float32)

    def gain(number: int) -> Array:
        on_stars()
        evidence, seen = (
            np.concatenate([table, np.tensordot(galaxies, table, 1)])
            for table in _evidences(library, sample.stars.take([number]))
        )
        log_field = sample.log_field[number] - sample.log_field_seen[number]
        odds = evidence / (seen + _RAREST) * np.float32(math.exp(min(-log_field, 40)))
        return np.log1p(odds * np.float32(_MEMBERS / (1 - _MEMBERS)))

    total = sum(in_parallel(gain, range(len(sample)), threads)) + library.log_belief
    narrow, wide = np.split(total, [len(total) - len(library.mh)])
    narrow += log_usual(library.mh[:, None], library.age).reshape(-1, 1, 1)
    mh, av, step = np.unravel_index(wide.argmax(), wide.shape)
    galaxy = Start(_MODULI[step], 0.6 * library.age[-1], library.mh[mh], library.av[av])
    return Starts(_tops(library, narrow), galaxy, float(wide.max() - narrow.max()))


def _evidences(library: _Library, star: Stars) -> tuple[Array, Array]:
    """One star's evidence, and that of its first magnitude alone, as `binned` lays them out."""
    data = {
        name: (star.values[name][0], math.hypot(star.errors[name][0], _blur_of(name)))
        for name in library.model
        if np.isfinite(star.values[name][0])
    }
    chi2 = np.zeros(len(library.weight), np.float32)
    for name, (value, error) in data.items():
        if not band_terms(name):
            chi2 += ((float(value) - library.model[name]) / error) ** 2
    near = np.flatnonzero(chi2 < _WORST_CHI2)
    # The bands' mean fixes the modulus, and what is left is a quadratic in A_V.
    bands = {name: error**-2 for name, (_, error) in data.items() if is_band(name)}
    precision = sum(bands.values())
    residual = {x: data[x][0] - library.model[x][near] for x in filter(band_terms, data)}
    ratio = {name: library.ratio[name][near] for name in residual}
    modulus, dimming = (
        sum(w * x[k] for k, w in bands.items()) / precision for x in (residual, ratio)
    )
    c, beta, a = chi2[near], np.zeros(len(near)), np.zeros(len(near))
    for name in residual:
        r, k = residual[name], ratio[name]
        if name in bands:
            r, k = r - modulus, k - dimming
        w = data[name][1] ** -2
        c, beta, a = c + w * r * r, beta + w * r * k, a + w * k * k
    av, variance = library.av[:, None], library.av_blur[:, None] ** 2
    if np.isfinite(own := star.values.get("av", [np.nan])[0]):
        av, variance = np.full_like(av, own), np.full_like(av, star.errors["av"][0] ** 2)
    pull, narrowing = beta - a * av, 1 / (1 + a * variance)
    shift = pull * variance * narrowing
    misfit = np.maximum(c + av * (a * av - 2 * beta) - pull * shift, 0)
    weight = np.where(misfit < _WORST_CHI2, np.exp(-misfit / 2), 0) * np.sqrt(narrowing)
    weight *= library.weight[near] * math.sqrt(2 * math.pi / precision)
    weight /= math.prod(math.sqrt(2 * math.pi) * error for _, error in data.values())
    blur = min(precision**-0.5, 2)
    evidence = library.binned(
        library.isochrone[near], modulus - dimming * (av + shift), weight, blur
    )
    if np.isfinite(measured := star.values.get("parallax", [np.nan])[0]):
        parallax = 1000 / distance_of(_MODULI)
        error = np.sqrt(star.errors["parallax"][0] ** 2 + 0.02**2 + (0.04 * parallax) ** 2)
        z = np.minimum(np.abs(measured - parallax) / error, 8)
        evidence *= (np.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * error)).astype(np.float32)
    first = next(name for name in star.values if name in bands)
    moduli = data[first][0] - library.model[first] - library.ratio[first] * av
    weight = np.broadcast_to(library.weight, moduli.shape)
    return evidence, library.binned(library.isochrone, moduli, weight, blur)


def _blur_of(name: str) -> float:
    return _BLUR.get(name, _PHOTOMETRIC_BLUR if band_terms(name) else 0)


def _some(edges: Array, most: int) -> Array:
    """Evenly spaced cells, short of the very ends."""
    return np.unique(np.floor((np.arange(most) + 0.7) * (len(edges) - 1) / most).astype(int))


def _tops(library: _Library, total: Array) -> list[Start]:
    """The highest places, each apart from the others."""
    total = total.reshape(len(library.mh), len(library.age), *total.shape[1:]).copy()
    found: list[Start] = []
    lowest = total.max() - _RIVALS_WITHIN
    while len(found) < _MOST_STARTS and total.max() > lowest:
        mh, age, av, step = np.unravel_index(total.argmax(), total.shape)
        found.append(Start(_MODULI[step], library.age[age], library.mh[mh], library.av[av]))
        near = [
            slice(max(k - reach, 0), k + reach + 1) for k, reach in ((mh, 1), (age, 1), (step, 5))
        ]
        total[near[0], near[1], :, near[2]] = -np.inf
    return found

"""A tabulated upper bound on prior × selection, from which stars can be drawn directly.

A draw goes component → absolute magnitude → patch, and → modulus → direction. Each stage inverts
a cumulative table with a random number of its own, so a small edit moves each star only a little.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr, ndtri

from starfathom.core.integrate.weights import component_weights, law_moments, shared_weights
from starfathom.core.models.grid import Grid
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.distribution import normal_between
from starfathom.core.prior.galaxy import Component
from starfathom.core.pseudodata.observing import TrueStars
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.errors import InputError
from starfathom.core.support.jit.decorators import kernel
from starfathom.core.survey.cuts import QuantityCut, SkyCut
from starfathom.core.survey.selection import Factor
from starfathom.core.values.observables import is_band

STEP = 0.1  # mag, in absolute magnitude and in modulus
_BRIGHTEST, _N_MAGNITUDES = -15.0, 360
_MODULI = np.arange(-100, 271) * STEP  # edges, from 0.1 pc to 2.5 Mpc
_BY_COMPANION = 5  # half the steps by which a companion can brighten a star
_SAFETY = 1.1  # a density can peak between the corners of a cell
_by_magnitude: Recent[tuple[Array, Array]] = Recent(3)
_populations: Recent["_Population"] = Recent(10)


class Proposals(NamedTuple):
    stars: TrueStars
    component: Array
    excess: Array  # how far the envelope lies above the prior; divide the selection by this


@dataclass(frozen=True)
class _Population:
    """One component's patches, grouped by absolute magnitude."""

    weight: Array  # of each magnitude bin
    patches: Array
    running: Array  # bin number + the share of the bin's weight up to each patch


class Envelope:
    def __init__(self, grid: Grid, setup: Setup) -> None:
        self.grid, self.prior = grid, setup.prior
        cuts = [cut for cut in setup.cuts if cut.enabled]
        factors = [Factor(cut, None) for cut in cuts if isinstance(cut, QuantityCut)]
        bands = [factor.cut.quantity for factor in factors if is_band(factor.cut.quantity)]
        band = max(bands, key=bands.count, default="mbol")
        intrinsic = tuple(f for f in factors if f.cut.on_truth and not f.moves_with_distance)
        self._populations = [self._population(c, band, intrinsic) for c in self.prior.active]

        # What the cuts can pass at each absolute magnitude and modulus.
        apparent = _BRIGHTEST + _MODULI[0] + STEP * np.arange(1, _N_MAGNITUDES + len(_MODULI))
        on_band = [f for f in factors if f.cut.quantity == band]
        by_apparent = _ceiling(on_band, apparent, _reach(setup, band))
        if setup.dust.scale or self.prior.dusty_clusters:  # dust can dim any star into view
            by_apparent = np.maximum.accumulate(by_apparent[::-1])[::-1]
        if setup.binaries.fraction:
            by_apparent = maximum_filter1d(by_apparent, 2 * _BY_COMPANION + 1, origin=_BY_COMPANION)
        on_distance = [f for f in factors if f.model_quantity is None and f.cut.on_truth]
        by_modulus = _ceiling(on_distance, _MODULI[:-1] + STEP / 2, STEP / 2)
        by_sum = sliding_window_view(by_apparent, len(by_modulus))[:_N_MAGNITUDES]
        self._passing = by_sum * by_modulus

        self._l, self._sin_b, open_sky = _sky_cells(
            [cut for cut in cuts if isinstance(cut, SkyCut)],
            any(component.density.is_sharp for component in self.prior.active),
        )
        self._in_shell = np.array([_in_shell(component) for component in self.prior.active])
        self._open = np.flatnonzero(open_sky) if open_sky.any() else np.zeros(1, int)
        self._density = self._density_ceiling()  # [component, modulus, open direction]
        area = np.outer(np.radians(np.diff(self._l)), np.diff(self._sin_b)) * open_sky
        self._directions = _running(self._density * area.ravel()[self._open])
        self._directions *= self._in_shell[:, :, None]
        self._moduli = _running(self._directions[:, None, :, -1] * STEP * self._passing)
        weights = np.array([population.weight for population in self._populations])
        self._magnitudes = np.cumsum(weights * self._moduli[:, :, -1], axis=1)
        self.total = float(self._magnitudes[:, -1].sum())  # stars under the envelope
        if not self.total > 0:
            names = ", ".join(cut.name for cut in cuts)
            raise InputError(
                f"No star passes the cuts ({names})."
                if any(w.any() for w in weights) or intrinsic
                else "No model star has a metallicity and an age that the prior allows."
            )

    def draw(self, uniform: Array) -> Proposals:
        """A star for each column of 11 uniform random numbers."""
        count = uniform.shape[1]
        shares = np.cumsum(self._magnitudes[:, -1])[None]
        component = _invert(shares, np.zeros(count, int), uniform[0])
        magnitude = _invert(self._magnitudes, component, uniform[1])
        shell = _invert(self._moduli, component * _N_MAGNITUDES + magnitude, uniform[2])
        direction = _invert(self._directions, component * (len(_MODULI) - 1) + shell, uniform[3])
        i, j = np.divmod(self._open[direction], len(self._sin_b) - 1)
        l = self._l[i] + uniform[4] * np.diff(self._l)[i]
        b = np.degrees(np.arcsin(self._sin_b[j] + uniform[5] * np.diff(self._sin_b)[j]))
        modulus = _MODULI[shell] + STEP * uniform[6]

        patch, inside = np.zeros(count, int), np.sqrt(12) * (uniform[8:] - 0.5)
        for number, population in enumerate(self._populations):
            own = np.flatnonzero(component == number)
            if isinstance(law := self.prior.active[number].density, Cluster):
                modulus[own] = _within_step(law, _MODULI[shell[own]], uniform[6, own])
            place = np.searchsorted(
                population.running, magnitude[own] + np.maximum(uniform[7, own], 1e-9)
            )
            patch[own] = population.patches[place]
            laws = law_moments(self.grid, self.prior.active[number])
            for axis, node in enumerate(("mh_node", "age_node")):
                cell = self.grid.patches[node][patch[own]]
                inside[axis, own] = (
                    laws[axis].offset[cell] + laws[axis].spread[cell] * inside[axis, own]
                )

        stars = TrueStars(self.grid, patch, inside, modulus, l, b)
        lines = self.prior.log_stars_per_magnitude(l, b, modulus, shells=False)
        lines += self.prior.log_graded(stars["mh"], l, b, modulus)
        density = lines[component, np.arange(count)]
        ceiling = self._density[component, shell, direction] * self._passing[magnitude, shell]
        excess = np.exp(np.minimum(np.log(ceiling) - density, 700))
        return Proposals(stars, component, excess)

    def _density_ceiling(self) -> Array:
        i, j = np.divmod(self._open, len(self._sin_b) - 1)
        around = (i + np.c_[[0, 0, 1, 1]]) * len(self._sin_b) + j + np.c_[[0, 1, 0, 1]]
        corners, which = np.unique(around, return_inverse=True)
        i, j = np.divmod(corners[:, None], len(self._sin_b))
        l, b = self._l.astype(np.float32), np.degrees(np.arcsin(self._sin_b)).astype(np.float32)
        lines = self.prior.log_stars_per_magnitude(l[i], b[j], _MODULI.astype(np.float32), False)
        lines = np.broadcast_to(lines, (len(lines), len(corners), len(_MODULI)))
        most = reduce(np.maximum, (lines[:, each] for each in which.reshape(4, -1)))
        most = np.maximum(most[..., 1:], most[..., :-1]).transpose(0, 2, 1)
        return _SAFETY * np.exp(np.maximum(most, -80, order="C"))

    def _population(
        self, component: Component, band: str, intrinsic: tuple[Factor, ...]
    ) -> _Population:
        grid, imf = self.grid, self.prior.imf

        def sort() -> tuple[Array, Array]:
            bins = np.clip((grid[band] - _BRIGHTEST) / STEP, 0, _N_MAGNITUDES - 1).astype(np.int16)
            order = np.argsort(bins, kind="stable")
            return order, bins[order]

        def make() -> _Population:
            order, bins = _by_magnitude.get((grid.key, band), sort)
            weight = shared_weights(grid, imf) * component_weights(grid, component)
            if intrinsic:  # only what cannot pass is left out: the cuts themselves come later
                weight *= shared_weights(grid, imf, intrinsic) > 0
            weight = weight[order]
            totals = np.bincount(bins, weight, _N_MAGNITUDES)
            kept = weight > 1e-12 * totals[bins]
            bins, share = bins[kept], weight[kept] / totals[bins[kept]]
            # Shares add up to 1 in each bin; empty bins are stepped over.
            running = np.cumsum(share) + np.cumsum(totals == 0)[bins]
            running[np.diff(bins, append=-1) != 0] = np.flatnonzero(totals) + 1
            return _Population(totals, order[kept], running)

        key = grid.key, grid.seismology, band, component.mh, component.age, imf, intrinsic
        return _populations.get(key, make)


def _in_shell(component: Component) -> Array:
    """The mean of a cluster's Gaussian over each step in modulus; 1 for any other law."""
    law = component.density
    if not isinstance(law, Cluster):
        return np.ones(len(_MODULI) - 1)
    z = (_MODULI - law.modulus) / law.modulus_sigma
    return normal_between(z[:-1], z[1:]) * (np.sqrt(2 * np.pi) * law.modulus_sigma / STEP)


def _within_step(law: Cluster, start: Array, uniform: Array) -> Array:
    """Moduli from a cluster's Gaussian, which may be far narrower than the step that holds them."""
    low, high = ((edge - law.modulus) / law.modulus_sigma for edge in (start, start + STEP))
    side = np.where(low > 0, -1, 1)  # the cdf is precise only below the mean
    z = side * ndtri((1 - uniform) * ndtr(side * low) + uniform * ndtr(side * high))
    return law.modulus + law.modulus_sigma * np.clip(z, low, high)


def _running(table: Array) -> Array:
    return np.cumsum(table, axis=-1, out=table)


def _invert(running: Array, row: Array, uniform: Array) -> Array:
    """For each draw, the cell where its row of a cumulative table passes a share of its total."""
    cell = np.empty(len(row), np.int64)
    _bisect(running.reshape(-1, running.shape[-1]), row, np.ascontiguousarray(uniform), cell)
    return cell


@kernel
def _bisect(running: Array, row: Array, uniform: Array, cell: Array) -> None:
    for k in range(len(row)):
        wanted, first, count = uniform[k] * running[row[k], -1], 0, running.shape[1]
        while count > 1:
            first += count // 2 * (running[row[k], first + count // 2 - 1] <= wanted)
            count -= count // 2
        cell[k] = first


def _reach(setup: Setup, band: str) -> float:
    """How far a measured magnitude can lie from the tabulated one: patch, bins and 4 errors.

    It changes in big steps, so that a small change to an error draws the same stars.
    """
    entry = errors_of(setup, band) if is_band(band) else None
    error = (entry.fallback or 0.0) if entry else 0.0
    if entry and entry.law:
        x = (
            np.linspace(0, 20, 50)
            if is_band(entry.law.argument or "")
            else np.linspace(3.4, 4.5, 50)
        )
        error = float(entry.law.at(x).max())
    if entry and setup.calibration.drawn:
        error = entry.scale * error + entry.floor + entry.cool_floor
    if entry:
        dwarfs = {"logteff": np.linspace(3.4, 4, 13), "logg": np.array(5), "mh": np.c_[[-2.5, 0.5]]}
        error += np.abs(entry.zero_point + setup.calibration.band_offset(dwarfs)).max() / 4
    return 0.3 + 0.4 * np.ceil(min(10 * error, 50))


def _ceiling(factors: list[Factor], x: Array, reach: float) -> Array:
    """The most that the cuts pass within `reach` of each x, which are a STEP apart."""
    fine = x[0] + STEP / 10 * np.arange(10 * len(x))
    passing = np.ones_like(fine)
    for factor in factors:
        passing *= factor.chance(fine)
    return maximum_filter1d(passing, 2 * int(np.ceil(reach * 10 / STEP)) + 3)[::10]


def _sky_cells(cuts: list[SkyCut], has_bar: bool) -> tuple[Array, Array, Array]:
    """Edges in longitude and in sin b, fine near the plane, and which cells are observed."""
    l = [0, 4, 10, 20, 35, 55, 90, 135, 180]
    if has_bar:  # which would peak between the corners of wider cells
        l += range(1, 25)
    b = list(90 * np.sinh(np.linspace(0, 4, 21)) / np.sinh(4))
    b += [abs(limit) for cut in cuts for limit in (cut.min_latitude, cut.max_latitude)]
    ends = [limit for cut in cuts for limit in (cut.from_longitude, cut.to_longitude)]
    l_edges = np.unique([*l, *(360 - np.array(l)), *ends]).astype(float)
    b_edges = np.unique(np.clip([*b, *-np.array(b)], -90, 90))
    l_middle, b_middle = (l_edges[1:] + l_edges[:-1]) / 2, (b_edges[1:] + b_edges[:-1]) / 2
    covered = np.ones((len(l_middle), len(b_middle)), bool)
    for cut in cuts:
        covered &= cut.covers(l_middle[:, None], b_middle)
    return l_edges, np.sin(np.radians(b_edges)), covered

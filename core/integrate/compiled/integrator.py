"""The fast integrator: it picks a level of detail for each star, and runs the kernel on threads."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.as_mixture import mixture_of
from starfathom.core.integrate.compiled.draws import draws_of
from starfathom.core.integrate.compiled.index import Level, arrangement
from starfathom.core.integrate.compiled.kernel import Weighed, integrate_batch
from starfathom.core.integrate.compiled.tree import log_of
from starfathom.core.integrate.layout import Batch, Index
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.sightline import dust_tables, log_sightlines, mh_means, traits_of
from starfathom.core.integrate.weights import law_moments
from starfathom.core.models.grid import Grid
from starfathom.core.prior.binaries import FINER_RATIO_EDGES, RATIO_EDGES
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.threads import cores, in_parallel
from starfathom.core.survey.selection import Factor, Phi
from starfathom.core.values.observables import (
    CLUMP_LOG_HEIGHT,
    INTERIOR,
    MOTIONS,
    PER_MAG,
    is_band,
    is_colour,
)

STARS_PER_TASK, _FEWEST_PER_TASK = 512, 100
_SIGHTLINE_STEPS = 128  # twice as many with motions, which vary faster with distance than density
# [level, high or low g]: errors in [M/H], log Teff, log g and absolute magnitude. A level of cells
# keeps to the patches' answers while these, over a star's own, add in quadrature to less than 1.
# Ages are the first to suffer. `benchmarks/accuracy.py errors` checks the limits.
_SMALLEST_ERRORS = np.array(
    [
        [[0.08, 0.009, 0.3, 0.3], [0.11, 0.009, 0.3, 0.35]],
        [[0.08, 0.001, 0.19, 0.25], [0.08, 0.004, 0.21, 0.25]],
        [[0.02, 0.0022, 0.046, 0.03], [0.01, 0.002, 0.018, 0.06]],
    ]
)
_ABSOLUTE = 3  # the absolute magnitude's place in that table
_LOW_GRAVITY = 3.3  # log g below which the second of each pair applies
_THOROUGH = 0.05  # the search's tolerance for one star's whole posterior
_MH_SD = at.FIRST_MOMENT + 2 * at.MOMENTS.index("mh") + 1
_SHARPENED = 0.8  # of the measured error in [M/H]
_RAREST_CLASS = 1e-20  # a class of companion with a smaller share of the stars is skipped
_SPECTRUM = slice(at.LOGG + 1)


@lru_cache(16)
def _phi_table(factor: Factor) -> Array:
    axis = at.PHI_START + at.PHI_STEP * np.arange(at.PHI_SIZE)
    blurs = at.PHI_STEP * 2 ** (np.arange(at.PHI_BLURS) / 2)
    chances = np.array([factor.chance(axis, blur) for blur in blurs])
    return log_of(np.where(chances > 1e-9, chances, 0))


def _class_table(shares: Array | list[int]) -> Array:
    """`Batch.companion_shares`: each class's share and its ln, the same with earlier
    classes, and the largest ln from each class on.
    """
    own, so_far = np.asarray(shares, float), np.cumsum(shares) + 1e-30
    logs = [log_of(np.where(x > _RAREST_CLASS, x, 0)) for x in (own, so_far)]
    largest = np.maximum.accumulate(logs[0][::-1])[::-1]
    return np.array([own, logs[0], so_far, logs[1], largest], np.float32)


def _summed(table: Array) -> Array:
    """Over a short last axis, along which NumPy's own sum is several times slower."""
    return sum((table[..., k] for k in range(1, table.shape[-1])), table[..., 0].copy())


def _tasks(count: int, threads: int | None) -> Iterator[slice]:
    """They shrink towards the end, so that the threads finish together."""
    start, parts = 0, 1 if threads == 1 else 2 * (threads or cores())
    while start < count:
        size = min(max((count - start) // parts, _FEWEST_PER_TASK), STARS_PER_TASK)
        yield slice(start, start := start + size)


class FastIntegrator:
    """Integrates stars that have some or all of `observables`, under one setup and selection."""

    def __init__(self, grid: Grid, setup: Setup, phi: Phi, observables: tuple[str, ...]) -> None:
        self.setup, self.phi = setup, phi
        bands = [name for name in observables if is_band(name)] or ["mbol"]
        colours = [name for name in observables if is_colour(name)]
        cut_on = [factor.model_quantity for factor in phi.apparent if factor.model_quantity]
        # To the kernel these are colours, which no dust and no companion changes.
        interior = [name for name in observables if name in INTERIOR]
        self.rows = tuple(dict.fromkeys([*at.STELLAR, *bands, *colours, *interior, *cut_on]))
        self._is_interior = np.array([name in INTERIOR for name in self.rows])
        binaries = setup.binaries.fraction > 0
        shortcuts = setup.models.shortcuts
        edges = FINER_RATIO_EDGES if "parallax" in observables or shortcuts else RATIO_EDGES
        self.arrangement = arrangement(grid, self.rows, edges if binaries else ())
        self._shares = _class_table(setup.binaries.shares(np.array(edges)) if binaries else [1])
        self._scales = np.array(setup.likelihood.scales(few=shortcuts))
        self._is_band = np.array([is_band(name) for name in self.rows])
        self._mh_step = float(np.diff(grid.mh_edges).max())
        self._steps = _SIGHTLINE_STEPS * (2 if set(MOTIONS) & set(observables) else 1)
        self._traits = traits_of(setup.prior)
        if self._traits[:, at.IS_SHARP].any():
            self._steps = 4 * _SIGHTLINE_STEPS
        # Cuts on what is measured, and sharp laws of density, tell the classes of companion apart.
        is_smooth = not phi.apparent and not self._traits.any()
        self._pools = binaries and is_smooth
        self._indexes: dict[int, Index] = {}

        self._phi_tables = np.array([_phi_table(f) for f in phi.apparent], np.float32).ravel()
        self._phi_rows = np.array(
            [self.rows.index(f.model_quantity) if f.model_quantity else -1 for f in phi.apparent],
            np.int64,
        )
        # A cut on a reddened colour is applied to whole cells, so they must be narrow in colour.
        self._coarsest = at.FINE if any(map(is_colour, cut_on)) else at.COARSE
        if self._traits[:, [at.IS_SHARP, at.GRADED_VARIANCE]].any():
            self._coarsest = at.FINE
        if self._traits[:, at.SHELL_VARIANCE].all():  # clusters alone have no use for cells
            self._coarsest = at.PATCHES

    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]:
        """Rows of results, a chunk at a time. No star's row depends on any other star."""
        chunks = map(stars.take, _tasks(len(stars), threads))
        return in_parallel(lambda chunk: self.integrate(chunk)[0], chunks, threads)

    def mixture(self, star: Stars) -> tuple[Array, Mixture]:
        """One star's row of results and its whole posterior, at full detail."""
        (row,), weighed = self.integrate(star, Level.PATCHES)
        return row, mixture_of(weighed, row[at.AV_MEAN] > 0, self._shares.shape[1] > 1)

    def draws(self, star: Stars, n: int, random: np.random.Generator) -> dict[str, Array]:
        """Random stars from one star's posterior."""
        weighed = self.integrate(star, Level.PATCHES, joint=True)[1]
        return draws_of(weighed, self.arrangement.grid, n, random)

    def integrate(
        self, stars: Stars, coarsest: int = at.COARSE, joint: bool = False
    ) -> tuple[Array, Weighed]:
        """What `integrate_batch` gives, with the evidence normalised."""

        def once(chosen: Stars, mh_widening: Array) -> tuple[Array, Weighed]:
            batch, log_constant = self.batch(chosen, coarsest)
            rows, weighed = integrate_batch(
                index_at, batch._replace(mh_widening=mh_widening), joint
            )
            rows[:, at.LOG_TOTAL] += log_constant
            return rows, weighed

        index_at = self._thorough_index if coarsest == at.PATCHES else self.index
        rows, weighed = once(stars, np.ones(len(stars)))
        widening = self._mh_widening(stars, rows[:, _MH_SD])
        if len(again := np.flatnonzero(widening > 1)):
            rows[again], weighed = once(stars.take(again), widening[again])
        return rows, weighed

    def _mh_widening(self, stars: Stars, sd: Array) -> Array:
        """For stars whose parallax has fixed [M/H] to under half a step, as an M dwarf's can.

        They feel the ripple of Gaussians a step apart, as in `star.prepare`, which knows only the
        measured errors. A law that is itself that narrow has no ripple, and must not be widened.
        """
        widening = np.ones(len(stars))
        if "parallax" in stars.values:
            measured = stars.errors.get("mh", np.full(len(stars), np.nan))
            sharpened = np.isfinite(stars.values["parallax"]) & ~(sd > _SHARPENED * measured)
            wanted = np.nan_to_num(12 * (0.5**2 - (sd / self._mh_step) ** 2))
            if (sharpened & (wanted > 1)).any() and self._has_broad_laws:
                widening[sharpened] = wanted[sharpened]
        return widening

    @cached_property
    def _has_broad_laws(self) -> bool:
        """Whether every component's [M/H] is spread over several of the grid's steps."""
        laws = (
            law_moments(self.arrangement.grid, c)[0].probability for c in self.setup.prior.active
        )
        return all(law.max() < 0.6 * law.sum() for law in laws)

    def index(self, level: int) -> Index:
        if level not in self._indexes:
            prior, cuts = self.setup.prior, self.phi.intrinsic
            self._indexes[level] = self.arrangement.index(Level(level), prior, cuts)
        return self._indexes[level]

    def _thorough_index(self, level: int) -> Index:
        """Wide errors spread a posterior over so many patches that its tails need more care."""
        return self.index(level)._replace(tolerance=_THOROUGH)

    def batch(self, stars: Stars, coarsest: int = at.COARSE) -> tuple[Batch, Array]:
        """The kernel's input, and ln of the Gaussians' normalisations, which it leaves out."""
        value = self._by_row(stars.values, len(stars))
        precision = self._by_row({name: 1 / e for name, e in stars.errors.items()}, len(stars))
        sharpness = precision.astype(float)
        regression: Array = np.zeros((0, 3, 3))
        if self.setup.likelihood.correlated:
            whitening = self.setup.likelihood.whitening(precision[:, _SPECTRUM])
            precision[:, _SPECTRUM] = np.diagonal(whitening, axis1=1, axis2=2)
            regression = -whitening / np.maximum(precision[:, _SPECTRUM, None], 1e-30)
            sharpness[:, _SPECTRUM] = np.linalg.norm(whitening, axis=1)

        weights = sharpness**2 * self._is_band
        has_bands = (total := _summed(weights)) > 0
        total[~has_bands] = 1
        magnitude = _summed(weights * value) / total
        margin = 0.5 + np.minimum(4 / np.sqrt(total), 16)
        brightest, faintest = self.arrangement.magnitude_range
        near, far = stars.parallax_moduli()
        first = np.where(has_bands, magnitude - faintest - margin, near).astype(np.float32)
        step = (np.where(has_bands, magnitude - brightest + margin, far) - first) / (
            self._steps - 1
        )

        steps = np.arange(self._steps, dtype=np.float32)
        modulus = first[:, None] + step.astype(np.float32)[:, None] * steps

        parallax = np.zeros((len(stars), 2))
        if "parallax" in stars.values:
            parallax[:, at.CENTRE], parallax[:, at.SIGMA] = (
                stars.values["parallax"],
                stars.errors["parallax"],
            )
            parallax[np.isnan(parallax)] = 0
        level = np.full((len(stars), self._scales.shape[1]), max(coarsest, self._coarsest))
        if max(coarsest, self._coarsest) < at.PATCHES:
            level = np.maximum(self._levels(value, sharpness, parallax), level)
        # A cell mixes masses and states, and keeps no scatter in these rows.
        level[precision[:, self._is_interior].any(axis=1)] = at.PATCHES
        level[~precision[:, _SPECTRUM].any(axis=1), 1:] = -1  # no errors to scale
        quick = self.setup.models.shortcuts and coarsest < at.PATCHES
        batch = Batch(
            value,
            precision,
            np.ascontiguousarray(regression, np.float32),
            self._scales,
            level.astype(np.int8),
            self._is_band,
            parallax,
            np.column_stack([(near + far) / 2, (far - near) / 8]),
            self._mh_step,
            np.ones(len(stars)),
            self._sightlines(stars, modulus),
            np.column_stack([first, 1 / step]).astype(np.float32),
            self._traits,
            mh_means(stars, self.setup.prior, modulus),
            self._phi_rows,
            self._phi_tables,
            self._shares,
            quick,
            quick and self._pools,
            dust_tables(stars, self.setup, self.phi, self.rows, weights / total[:, None], quick),
        )
        heights = np.column_stack(
            [precision, 1 / np.where(parallax[:, at.SIGMA], parallax[:, at.SIGMA], np.inf)]
        )
        heights = np.where(heights > 0, heights / np.sqrt(2 * np.pi), 1)
        log_constant = has_bands * 0.5 * np.log(2 * np.pi / total) + _summed(np.log(heights))
        if "clump" in stars.values:
            log_constant -= CLUMP_LOG_HEIGHT * np.isfinite(stars.values["clump"])
        return batch, log_constant

    def _levels(self, value: Array, sharpness: Array, parallax: Array) -> Array:
        """[star, scale]: the coarsest level whose cells each star's errors can be trusted with."""
        precision = sharpness**2
        bands = precision * self._is_band
        total = np.maximum(_summed(bands), 1e-30)
        # Colours are thermometers too, whether they are given as such or follow from bands.
        slope = self.arrangement.per_logteff
        centred = slope - self._is_band * (_summed(bands * slope) / total)[:, None]
        signal = PER_MAG * parallax[:, at.CENTRE] / np.maximum(parallax[:, at.SIGMA], 1e-30)
        squared = np.zeros((len(precision), self._scales.shape[1], 4))
        squared[..., _SPECTRUM] = (
            precision[:, None, _SPECTRUM] * self._scales[at.SCALE_PRECISION, :, None] ** 2
        )
        squared[..., at.LOGTEFF] += _summed((precision * centred**2)[:, None, at.MAGNITUDE :])
        squared[..., _ABSOLUTE] = 1 / (1 / total + 1 / np.maximum(signal, 1e-9) ** 2)[:, None]
        # The far tails of the errors need less detail.
        squared[:, self._scales[at.SCALE_PRECISION] < 0.7, _ABSOLUTE] = 0
        swollen = (value[:, at.LOGG] < _LOW_GRAVITY) & (precision[:, at.LOGG] > 0)
        limits = _SMALLEST_ERRORS.transpose(1, 0, 2)[swollen.astype(int), None]
        trusted = _summed(squared[:, :, None] * limits**2) <= 1
        return np.where(trusted.any(axis=2), trusted.argmax(axis=2), at.PATCHES)

    def _by_row(self, columns: dict[str, Array], count: int) -> Array:
        table = np.zeros((count, len(self.rows)), np.float32)
        for row, name in enumerate(self.rows):
            if name in columns:
                table[:, row] = columns[name]
        table[np.isnan(table)] = 0
        return table

    def _sightlines(self, stars: Stars, modulus: Array) -> Array:
        lines = log_sightlines(stars, self.setup, self.phi, modulus, shells=False)
        table = np.empty((len(stars), len(lines), self._steps), np.float32)
        return np.maximum(lines.transpose(1, 0, 2), -1e6, out=table, casting="same_kind")

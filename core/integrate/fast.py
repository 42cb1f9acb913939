"""The fast integrator: it picks a level of detail for each star, and runs the kernel on threads."""

from collections.abc import Iterator

import numpy as np

from starfathom.core.arrays import Array
from starfathom.core.catalogue.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.index import Level, arrangement
from starfathom.core.integrate.kernel import integrate_batch
from starfathom.core.integrate.layout import Batch
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.tree import log_of
from starfathom.core.models.grid import Grid
from starfathom.core.observables import PER_MAG, is_band, is_colour
from starfathom.core.prior.galaxy import Prior
from starfathom.core.survey.selection import Phi
from starfathom.core.threads import in_parallel

CHUNK = 256  # stars
_SIGHTLINE_STEPS = 128
# The errors in [M/H], log Teff, log g and absolute magnitude down to which each level of cells
# keeps to the patches' answers. Ages at the turn-off are the first to suffer. Fine cells are as
# narrow in [M/H] as patches are, so [M/H] never calls for patches.
_SMALLEST_ERRORS = np.array(
    [[0.09, 0.0133, 0.39, 0.25], [0.09, 0.002, 0.19, 0.35], [0, 0.0033, 0.04, 0.04]]
)
_DOUBTFUL_CHI2 = 13.0  # beyond this the likelihood is steep across a cell, so finer ones are used


class FastIntegrator:
    """Integrates stars that have some or all of `observables`, under one prior and selection."""

    def __init__(self, grid: Grid, prior: Prior, phi: Phi, observables: tuple[str, ...]) -> None:
        self.prior, self.phi = prior, phi
        bands = [name for name in observables if is_band(name)] or ["mbol"]
        colours = [name for name in observables if is_colour(name)]
        cut_on = [factor.model_quantity for factor in phi.apparent if factor.model_quantity]
        self.rows = tuple(dict.fromkeys([*at.STELLAR, *bands, *colours, *cut_on]))
        self.arrangement = arrangement(grid, self.rows)
        self._is_band = np.array([is_band(name) for name in self.rows])
        self._mh_step = float(np.diff(grid.mh_edges).max())

        axis = at.PHI_START + at.PHI_STEP * np.arange(at.PHI_SIZE)
        chances = np.array([factor.chance(axis, 0.02) for factor in phi.apparent])
        self._phi_tables = log_of(np.where(chances > 1e-9, chances, 0)).ravel()
        self._phi_rows = np.array(
            [self.rows.index(f.model_quantity) if f.model_quantity else -1 for f in phi.apparent],
            np.int64,
        )

    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]:
        """Rows of results, a chunk at a time. No star's row depends on any other star."""
        starts = range(0, len(stars), CHUNK)
        return in_parallel(lambda k: self._chunk(stars.take(slice(k, k + CHUNK))), starts, threads)

    def mixture(self, star: Stars) -> tuple[Array, Mixture]:
        """One star's row of results and its whole posterior, at full detail."""
        rows, found, origin = self._integrate(star, Level.PATCHES)
        weight = found[:, at.LOG_WEIGHT]
        # The kernel leaves weights relative to the heaviest blob's.
        entry, lane = np.nonzero(weight > 1e-7)
        blobs = found[entry, :, lane].T
        names = ("modulus", *at.STELLAR)
        return rows[0], Mixture(
            weight=blobs[at.LOG_WEIGHT].astype(float),
            component=origin[entry, 0],
            patch=origin[entry, 1] * weight.shape[1] + lane,
            mean=dict(zip(names, blobs[at.MODULUS :: 2], strict=True)),
            variance=dict(zip(names, blobs[at.VAR_MODULUS :: 2], strict=True)),
        )

    def levels(self, stars: Stars) -> Array:
        """The coarsest level whose cells each star's errors can be trusted with."""
        precision = self._precision(stars).astype(float) ** 2
        bands = precision * self._is_band
        total = np.maximum(bands.sum(axis=1), 1e-30)
        # Colours are thermometers too, whether they are given as such or follow from bands.
        slope = self.arrangement.per_logteff
        centred = slope - self._is_band * (bands @ slope / total)[:, None]
        logteff = precision[:, at.LOGTEFF] + (precision * centred**2)[:, at.MAGNITUDE :].sum(axis=1)
        magnitude = np.zeros(len(stars))
        if "parallax" in stars.values:
            signal = np.nan_to_num(stars.values["parallax"] / stars.errors["parallax"])
            magnitude = 1 / (1 / total + 1 / np.maximum(PER_MAG * signal, 1e-9) ** 2)
        sharpness = np.sqrt([precision[:, at.MH], logteff, precision[:, at.LOGG], magnitude]).T
        trusted = (sharpness[:, None] * _SMALLEST_ERRORS <= 1).all(axis=2)
        return np.where(trusted.any(axis=1), trusted.argmax(axis=1), Level.PATCHES)

    def _chunk(self, stars: Stars) -> Array:
        rows = np.empty((len(stars), at.FIRST_SHARE + len(self.prior.active)))
        first_choice = self.levels(stars)
        choice = first_choice.copy()
        for level in Level:
            chosen = np.flatnonzero(choice == level)
            if len(chosen):
                rows[chosen] = self._integrate(stars.take(chosen), level)[0]
                doubtful = (first_choice[chosen] == level) & (
                    rows[chosen, at.CHI2_MIN] > _DOUBTFUL_CHI2
                )
                choice[chosen[doubtful]] = max(level + 1, Level.FINE)
        return rows

    def _integrate(self, stars: Stars, level: Level) -> tuple[Array, Array, Array]:
        index = self.arrangement.index(level, self.prior, self.phi.intrinsic)
        batch, log_constant = self._batch(stars, level)
        rows, found, origin = integrate_batch(index, batch)
        rows[:, at.LOG_TOTAL] += log_constant
        return rows, found, origin

    def _precision(self, stars: Stars) -> Array:
        return self._by_row({name: 1 / error for name, error in stars.errors.items()}, len(stars))

    def _by_row(self, columns: dict[str, Array], count: int) -> Array:
        table = np.zeros((count, len(self.rows)), np.float32)
        for row, name in enumerate(self.rows):
            if name in columns:
                table[:, row] = columns[name]
        table[np.isnan(table)] = 0
        return table

    def _batch(self, stars: Stars, level: Level) -> tuple[Batch, Array]:
        """The kernel's input, and ln of the Gaussians' normalisations, which it leaves out."""
        value, precision = self._by_row(stars.values, len(stars)), self._precision(stars)
        weights = precision[:, self._is_band].astype(float) ** 2
        lit = weights.any(axis=1)
        total = np.where(lit, weights.sum(axis=1), 1)
        magnitude = (weights * value[:, self._is_band]).sum(axis=1) / total
        margin = 0.5 + np.minimum(4 / np.sqrt(total), 16)
        brightest, faintest = self.arrangement.magnitude_range
        near, far = stars.parallax_moduli()
        first = np.where(lit, magnitude - faintest - margin, near)
        step = (np.where(lit, magnitude - brightest + margin, far) - first) / (_SIGHTLINE_STEPS - 1)

        parallax = np.zeros((len(stars), 2))
        if "parallax" in stars.values:
            parallax = np.nan_to_num(
                np.column_stack([stars.values["parallax"], stars.errors["parallax"]])
            )
        # Gaussians a step apart add up to a ripple, which an error of under half a step would
        # feel. Widening them smooths the prior a little, and such a star does not feel that.
        mh_error = 1 / np.maximum(precision[:, at.MH].astype(float), 1e-9) / self._mh_step
        widening = np.clip(12 * (0.45**2 - mh_error**2), 1, 2.5)
        batch = Batch(
            value, precision, self._is_band, parallax,
            np.column_stack([(near + far) / 2, (far - near) / 8]),
            np.where(level < Level.FINE, 1, widening).astype(np.float32),
            self._sightlines(stars, first, step), np.column_stack([first, step]).astype(np.float32),
            self._phi_rows, self._phi_tables,
        )  # fmt: skip
        log_errors = [np.log(error * np.sqrt(2 * np.pi)) for error in stars.errors.values()]
        return batch, lit * 0.5 * np.log(2 * np.pi / total) - np.nansum(log_errors, axis=0)

    def _sightlines(self, stars: Stars, first: Array, step: Array) -> Array:
        first, step, l, b = (x.astype(np.float32)[:, None] for x in (first, step, stars.l, stars.b))
        modulus = first + step * np.arange(_SIGHTLINE_STEPS, dtype=np.float32)
        lines = self.prior.log_stars_per_magnitude(l, b, modulus)
        if self.phi.parallax_quality:
            chance = self.phi.parallax_chance(modulus, stars.parallax_error[:, None])
            lines = lines + np.where(np.isnan(chance), 0, np.log(np.maximum(chance, 1e-300)))
        return np.ascontiguousarray(np.maximum(lines, -1e6).transpose(1, 0, 2), np.float32)

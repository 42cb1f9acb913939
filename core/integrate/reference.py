"""The literal integrator: the recipe of Burnett & Binney (2010, section 2.2), in plain NumPy.

Every patch of the grid is one point, with a few distances. It is slow, and it is only as good as
its grid: it is here to be read, and for the fast integrator to be tested against.
"""

from collections.abc import Iterator

import numpy as np

from starfathom.core.arrays import Array
from starfathom.core.catalogue.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.weights import component_weights, shared_weights
from starfathom.core.models.grid import Grid
from starfathom.core.observables import distance_of, is_band
from starfathom.core.prior.galaxy import Prior
from starfathom.core.survey.selection import Phi
from starfathom.core.threads import in_parallel


class ReferenceIntegrator:
    def __init__(self, grid: Grid, prior: Prior, phi: Phi, observables: tuple[str, ...]) -> None:
        self.prior, self.phi = prior, phi
        cut_on = [factor.model_quantity for factor in phi.apparent if factor.model_quantity]
        names = {*at.STELLAR, "mbol", *observables, *cut_on} - {"parallax"}
        self.model = {name: grid[name].astype(float) for name in names}
        self.spread = {name: grid.spread(name) for name in (*at.STELLAR, "mbol")}
        # The prior, integrated over each point's cell in ([M/H], log age, mass).
        shared = shared_weights(grid, prior.imf, phi.intrinsic)
        with np.errstate(divide="ignore"):
            self.log_prior = np.log([shared * component_weights(grid, c) for c in prior.active])

    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]:
        return in_parallel(
            lambda k: self.mixture(stars.take([k]))[0][None], range(len(stars)), threads
        )

    def mixture(self, star: Stars) -> tuple[Array, Mixture]:
        """One star's row of results, and its weighted points."""
        data = {
            name: (value[0], star.errors[name][0])
            for name, value in star.values.items()
            if np.isfinite(value[0])
        }
        bands = {name: datum for name, datum in data.items() if is_band(name)}

        # What does not depend on distance, at every point. Bands count through their colours.
        chi2 = np.zeros(len(self.model["mh"]))
        for name, (value, error) in data.items():
            if name not in bands and name != "parallax":
                chi2 += ((value - self.model[name]) / error) ** 2
        precision = sum(error**-2 for _, error in bands.values())
        photometric = np.zeros_like(chi2)  # the modulus that suits the bands best
        for name, (value, error) in bands.items():
            photometric += (value - self.model[name]) / error**2 / precision
        for name, (value, error) in bands.items():
            chi2 += ((value - self.model[name] - photometric) / error) ** 2
        point = np.flatnonzero(chi2 <= max(at.WORST_CHI2, chi2.min()))
        chi2, photometric = chi2[point], photometric[point]

        # A few distances for each point, and the likelihood and prior at each.
        least, rows = np.inf, []
        centre, offsets, step = self._distances(star, photometric, precision)
        for offset in offsets:
            modulus = centre + offset
            misfit = chi2 + precision * (modulus - photometric) ** 2
            if "parallax" in data:
                value, error = data["parallax"]
                misfit += ((value - 1000 / distance_of(modulus)) / error) ** 2
            least = min(least, misfit.min())
            log_weight = self.log_prior[:, point] - misfit / 2 + self._log_phi(star, point, modulus)
            log_weight += self.prior.log_stars_per_magnitude(star.l, star.b, modulus)
            log_weight[:, misfit > at.WORST_CHI2] = -np.inf
            component, k = np.nonzero(log_weight > log_weight.max() - 25)
            rows.append((log_weight[component, k], component, point[k], modulus[k]))
        log_weight, component, patch, modulus = map(np.concatenate, zip(*rows, strict=True))

        peak = log_weight.max(initial=-np.inf)
        blur = (self.spread["mbol"][patch] / 2) ** 2 * (centre is photometric) + (step / 2) ** 2
        mixture = Mixture(
            np.exp(log_weight - peak), component, patch,
            {"modulus": modulus} | {name: self.model[name][patch] for name in at.STELLAR},
            {"modulus": blur} | {name: self.spread[name][patch] ** 2 for name in at.STELLAR},
            points=True,
        )  # fmt: skip
        row = mixture.summary(len(self.prior.active))
        row[at.CHI2_MIN] = least
        if len(patch):
            gaussians = sum(np.log(error * np.sqrt(2 * np.pi)) for _, error in data.values())
            row[at.LOG_TOTAL] = peak + np.log(mixture.weight.sum() * step) - gaussians
        return row, mixture

    def _distances(
        self, star: Stars, photometric: Array, precision: float
    ) -> tuple[Array, Array, float]:
        """Evenly spaced moduli across the narrower of the magnitudes' and the parallax's range."""
        near, far = (end[0] for end in star.parallax_moduli())
        centre, reach = photometric, min(3.75 * precision**-0.5, 16) if precision else np.inf
        count = 7 + 14 * bool(self.phi.apparent)
        if (far - near) / 2 < reach:
            centre, reach, count = np.full_like(photometric, (near + far) / 2), (far - near) / 2, 21
        offsets, step = np.linspace(-reach, reach, max(count, int(10 * reach)) | 1, retstep=True)
        return centre, offsets, float(step)

    def _log_phi(self, star: Stars, point: Array, modulus: Array) -> Array | float:
        """The part of φ that depends on distance."""
        chance: Array | float = 1.0
        for factor in self.phi.apparent:
            band = factor.model_quantity
            chance = chance * factor.chance(modulus + (self.model[band][point] if band else 0))
        if self.phi.parallax_quality and np.isfinite(star.parallax_error[0]):
            chance = chance * self.phi.parallax_chance(modulus, star.parallax_error)
        with np.errstate(divide="ignore"):
            return np.log(chance)

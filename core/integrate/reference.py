"""The literal integrator: the recipe of Burnett & Binney (2010, section 2.2), in plain NumPy.

Every patch of the grid is one point, with a few distances, for each companion and extinction.
A precise parallax resolves the patches, and twin giants lie between the slices of mass ratio. With
those, the sum is repeated over many points inside the patches and the slices.
It is slow, and it is only as good as its grid: it is here to be read, and for the fast integrator
to be tested against.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from itertools import pairwise

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.model_points import SHOWN, at_centres, crowding_for, scattered
from starfathom.core.integrate.points import WeightedPoints
from starfathom.core.integrate.sightline import LIKELY_SIGMAS, extinction_of, log_sightlines
from starfathom.core.integrate.weights import shared_weights
from starfathom.core.models import extinction
from starfathom.core.models.companions import companions
from starfathom.core.models.grid import Grid
from starfathom.core.prior.binaries import RATIO_EDGES, slices_of
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.dust import MODULI, Extinction
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.threads import in_parallel
from starfathom.core.survey.likelihood import SPECTRUM
from starfathom.core.survey.selection import Phi
from starfathom.core.values.observables import (
    CLUMP_LOG_HEIGHT,
    INTERIOR,
    PER_MAG,
    band_terms,
    distance_of,
    is_band,
)

Data = dict[str, tuple[float, float]]  # value and error, by name
_PRECISE = 0.1  # a parallax with a smaller relative error than this resolves the patches


class ReferenceIntegrator:
    scattered_points = 12_000
    most_held = 12_000_000  # weighted points

    def __init__(self, grid: Grid, setup: Setup, phi: Phi, observables: tuple[str, ...]) -> None:
        self.grid, self.setup, self.phi = grid, setup, phi
        cut_on = [factor.model_quantity for factor in phi.apparent if factor.model_quantity]
        self.photometry = list(dict.fromkeys(filter(band_terms, (*observables, *cut_on))))
        self.interior = [name for name in observables if name in INTERIOR]
        self.shared = shared_weights(grid, setup.prior.imf, phi.intrinsic)
        self.models = at_centres(grid, setup.prior, self.shared, self.photometry + self.interior)

    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]:
        return in_parallel(
            lambda k: self.mixture(stars.take([k]))[0][None], range(len(stars)), threads
        )

    def mixture(self, star: Stars, among: Array | None = None) -> tuple[Array, Mixture]:
        """One star's row of results, and its weighted points: from all patches, or `among` some."""
        row, mixture = self._sum(star, np.arange(len(self.grid)) if among is None else among)
        parallax, error = (x.get("parallax", [np.nan])[0] for x in (star.values, star.errors))
        is_resolved = error < _PRECISE * parallax or self.setup.binaries.fraction
        if not (is_resolved and len(mixture.weight)):
            return row, mixture
        better, mixture = self.sum_inside(star, crowding_for(mixture))
        better[at.CHI2_MIN] = min(better[at.CHI2_MIN], row[at.CHI2_MIN])
        return better, mixture

    def draws(self, star: Stars, n: int, random: np.random.Generator) -> dict[str, Array]:
        """Random points from one star's posterior, which do not show the grid's nodes."""
        rough = self._sum(star, np.arange(len(self.grid)))[1]
        return self.sum_inside(star, crowding_for(rough))[1].draws(n, random)

    def sum_inside(self, star: Stars, crowding: Array) -> tuple[Array, Mixture]:
        """The sum over points scattered through patches, in proportion to their `crowding`."""
        prior, count, finer = self.setup.prior, self.scattered_points, copy(self)
        finer.models = scattered(self.grid, prior, self.shared, self.models, crowding, count)
        finer.most_held = 50 * count  # their weights are alike, so thinning loses little
        return finer._sum(star, np.arange(count))

    def _sum(self, star: Stars, point: Array) -> tuple[Array, Mixture]:
        data = {
            name: (value[0], star.errors[name][0])
            for name, value in star.modelled.items()
            if np.isfinite(value[0])
        }
        misfit, log_likelihood = self._spectrum(data, point)
        for name in filter(data.__contains__, self.interior):  # νmax, Δν and the state
            miss = ((data[name][0] - self.models.value[name][point]) / data[name][1]) ** 2
            misfit, log_likelihood = misfit + miss, log_likelihood - miss / 2
        close = misfit <= max(at.WORST_CHI2, misfit.min())
        point, misfit = point[close], misfit[close]
        log_weight = self.models.log_prior.take(point, axis=1) + log_likelihood[close]

        samples, least, has_dust = WeightedPoints(self.most_held), np.inf, False
        for cluster, chosen in self._groups():
            dust = extinction_of(star, self.setup, cluster)
            if dust and not (dust.is_own[0] or self.setup.dust.scale):
                dust = None
            own = np.where(chosen[:, None], log_weight, -np.inf)
            chi2 = self._add_models(samples, star, data, point, misfit, own, dust, cluster)
            least, has_dust = min(least, chi2), has_dust or dust is not None

        log_total, found = samples.gathered()
        point = found["point"]
        patch = self.models.patch[point]
        means = {name: self.models.value[name][point] for name in SHOWN}
        variances = {name: self.models.spread[name][point] ** 2 for name in SHOWN}
        if has_dust:
            means["av"], variances["av"] = found["av"], found["av_blur"]
        mixture = Mixture(
            found["weight"],
            found["component"],
            patch,
            self.grid.in_clump[patch],
            {"modulus": found["modulus"]} | means,
            {"modulus": found["blur"]} | variances,
            points=True,
            binary=found["binary"] if self.setup.binaries.fraction else None,
        )
        row = mixture.summary(len(self.setup.prior.active))
        row[at.CHI2_MIN] = least
        row[at.LOG_TOTAL] = log_total - sum(
            np.log(e * np.sqrt(2 * np.pi)) for _, e in data.values()
        )
        if "clump" in data:
            row[at.LOG_TOTAL] -= CLUMP_LOG_HEIGHT
        return row, mixture

    def _groups(self) -> Iterator[tuple[Cluster | None, Array]]:
        """Components that share their distances and extinctions: each cluster, and the field."""
        laws = [component.density for component in self.setup.prior.active]
        is_field = np.array([not isinstance(law, Cluster) for law in laws])
        if is_field.any():
            yield None, is_field
        for number, law in enumerate(laws):
            if isinstance(law, Cluster):
                yield law, np.arange(len(laws)) == number

    def _add_models(
        self,
        samples: WeightedPoints,
        star: Stars,
        data: Data,
        point: Array,
        misfit: Array,
        log_weight: Array,
        dust: Extinction | None,
        cluster: Cluster | None,
    ) -> float:
        """Sample each companion and extinction. Gives the least χ² at any likely one."""
        typical = dust.typical if dust else np.zeros(1)
        logteff = self.models.value["logteff"][point] if dust else np.zeros(1)
        stated = self.grid.extinctions
        ratios = {
            name: extinction.ratio(name, logteff, typical, stated) for name in self.photometry
        }
        least = np.inf
        for binary, share, light in self._companions(point):
            for low, av, high in _extinctions(dust, data, stated):
                model = {name: light[name] + ratios[name] * av for name in self.photometry}
                chi2 = self._add_distances(
                    samples,
                    star,
                    data,
                    point,
                    model,
                    misfit,
                    log_weight + np.log(share),
                    dust,
                    (low, high),
                    {"av": av, "binary": float(binary)},
                    cluster,
                )
                likely = dust.limits(LIKELY_SIGMAS) if dust else (0, 0)
                if high >= likely[0] and low <= likely[1]:
                    least = min(least, chi2)
        return least

    def _spectrum(self, data: Data, point: Array) -> tuple[Array, Array]:
        """χ² and ln likelihood of the temperature, gravity and metallicity, at every point."""
        likelihood, names = self.setup.likelihood, [name for name in SPECTRUM if name in data]
        known = [SPECTRUM.index(name) for name in names]
        correlations = likelihood.correlations[np.ix_(known, known)]
        z = np.zeros((len(names), len(point)))
        for row, name in enumerate(names):
            z[row] = (data[name][0] - self.models.value[name][point]) / data[name][1]
        chi2 = (z * np.einsum("ij,jk->ik", np.linalg.inv(correlations), z)).sum(axis=0)
        volume = np.linalg.slogdet(correlations)[1] / 2
        return likelihood.misfit(chi2), likelihood.log_density(chi2, len(names)) - volume

    def _companions(self, point: Array) -> Iterator[tuple[bool, float, dict[str, Array]]]:
        """Single stars, then each slice of mass ratio: its share, and the absolute magnitudes."""
        single = {name: self.models.value[name][point] for name in self.photometry}
        edges = np.unique(np.concatenate(slices_of(RATIO_EDGES)))
        alone, *shares = self.setup.binaries.shares(edges)
        if alone > 0:
            yield False, alone, single
        for (low, high), share in zip(pairwise(edges), shares, strict=True):
            if share > 0:
                patch, ratio = self.models.patch[point], self.models.ratio_phase[point]
                ratio = low + (high - low) * ratio
                added = companions(self.grid).brightening(self.photometry, patch, ratio)
                yield True, share, {x: single[x] + added[k] for k, x in enumerate(single)}

    def _add_distances(
        self,
        samples: WeightedPoints,
        star: Stars,
        data: Data,
        point: Array,
        model: dict[str, Array],
        chi2: Array,
        log_weight: Array,
        dust: Extinction | None,
        av_range: tuple[float, float],
        labels: dict[str, float],
        cluster: Cluster | None,
    ) -> float:
        """Sample a few distances for each point. Gives the least χ² of any."""
        # What does not depend on distance. Bands count through their colours.
        bands = {name: datum for name, datum in data.items() if is_band(name)}
        precision = sum(error**-2 for _, error in bands.values())
        photometric = np.zeros_like(chi2)  # the modulus that suits the bands best
        for name, (value, error) in bands.items():
            photometric += (value - model[name]) / error**2 / precision
        colours = np.zeros_like(chi2)
        for name in filter(band_terms, data):
            value, error = data[name]
            colours += ((value - model[name] - photometric * is_band(name)) / error) ** 2
        chi2, log_weight = chi2 + colours, log_weight - colours / 2
        centre, offsets, step = self._distances(star, photometric, precision, cluster)
        blur = self.models.spread["mbol"][point] ** 2 * (centre is photometric) / 4
        if "parallax" in data:  # which narrows the spread within a patch too
            blur = np.minimum(blur, (data["parallax"][1] / max(data["parallax"][0], 1e-9)) ** 2 / 4)
        blur += step**2 / 4

        # Leave out what is hopeless, or negligible beside earlier companions and extinctions.
        kept = chi2 <= max(at.WORST_CHI2, chi2.min())
        if np.isfinite(samples.floor):
            lines = log_sightlines(star, self.setup, self.phi, MODULI[None].astype(float), False)[
                :, 0
            ]
            ceiling = np.maximum.accumulate(lines.max(axis=0))
            near, far = centre + offsets[0], centre + offsets[-1]
            bound = log_weight.max(axis=0) + np.interp(far + 0.5, MODULI, ceiling)
            bound -= precision * (photometric - np.clip(photometric, near, far)) ** 2 / 2
            if "parallax" in data:
                value, error = data["parallax"]
                nearest = np.clip(value, 1000 / distance_of(far), 1000 / distance_of(near))
                bound -= ((value - nearest) / error) ** 2 / 2
            bound += np.log(np.max(dust.between(*av_range, MODULI)) + 1e-300) if dust else 0
            kept &= bound > samples.floor
            if not kept.any():
                return np.inf
        point, chi2, log_weight, blur = (
            point[kept],
            chi2[kept],
            log_weight.compress(kept, 1),
            blur[kept],
        )
        centre, photometric = centre[kept], photometric[kept]
        model = {name: values[kept] for name, values in model.items()}

        least = np.inf
        for offset in offsets:
            modulus = centre + offset
            misfit = precision * (modulus - photometric) ** 2
            if "parallax" in data:
                value, error = data["parallax"]
                misfit += ((value - 1000 / distance_of(modulus)) / error) ** 2
            least = min(least, (chi2 + misfit).min())
            chance = step * (dust.between(*av_range, modulus) if dust else 1.0)
            for factor in self.phi.apparent:
                cut_on = factor.model_quantity
                seen = modulus if cut_on is None else model[cut_on] + modulus * is_band(cut_on)
                chance = chance * factor.chance(seen)
            with np.errstate(divide="ignore"):
                weights = log_weight - misfit / 2 + np.log(chance)
            weights += log_sightlines(star, self.setup, self.phi, modulus[None])[:, 0]
            mh, blur_mh = self.models.value["mh"][point], self.models.spread["mh"][point]
            weights += self.setup.prior.log_graded(mh, star.l, star.b, modulus, blur_mh)
            weights[:, chi2 + misfit > at.WORST_CHI2] = -np.inf
            av_blur = (av_range[1] - av_range[0]) ** 2 / 4
            samples.add(weights, point=point, modulus=modulus, blur=blur, av_blur=av_blur, **labels)
        return least

    def _distances(
        self, star: Stars, photometric: Array, precision: float, cluster: Cluster | None
    ) -> tuple[Array, Array, float]:
        """Evenly spaced moduli across the narrowest range: the bands', parallax's or cluster's."""
        near, far = (end[0] for end in star.parallax_moduli())
        centre, reach = photometric, min(3.75 * precision**-0.5, 16) if precision else np.inf
        count = 7 + (14 if self.phi.apparent else 0)
        if (far - near) / 2 < reach:
            centre, reach, count = np.full_like(photometric, (near + far) / 2), (far - near) / 2, 21
        if cluster and 4 * cluster.modulus_sigma < reach:
            centre, reach = np.full_like(photometric, cluster.modulus), 4 * cluster.modulus_sigma
            count = 21
        offsets, step = np.linspace(-reach, reach, max(count, int(10 * reach)) | 1, retstep=True)
        return centre, offsets, float(step)


def _extinctions(
    dust: Extinction | None, data: Data, stated: Mapping[str, float]
) -> list[tuple[float, float, float]]:
    """Cells of A_V, as start, middle and end, finer than both the prior and the data."""
    if dust is None:
        return [(0, 0, 0)]
    photometry = list(filter(band_terms, data))
    ratio = np.array([extinction.polynomial(x, dust.typical, stated)[0, 0] for x in photometry])
    weight = np.array([data[name][1] ** -2 for name in photometry])
    bands = weight * [is_band(name) for name in photometry]
    parallax, error = data.get("parallax", (0, 1))
    pinned = (PER_MAG * max(parallax, 0) / error) ** 2
    information = weight @ ratio**2 - (bands @ ratio) ** 2 / (bands.sum() + pinned + 1e-30)
    widest = 0.7 * max(information, 1e-9) ** -0.5
    low, high = (float(end[0]) for end in dust.limits(4.5))
    if dust.is_own[0]:
        edges = list(np.linspace(low, high, 1 + int(max(18, min((high - low) / widest, 2000)))))
    else:
        edges = [0, 1e-4 * dust.limits(0)[1][0]]
        while edges[-1] < min(high, 100):
            step = max(widest, 0.03 * edges[-1])
            edges.append(edges[-1] + min(0.35 * dust.widths.min() * edges[-1], step))
    cells = [(a, (a + b) / 2, b) for a, b in pairwise(edges)]
    return sorted(cells, key=lambda cell: abs(cell[1] - dust.typical[0]))

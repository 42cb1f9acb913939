"""What there is to show of one star, worked out from its posterior."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from starfathom.core.catalogue.measurements.parallaxes import measured_parallax
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.diagnostics import truth_of
from starfathom.core.fitting.fit import posterior
from starfathom.core.fitting.posterior import Posterior
from starfathom.core.integrate.mixture import EXPONENTIAL
from starfathom.core.models.grid import Grid, load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import PER_MAG, distance_of, modulus_of

ISOCHRONE_AGES = (1, 3, 10)  # Gyr


def on_axis(quantity: str, distance: Array) -> Array:
    """Distances as `distance`, `parallax` or `modulus`."""
    if quantity == "modulus":
        return modulus_of(distance)
    return distance if quantity == "distance" else 1000 / distance


def from_axis(quantity: str, value: Array) -> Array:
    return distance_of(value) if quantity == "modulus" else on_axis(quantity, value)


@dataclass(frozen=True)
class Marginal:
    """A pdf for plotting. Where the axis is logarithmic, so is the unit of its density."""

    value: Array
    density: Array
    parts: dict[str, Array]  # by component
    mean: float
    sd: float
    median: float
    truth: float  # NaN for a real star


def marginal_of(posterior: Posterior, quantity: str, truth: float = np.nan) -> Marginal:
    pdf = posterior.pdf(quantity, 300)
    whole, densities = pdf.to_numpy().T[0], pdf.to_numpy().T[1:]
    weight = densities[0] * np.gradient(whole)
    shown = np.ones(len(whole), bool)
    if quantity not in ("distance", "parallax", "modulus"):  # long, empty tails waste a small plot
        below = weight.cumsum() / weight.sum()
        shown = (below > 0.002) & (np.append(0, below[:-1]) < 0.999)
    value = whole[shown]
    density, *shares = densities[:, shown] * (value * np.log(10) if quantity in EXPONENTIAL else 1)
    parts = {name[2:]: share for name, share in zip(list(pdf)[2:], shares, strict=True)}
    median = np.interp(0.5, (np.cumsum(density) - density / 2) / density.sum(), value)
    if f"{quantity}_mean" in posterior.summary:
        mean, sd = posterior.summary[f"{quantity}_mean"], posterior.summary[f"{quantity}_sd"]
    else:
        mean = np.average(whole, weights=weight)
        sd = np.sqrt(np.average((whole - mean) ** 2, weights=weight))
    return Marginal(value, density, parts, mean, sd, median, truth)


def isochrones(grid: Grid, mh: float) -> dict[float, Array]:
    """The patches along isochrones of one metallicity, by age in Gyr."""
    slab = np.flatnonzero(grid.patches["mh_node"] == np.searchsorted(grid.mh_edges[1:-1], mh))
    lines: dict[float, Array] = {}
    for age in ISOCHRONE_AGES:
        age_node = np.searchsorted(grid.logage_edges, 9 + np.log10(age) + 1e-6) - 1
        patches = slab[grid.patches["age_node"][slab] == age_node]
        patches = patches[np.argsort(grid.patches["mass_low"][patches])]
        if len(patches):
            logg = grid["logg"][patches]
            # The line ends at the tip of the giant branch, which later phases would retrace.
            fallen = np.flatnonzero(logg - np.minimum.accumulate(logg) > 0.5)
            lines[age] = patches[: int(logg[: fallen[0] if len(fallen) else None].argmin()) + 1]
    return lines


@dataclass(frozen=True)
class StarView:
    record: pd.DataFrame  # the star's one row of its catalogue
    posterior: Posterior
    _marginals: dict[str, Marginal] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, record: pd.DataFrame, setup: Setup) -> "StarView":
        return cls(record, posterior(record, setup))

    @property
    def measured(self) -> Stars:
        return self.posterior._star

    @property
    def modes(self) -> pd.DataFrame:
        """Each solution's name, weight and range of distance, and its Teff and log g."""
        return self.posterior._brief_modes

    @property
    def name(self) -> str:
        return str(self.posterior.summary["id"])

    @property
    def has_dust(self) -> bool:
        return bool(self.posterior.summary.get("av_sd", 0) > 0)

    def marginal(self, quantity: str) -> Marginal:
        if quantity not in self._marginals:
            truth = truth_of(self.record, quantity)
            known = np.nan if truth is None else truth[0]
            self._marginals[quantity] = marginal_of(self.posterior, quantity, known)
        return self._marginals[quantity]

    def figures(self, quantity: str) -> tuple[float, float, float, float]:
        """Mean, σ, median and truth. Those along the line of sight need no pdf."""
        if quantity not in ("distance", "parallax", "modulus"):
            pdf = self.marginal(quantity)
            return pdf.mean, pdf.sd, pdf.median, pdf.truth
        summary, truth = self.posterior.summary, truth_of(self.record, quantity)
        median = float(on_axis(quantity, summary["distance_p50"]))
        mean, sd = summary[f"{quantity}_mean"], summary[f"{quantity}_sd"]
        return mean, sd, median, np.nan if truth is None else truth[0]

    @cached_property
    def parallax(self) -> tuple[float, float] | None:
        """The measured parallax, less its zero point, and its error; if the star has them."""
        if "parallax" not in self.record:
            return None
        pair = self.record.reindex(columns=["parallax", "parallax_err"]).iloc[0].astype(float)
        if pair.isna().any() or pair.iloc[1] <= 0:
            return None
        return measured_parallax(self.record, self.posterior.setup)[0], pair.iloc[1]

    def factors(self, quantity: str, marginal: Marginal) -> dict[str, tuple[Array, Array]]:
        """Curves along a distance-like axis, as x and y, each scaled to a peak of 1.

        `prior` is the number of stars along the line of sight: `density` × `volume`. `likelihood`
        is the rest, so their product is the posterior: it is the chance of the data for a star of
        any kind at that distance. `parallax` is the likelihood of the measured parallax.
        """
        distance = from_axis(quantity, marginal.value)
        modulus, summary = modulus_of(distance), self.posterior.summary
        l, b = np.array([[summary["l"]], [summary["b"]]])
        lines = self.posterior.setup.prior.log_stars_per_magnitude(l, b, modulus)
        prior, volume = logsumexp(lines, axis=0), 3 * PER_MAG * modulus
        logs = {
            "prior": prior,
            "volume": volume,
            "density": prior - volume,
            "likelihood": np.log(np.maximum(marginal.density, 1e-300)) - prior,
        }
        curves = {
            name: (marginal.value, np.exp(np.maximum(log - log.max(), -100)))
            for name, log in logs.items()
        }
        if self.parallax:
            # It has an axis of its own: it may be far narrower than the pdf, or lie beside it.
            value, error = self.parallax
            highest = max(value, 0) + 4 * error
            lowest = max(value - 4 * error, min(500 / distance.max(), highest / 4))
            parallax = np.geomspace(lowest, highest, 120)
            height = np.exp(-0.5 * np.minimum(((parallax - value) / error) ** 2, 200))
            curves["parallax"] = on_axis(quantity, 1000 / parallax), height / height.max()
        return curves

    def isochrones(self) -> dict[float, tuple[Array, Array]]:
        """Teff and log g along isochrones of the star's metallicity, by age in Gyr."""
        grid = load_grid(self.posterior.setup.models)
        lines = isochrones(grid, self.posterior.summary["mh_mean"])
        return {age: (10 ** grid["logteff"][x], grid["logg"][x]) for age, x in lines.items()}

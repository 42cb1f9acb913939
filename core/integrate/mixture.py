"""One star's whole posterior, as a weighted list of small Gaussian clouds."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.binning import binned
from starfathom.core.integrate.modes import (
    DEEPEST_SADDLE,
    LIGHTEST_MODE,
    find_valleys,
    scratch,
    valley,
)
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import LN10, PER_MAG
from starfathom.core.values.result_names import SIZES
from starfathom.core.values.stages import stage_shares

# Quantities that are scale × exp(rate × x), where the clouds are Gaussian in x.
EXPONENTIAL = {
    "distance": ("modulus", PER_MAG, 10.0),
    "parallax": ("modulus", -PER_MAG, 100.0),
    "teff": ("logteff", LN10, 1.0),
    "age": ("logage", LN10, 1e-9),
    **{name: (base, LN10, 1.0) for name, base in zip(SIZES, at.LOG_SIZES, strict=True)},
}
_SPAN_BINS = 2000


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each cloud is one component's stars on one patch of the grid, at about one distance."""

    weight: Array  # in any unit
    component: Array  # among the prior's active ones
    patch: Array  # in an average over families, of the cloud's own family
    clump: Array  # whether that patch is in the clump
    mean: dict[str, Array]  # modulus, and those of STELLAR and LOG_SIZES; av with dust
    variance: dict[str, Array]
    # The reference integrator samples the posterior at points. Their variances then only say
    # how far apart the points are: they smooth a pdf, and do not add to its moments.
    points: bool = False
    binary: Array | None = None  # the share of each cloud that has a companion
    divides: tuple[float, ...] | None = None  # moduli between modes, in place of its own valleys

    def where(self, chosen: Array) -> "Mixture":
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Mixture(
            self.weight[chosen],
            self.component[chosen],
            self.patch[chosen],
            self.clump[chosen],
            {name: values[chosen] for name, values in self.mean.items()},
            {name: values[chosen] for name, values in self.variance.items()},
            self.points,
            None if self.binary is None else self.binary[chosen],
        )

    @cached_property
    def _shares(self) -> Array:
        return self.weight / self.weight.sum()

    def average(self, values: Array) -> float:
        return float(np.einsum("i,i", self._shares, values))  # BLAS would wake its threads

    def values(self, name: str) -> tuple[Array, Array]:
        """The mean and variance of a quantity in each cloud."""
        if name not in EXPONENTIAL:
            return self.mean[name].astype(float), self.variance[name].astype(float)
        base, rate, scale = EXPONENTIAL[name]
        mean, variance = self.values(base)
        variance = rate**2 * variance
        mean = scale * np.exp(rate * mean + (0 if self.points else variance / 2))
        return mean, mean**2 * np.expm1(variance)

    def moments(self, name: str) -> tuple[float, float]:
        """Mean and standard deviation."""
        means, variances = self.values(name)
        mean = self.average(means)
        between, within = self.average((means - mean) ** 2), self.average(variances)
        return mean, float(np.sqrt(max(between, within) if self.points else between + within))

    def span(self, name: str, tail: float = 1e-4) -> tuple[float, float]:
        """A range of a Gaussian quantity that leaves out about `tail` at each end."""
        mean, blur = self.mean[name], 3 * self.blur(name)
        first = float(mean.min()) - blur
        step = (float(mean.max()) + blur - first) / _SPAN_BINS
        counts = np.bincount(((mean - first) / step).astype(int), self._shares)
        low, high = np.searchsorted(np.cumsum(counts), [tail, 1 - tail])
        return float(first + step * low - blur), float(first + step * (high + 1) + blur)

    def blur(self, name: str) -> float:
        """The typical σ of a cloud."""
        return max(float(np.sqrt(self.average(self.variance[name]))), 1e-5)

    def histogram(self, name: str, low: float, high: float, bins: int, groups: int = 1) -> Array:
        """[group, bin]: probability at even steps; by component if `groups` is their number."""
        group, axis = self.component * (groups > 1), (low, high, bins)
        return binned(self.mean[name], self.variance[name], self._shares, group, axis, groups)

    def _pdf(self, name: str) -> tuple[Array, Array]:
        low, high = self.span(name, 1e-6)
        bins = int(np.clip(2 * (high - low) / self.blur(name), 200, 4000))
        return np.linspace(low, high, bins), self.histogram(name, low, high, bins)[0]

    @cached_property
    def modulus_pdf(self) -> tuple[Array, Array]:
        """Even steps in modulus, and the probability at each."""
        return self._pdf("modulus")

    def percentiles(self, name: str) -> Array:
        """Those of results, for a Gaussian quantity."""
        axis, pdf = self.modulus_pdf if name == "modulus" else self._pdf(name)
        return np.interp(at.PERCENTILES, (np.cumsum(pdf) - pdf / 2) / pdf.sum(), axis)

    def stages(self) -> Array:
        """The probability of each of STAGES."""
        shares = stage_shares(self.mean["logg"], np.sqrt(self.variance["logg"]), self.clump)
        return np.einsum("ij,j", shares, self._shares)

    def draws(self, n: int, random: np.random.Generator) -> dict[str, Array]:
        """The centres of random clouds, with their `av`, `component`, `clump` and `binary`."""
        chosen = self.where(random.choice(len(self.weight), n, p=self.weight / self.weight.sum()))
        binary = random.random(n) < (0 if chosen.binary is None else chosen.binary)
        labels = {"component": chosen.component, "clump": chosen.clump, "binary": binary}
        return {"av": np.zeros(n)} | chosen.mean | labels

    def valleys(self, deepest_saddle: float, lightest_mode: float) -> tuple[float, ...]:
        """The moduli between the modes that these thresholds give."""
        axis, pdf = self.modulus_pdf
        humps = scratch(len(pdf))
        count = find_valleys(pdf.astype(np.float32), humps, deepest_saddle, lightest_mode)
        return tuple(axis[valley(humps, k)] for k in range(count))

    @cached_property
    def mode_edges(self) -> list[float]:
        """The moduli that bound the modes, from −∞ to ∞."""
        if self.divides is not None:
            return [-np.inf, *self.divides, np.inf]
        return [-np.inf, *self.valleys(DEEPEST_SADDLE, LIGHTEST_MODE), np.inf]

    def modes(self) -> list["Mixture"]:
        """The separate solutions, nearest first."""
        return [self] if len(self.mode_edges) == 2 else self._parts

    @cached_property
    def brief(self) -> "Mixture":
        """With only what tells its modes apart and names them, which is quicker to divide."""
        mean, variance = (
            {name: values[name] for name in ("modulus", "logteff", "logg")}
            for values in (self.mean, self.variance)
        )
        return replace(self, mean=mean, variance=variance, divides=tuple(self.mode_edges[1:-1]))

    @cached_property
    def _parts(self) -> list["Mixture"]:
        modulus = self.mean["modulus"]
        return [self.where((modulus >= a) & (modulus < b)) for a, b in pairwise(self.mode_edges)]

    def mode_columns(self) -> Array:
        """The part of a row of results from N_MODES to the last mode."""
        total, columns = self.weight.sum(), np.full(at.AV_MEAN - at.N_MODES, np.nan)
        parts = self.brief.modes()
        modes = [(mode.weight.sum() / total, *mode.moments("distance")) for mode in parts]
        columns[: 1 + 3 * len(modes)] = [len(modes), *np.ravel(modes)]
        return columns

    def summary(self, n_components: int) -> Array:
        """A row of results, laid out as the kernel's are, without the evidence and χ²."""
        row = np.full(at.FIRST_SHARE + n_components, np.nan)
        if not len(self.weight):
            return row
        total = self.weight.sum()
        row[at.FIRST_MOMENT : at.FIRST_PERCENTILE] = np.ravel([self.moments(q) for q in at.MOMENTS])
        row[at.FIRST_PERCENTILE : at.N_MODES] = 10 * np.exp(PER_MAG * self.percentiles("modulus"))
        row[at.N_MODES : at.AV_MEAN] = self.mode_columns()
        row[at.AV_MEAN : at.P_BINARY] = self.moments("av") if "av" in self.mean else 0
        row[at.P_BINARY] = 0 if self.binary is None else self.weight @ self.binary / total
        row[at.FIRST_SIZE : at.FIRST_AGE_PERCENTILE] = np.ravel([self.moments(q) for q in SIZES])
        row[at.FIRST_AGE_PERCENTILE : at.FIRST_MASS_PERCENTILE] = self.percentiles("logage")
        row[at.FIRST_MASS_PERCENTILE : at.FIRST_STAGE] = self.percentiles("mass")
        row[at.FIRST_STAGE : at.FIRST_SHARE] = self.stages()
        row[at.FIRST_SHARE :] = np.bincount(self.component, self.weight, n_components) / total
        return row

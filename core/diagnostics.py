"""Comparing results with the truth of pseudodata, or with measured parallaxes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import erf

from starfathom.core.arrays import Array
from starfathom.core.catalogue.numbers import as_numbers
from starfathom.core.observables import modulus_of

OUTLIER = 6.0  # σ; residuals beyond this are counted, and left out of means and dispersions


@dataclass(frozen=True)
class Comparison:
    """One quantity's estimates beside what is known of it. NaN where either is missing."""

    estimate: Array
    sd: Array
    truth: Array
    truth_error: Array  # 0 for pseudodata

    @property
    def normalised(self) -> Array:
        return (self.estimate - self.truth) / np.hypot(self.sd, self.truth_error)

    @property
    def fractional(self) -> Array:
        return self.estimate / np.where(self.truth > 0, self.truth, np.nan) - 1


@dataclass(frozen=True)
class Scatter:
    """The statistics of normalised residuals."""

    mean: float
    dispersion: float
    count: int
    outliers: int

    def __str__(self) -> str:
        return (
            f"mean {self.mean:+.2f}, dispersion {self.dispersion:.2f} "
            f"({self.count:,} stars; {self.outliers:,} more beyond {OUTLIER:g}σ)"
        )


def truth_of(catalogue: pd.DataFrame, quantity: str) -> Array | None:
    """A quantity's true values, if the catalogue is pseudodata."""
    if quantity in ("parallax", "modulus") and "true_distance" in catalogue:
        distance = as_numbers(catalogue["true_distance"])
        distance = np.where(distance > 0, distance, np.nan)
        return 1000 / distance if quantity == "parallax" else modulus_of(distance)
    return as_numbers(catalogue[f"true_{quantity}"]) if f"true_{quantity}" in catalogue else None


def against_truth(
    result: pd.DataFrame, catalogue: pd.DataFrame, quantity: str
) -> Comparison | None:
    truth = truth_of(catalogue, quantity)
    if truth is None:
        return None
    return Comparison(*_estimates(result, quantity), truth, np.zeros(len(truth)))


def against_parallax(result: pd.DataFrame, catalogue: pd.DataFrame) -> Comparison | None:
    """Negative parallaxes stay in: leaving them out would bias the comparison."""
    if not {"parallax", "parallax_err"} <= set(catalogue.columns):
        return None
    parallax, error = as_numbers(catalogue["parallax"]), as_numbers(catalogue["parallax_err"])
    return Comparison(*_estimates(result, "parallax"), parallax, np.where(error > 0, error, np.nan))


def compare(result: pd.DataFrame, catalogue: pd.DataFrame, quantity: str) -> Comparison | None:
    """Against the truth where there is one. Real stars have only their parallaxes."""
    comparison = against_truth(result, catalogue, quantity)
    if comparison is None and quantity == "parallax":
        return against_parallax(result, catalogue)
    return comparison


def scatter(residuals: Array) -> Scatter:
    residuals = residuals[np.isfinite(residuals)]
    kept = residuals[np.abs(residuals) <= OUTLIER]
    mean, dispersion = (kept.mean(), kept.std()) if len(kept) else (np.nan, np.nan)
    return Scatter(float(mean), float(dispersion), len(kept), len(residuals) - len(kept))


def coverage(residuals: Array, sigmas: Array) -> tuple[Array, Array]:
    """The share of stars that intervals of ± so many σ claim to hold, and the share they do."""
    size = np.sort(np.abs(residuals[np.isfinite(residuals)]))
    return erf(sigmas / np.sqrt(2)), np.searchsorted(size, sigmas) / max(len(size), 1)


def _estimates(result: pd.DataFrame, quantity: str) -> tuple[Array, Array]:
    return result[f"{quantity}_mean"].to_numpy(), result[f"{quantity}_sd"].to_numpy()

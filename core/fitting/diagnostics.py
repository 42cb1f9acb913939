"""Comparing results with the truth of pseudodata, or with measured parallaxes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import erf

from starfathom.core.catalogue.measurements.parallaxes import measured_parallax
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import modulus_of
from starfathom.core.values.stages import GIANT_LOGG

OUTLIER = 6.0  # σ; residuals beyond this are counted, and left out of means and dispersions
MOST_GROUPS = 6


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

    def relative(self, in_dex: bool) -> Array:
        """The fractional residuals. Of a logarithm, they are plain differences."""
        if in_dex:
            return self.estimate - self.truth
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


def against_parallax(
    result: pd.DataFrame, catalogue: pd.DataFrame, setup: Setup | None = None
) -> Comparison | None:
    """Negative parallaxes stay in: leaving them out would bias the comparison."""
    if not {"parallax", "parallax_err"} <= set(catalogue.columns):
        return None
    parallax, error = as_numbers(catalogue["parallax"]), as_numbers(catalogue["parallax_err"])
    if setup:
        parallax = measured_parallax(catalogue, setup)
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


def ambiguity(result: pd.DataFrame) -> Array:
    """How evenly a star is torn between solutions that are far apart; 0 if it has only one.

    It is the largest, over the divides between modes, of the lighter side's weight times the
    logarithm of the ratio of distances across the divide.
    """
    weights = result[[f"mode{k}_weight" for k in (1, 2, 3)]].to_numpy()
    distances = result[[f"mode{k}_distance_mean" for k in (1, 2, 3)]].to_numpy()
    nearer = np.cumsum(weights, axis=1)[:, :2]
    scores = np.minimum(nearer, 1 - nearer) * np.diff(np.log(distances), axis=1)
    return np.nan_to_num(scores).max(axis=1)


def kiel_places(result: pd.DataFrame, catalogue: pd.DataFrame) -> tuple[Array, Array]:
    """Teff and log g: as measured where they are, and otherwise as fitted."""
    teff, logg = result["teff_mean"].to_numpy(), result["logg_mean"].to_numpy()
    measured = catalogue.reindex(columns=["teff", "logteff", "logg"])
    for values in (
        10 ** np.minimum(as_numbers(measured["logteff"]), 9),
        as_numbers(measured["teff"]),
    ):
        teff = np.where(values > 0, values, teff)
    values = as_numbers(measured["logg"])
    return teff, np.where(np.isnan(values), logg, values)


def groups(result: pd.DataFrame, catalogue: pd.DataFrame, by: str) -> dict[str, Array]:
    """Masks that split a sample by `type`, `pairs`, `component`, `flag` or a column."""
    if by == "type":
        logg = truth_of(catalogue, "logg")
        logg = result["logg_mean"].to_numpy() if logg is None else logg
        return {"dwarfs and subgiants": logg >= GIANT_LOGG, "giants": logg < GIANT_LOGG}
    if by == "pairs":
        marks = catalogue.get("true_mass_ratio", catalogue.get("binary"))
        binary = np.zeros(len(catalogue), bool) if marks is None else as_numbers(marks) > 0
        return {"singles": ~binary, "binaries": binary}
    if by == "component":
        if "true_component" in catalogue:
            codes, names = pd.factorize(catalogue["true_component"], use_na_sentinel=False)
        else:
            shares = result.filter(regex="^p_(?!binary$)")
            codes, names = shares.fillna(0).to_numpy().argmax(axis=1), shares.columns.str[2:]
        return dict(sorted((str(names[code]), codes == code) for code in np.unique(codes)))
    if by == "flag":
        labels = np.where(result["flag"] == "", "clean", "flagged")
    else:
        labels = (f"{by} = " + catalogue[by].astype("string").fillna("none")).to_numpy(dtype=str)
    return {str(label): labels == label for label in np.unique(labels)}


def flag_columns(catalogue: pd.DataFrame) -> list[str]:
    """The columns with few enough values to split a sample by."""
    candidates = [
        name for name in catalogue if not name.endswith("_err") and name != "true_component"
    ]
    few = [name for name in candidates if catalogue[name].head(200).nunique() <= MOST_GROUPS]
    return [name for name in few if 2 <= catalogue[name].nunique(dropna=False) <= MOST_GROUPS]

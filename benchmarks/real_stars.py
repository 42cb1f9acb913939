"""Parallax residuals of real stars under `plain` and `field`, and the choice of field's defaults.

python benchmarks/real_stars.py [--data FOLDER] [--choose] [--most N]

Each sample is split at random. Defaults are chosen on one half, and results are of the other.
FOLDER (default: $STARFATHOM_TEST_DATA) holds the samples that are not bundled.
"""

import argparse
import os
import time
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from starfathom import Setup, fit, read_catalogue
from starfathom.core.fitting.diagnostics import against_parallax, scatter
from starfathom.core.setup import changed
from starfathom.core.tuning.targets import held_back

FILES = {
    "GCS": "stars/gcs.csv",
    "Kepler": str(files("starfathom.assets") / "stars" / "kepler_tgas.csv"),
    "SWEET-Cat": "catalogues/sweetcat.csv",
    "Gaia benchmark": "catalogues/gaia_benchmark_v3.fits",
}
BENCHMARK_MH_ERROR = 0.05  # that file has none
FEWEST = 20  # stars that statistics are given for
WILD = 0.01  # the share of parallaxes that the score lets be anywhere
FLOORS = {
    "Teff": ["teff"],
    "log g": ["logg"],
    "[M/H]": ["mh"],
    "Gaia and Hp": ["G", "BP", "RP", "Hp"],
    "B, V and 2MASS": ["B", "V", "J", "H", "K"],
}
FIELD = Setup.load("field")


def halves(folder: Path, chosen_on: bool, most: int | None) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, file in FILES.items():
        if not (folder / file).exists():
            print(f"{name} is left out: there is no {folder / file}.")
            continue
        stars = read_catalogue(folder / file)
        if "mh_err" not in stars:
            stars["mh_err"] = BENCHMARK_MH_ERROR
        stars = stars[stars["parallax_err"] > 0]
        stars = stars[held_back(len(stars), 0.5) != chosen_on]
        yield name, stars.sample(min(most or len(stars), len(stars)), random_state=0)


def robust_scatter(result: pd.DataFrame, stars: pd.DataFrame) -> float:
    """1.48 × the median absolute deviation of (fitted − measured parallax) / fitted parallax."""
    miss = (1 - stars["parallax"] / result["parallax_mean"]).dropna()
    return 1.4826 * (miss - miss.median()).abs().median()


def score(result: pd.DataFrame, stars: pd.DataFrame) -> np.ndarray:
    """ln of the probability that each fit gives to the measured parallax.

    The sample's median residual is taken out first, so that no choice gains by absorbing a zero
    point. A star with no fit counts as a wild one.
    """
    residuals = against_parallax(result, stars).normalised
    sd = np.hypot(result["parallax_sd"], stars["parallax_err"]).to_numpy()
    density = np.nan_to_num(norm.pdf(residuals - np.nanmedian(residuals)) / sd)
    anywhere = 1 / (stars["parallax"].abs() + stars["parallax_err"]).to_numpy()
    return np.log((1 - WILD) * density + WILD * anywhere)


def with_floors(setup: Setup, names: list[str], factor: float) -> Setup:
    paths = [f"errors.{name}.floor" for name in names]
    return changed(setup, {path: factor * setup.get(path) for path in paths})


def alternatives() -> dict[str, Setup]:
    """`field`, and each of its choices made otherwise."""
    found = {"field": FIELD}
    for title, names in FLOORS.items():
        for factor in (0.5, 2):
            found[f"{title} floor × {factor:g}"] = with_floors(FIELD, names, factor)
    for fraction in (0, 0.15, 0.4):
        found[f"binary fraction {fraction:g}"] = FIELD.set("binaries.fraction", fraction)
    for also in ([], ["parsec"], ["basti"], ["dartmouth"], ["parsec", "basti", "dartmouth"]):
        found[" + ".join(["mist", *also])] = FIELD.set("models.also", also)
    return {name: setup for name, setup in found.items() if setup != FIELD or name == "field"}


def choose(folder: Path, most: int | None, setups: dict[str, Setup]) -> None:
    """Print each setup's gain in score over the first, and its cost on the Kepler stars."""
    gains, variances, cost = {}, {}, {}
    for sample, stars in halves(folder, True, most):
        scores = {}
        for name, setup in setups.items():
            if sample == "Kepler":
                fit(stars, setup)  # so that only the fitting is timed
            start = time.process_time()
            scores[name] = score(fit(stars, setup), stars)
            if sample == "Kepler":
                cost[name] = time.process_time() - start
        table = pd.DataFrame(scores)
        table = table.sub(table.iloc[:, 0], axis="index")
        gains[sample], variances[sample] = table.mean(), table.var() / len(table)
    gain, error = pd.DataFrame(gains), pd.DataFrame(variances).sum(axis=1) ** 0.5 / len(gains)
    print(f"| Gain in ln probability a star | {' | '.join(gains)} | Mean | Time |")
    print("|---" * (len(gains) + 3) + "|")
    for name, row in gain.iloc[1:].iterrows():
        each = " | ".join(f"{value:+.3f}" for value in row)
        slower = cost[name] / next(iter(cost.values()))
        print(f"| {name} | {each} | {row.mean():+.3f} ± {error[name]:.3f} | × {slower:.1f} |")


def report(folder: Path, most: int | None) -> None:
    print("| Stars | Setup | Fitted | Mean | Dispersion | Beyond 6σ | Robust scatter |")
    print("|---" * 7 + "|")
    for sample, stars in halves(folder, False, most):
        compare(sample, stars, None)
        if sample == "Gaia benchmark":  # `plain` cannot fit several millimagnitude bands at once
            compare(f"{sample}, G alone", stars, ["teff", "logg", "mh", "G"])


def compare(sample: str, stars: pd.DataFrame, use: list[str] | None) -> None:
    results = {name: fit(stars, Setup.load(name).set("use", use)) for name in ("plain", "field")}
    fitted = {name: result["parallax_mean"].notna() for name, result in results.items()}
    # Scatter is of the stars that both fit, so that neither gains by dropping the hard ones.
    both = fitted["plain"] & fitted["field"]
    for name, result in results.items():
        count, cells = fitted[name].sum(), "– | – | – | –"
        if count >= FEWEST:
            found = scatter(against_parallax(result, stars).normalised)
            shared = both if both.sum() >= FEWEST else fitted[name]
            cells = (
                f"{found.mean:+.2f} | {found.dispersion:.2f} | {found.outliers / count:.1%} "
                f"| {robust_scatter(result[shared], stars[shared]):.1%}"
            )
        print(f"| {sample} | `{name}` | {count:,} of {len(stars):,} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("STARFATHOM_TEST_DATA", "."))
    parser.add_argument("--choose", action="store_true", help="score other defaults for field")
    parser.add_argument("--most", type=int, help="stars from each sample")
    options = parser.parse_args()
    if options.choose:
        choose(options.data, options.most, alternatives())
    else:
        report(options.data, options.most)

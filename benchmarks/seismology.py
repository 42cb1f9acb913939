"""Kepler's oscillating stars under `field`: masses against APOKASC-3's, and parallaxes.

python benchmarks/seismology.py [--data FOLDER]
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from starfathom import Setup, fit, read_catalogue
from starfathom.core.fitting.diagnostics import against_parallax, scatter
from starfathom.core.tuning.targets import held_back

FIELD = Setup.load("field")
SETUPS = {
    "`field`": FIELD,
    "without griz": FIELD.set("also_use", ["numax", "dnu", "clump"]),
    "without the state": FIELD.set("also_use", ["g", "r", "i", "z", "numax", "dnu"]),
    "not anchored": FIELD.set("models.seismology.anchored", False),
    "not corrected": FIELD.set("models.seismology.corrected", False),
}
# µHz. The file calls its dwarfs "not clump" too, and no clump star has a νmax above the second.
HIGHEST_OF_A_GIANT, HIGHEST_IN_THE_CLUMP = 300, 130


def kepler_stars(folder: Path) -> pd.DataFrame:
    """With `want_mass` and `want_state` for those that APOKASC-3 has."""
    stars = read_catalogue(folder / "surveys" / "kepler_seismic.csv")
    known = pd.read_csv(folder / "surveys" / "apokasc3_giants.csv", index_col="id")
    known = known.reindex(stars["id"].str.removeprefix("KIC ").astype(int))
    return stars.assign(**{name: known[name].to_numpy() for name in ("want_mass", "want_state")})


def offset_and_scatter(ratios: pd.Series) -> tuple[float, float]:
    """The median less 1, and 1.48 × the median absolute deviation of the logarithm."""
    logs = np.log(ratios.dropna())
    return np.expm1(logs.median()), 1.4826 * (logs - logs.median()).abs().median()


def branch_against_clump(stars: pd.DataFrame, result: pd.DataFrame) -> tuple[float, float]:
    """How much too far the giant branch is beside the clump, by their parallaxes, with its error.

    The two lie at about the same distances, so the parallaxes' own zero point nearly cancels.
    """
    not_clump = (stars["clump"] == 0) | (stars["numax"] > HIGHEST_IN_THE_CLUMP)
    sd = np.hypot(stars["parallax_err"], result["parallax_sd"])
    fitted, measured = result["parallax_mean"] / sd, stars["parallax"] / sd
    slopes, variance = [], 0.0
    for group in (not_clump & (stars["numax"] < HIGHEST_OF_A_GIANT), stars["clump"] == 1):
        kept = group & ((fitted - measured).abs() < 4)
        weight = (fitted[kept] ** 2).sum()
        slopes.append((fitted * measured)[kept].sum() / weight)
        variance += 1 / weight
    return slopes[0] / slopes[1] - 1, variance**0.5


def main(folder: Path) -> None:
    stars = kepler_stars(folder)
    unseen = held_back(len(stars), 0.5)
    print("| Setup | All | Giant branch | Clump | Parallax residuals | Branch against clump |")
    print("|---" * 6 + "|")
    for title, setup in SETUPS.items():
        result = fit(stars, setup)
        ratios = result["present_mass_mean"] / stars["want_mass"]
        groups = (ratios, *(ratios[stars["want_state"] == state] for state in ("RGB", "RC")))
        masses = " | ".join("{:+.1%}, {:.1%}".format(*offset_and_scatter(x)) for x in groups)
        check = scatter(against_parallax(result, stars, setup).normalised[unseen])
        gap = "{:+.1%} ± {:.1%}".format(*branch_against_clump(stars, result))
        print(f"| {title} | {masses} | {check.mean:+.2f}, {check.dispersion:.2f} | {gap} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("STARFATHOM_TEST_DATA", "."))
    main(parser.parse_args().data)

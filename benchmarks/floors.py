"""The floors of the later bands and of the oscillations that real stars call for.

python benchmarks/floors.py [--data FOLDER] [--most N]

A floor is scored by the probability of each star's measurement, given its spectrum and its earlier
bands: the ratio of two evidences. No parallax and no reference mass is used. The stars are the half
of each sample that `real_stars.py` chooses on.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from starfathom import Setup, fit, read_catalogue
from starfathom.core.catalogue.measurements.observations import used_columns
from starfathom.core.setup import changed, with_fallback
from starfathom.core.tuning.targets import held_back

FIELD = Setup.load("field")
WILD = 0.01  # the share of measurements that may be anywhere within a magnitude or a dex
LADDERS = {
    "floor": (0.01, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.2),
    "cool_floor": (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5),
    "relative_floor": (0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05),
}
SEISMIC, MANN = "surveys/kepler_seismic.csv", "catalogues/cds_mann2015/stars.dat"
EXOCAT = "catalogues/exocat.vot"
# The observables, their parameter, the stars, and what else is fitted. Alone, one of griz would
# hide its misfit in the temperature and the dust, so the four share a trial.
TRIALS = (
    ("g r i z", "floor", SEISMIC, ("numax", "dnu")),
    ("g r i z", "cool_floor", MANN, ()),
    ("W1", "floor", EXOCAT, ()),
    ("W2", "floor", EXOCAT, ()),
    ("Kp", "floor", "catalogues/kepler_koi.tbl", ()),
    ("numax", "relative_floor", SEISMIC, ("dnu", "clump")),
    ("dnu", "relative_floor", SEISMIC, ("numax", "clump")),
)
# For the files that give none.
ERRORS = {"teff": 100, "logg": 0.1, "mh": 0.1, "Kp": 0.02}
_FEW = 100  # a smaller sample is not halved


def scores(
    stars: pd.DataFrame, names: list[str], parameter: str, beside: tuple[str, ...]
) -> pd.Series:
    """Σ ln p(measurement | the star's other data) for each floor, less the best."""
    setup = FIELD
    for observable, error in ERRORS.items():
        setup = with_fallback(setup, observable, error)
    given = [*used_columns(stars, setup.replace(also_use=())), *beside]
    without = fit(stars, setup.set("use", given))
    sound = ~without["flag"].str.contains("poor_fit|no_")
    found = {}
    for floor in LADDERS[parameter]:
        floors = {f"errors.{name}.{parameter}": floor for name in names}
        trial = changed(setup, {"use": [*given, *names], **floors})
        density = np.exp(fit(stars, trial)["log_evidence"] - without["log_evidence"]).fillna(0)
        found[floor] = np.log((1 - WILD) * density[sound] + WILD).sum()
    return pd.Series(found) - max(found.values())


def main(folder: Path, most: int) -> None:
    print("| Observable | Parameter | Stars | Best | Within 2 in ln p | In `field` |")
    print("|---" * 6 + "|")
    for title, parameter, file, beside in TRIALS:
        names = title.split()
        stars = read_catalogue(folder / file).dropna(subset=names)
        if (limit := FIELD.get(f"errors.{names[0]}.saturation")) is not None:
            stars = stars[stars[["K", *names]].min(axis=1) >= limit]
        if len(stars) > _FEW:
            stars = stars[~held_back(len(stars), 0.5)]
        stars = stars.sample(min(most, len(stars)), random_state=0)
        score = scores(stars, names, parameter, beside)
        close = score.index[score > -2]
        chosen = FIELD.get(f"errors.{names[0]}.{parameter}")
        print(
            f"| {title} | {parameter} | {len(stars)} of {Path(file).name} | {score.idxmax():g} "
            f"| {close.min():g} to {close.max():g} | {chosen:g} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("STARFATHOM_TEST_DATA", "."))
    parser.add_argument("--most", type=int, default=500, help="stars from each sample")
    options = parser.parse_args()
    main(options.data, options.most)

"""Draws from a posterior, as a table in the units of results."""

import numpy as np
import pandas as pd

from starfathom.core.integrate.mixture import EXPONENTIAL
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.result_names import GALACTIC, SIZES
from starfathom.core.values.stages import stage_of

_NUMBERS = (
    "distance",
    "parallax",
    "modulus",
    "mh",
    "logage",
    "age",
    "mass",
    "logg",
    "teff",
    *SIZES,
)


def draw_table(draws: dict[str, Array], summary: pd.Series, setup: Setup) -> pd.DataFrame:
    """`draws` are an integrator's, for the star whose row of results is `summary`."""
    columns = {}
    for name in _NUMBERS:
        if name in EXPONENTIAL:
            base, rate, scale = EXPONENTIAL[name]
            columns[name] = scale * np.exp(rate * draws[base].astype(float))
        else:
            columns[name] = draws[name].astype(float)
    if "av_mean" in summary:
        columns["av"] = draws["av"]
    place = setup.prior.sun.galactocentric(summary["l"], summary["b"], columns["distance"])
    columns |= dict(zip(GALACTIC, place, strict=True))
    columns["stage"] = stage_of(draws["logg"], draws["clump"])
    columns["component"] = np.array([c.name for c in setup.prior.active])[draws["component"]]
    if setup.binaries.fraction:
        columns["binary"] = draws["binary"]
    return pd.DataFrame(columns)

"""A catalogue's parallaxes, less their zero point. The table itself is never changed."""

import numpy as np
import pandas as pd

from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.survey.gaia import gaia_zero_point
from starfathom.core.values.observables import ASTROMETRY

_NEEDED = ("G", *ASTROMETRY)


def measured_parallax(table: pd.DataFrame, setup: Setup) -> Array:
    """In mas, as a fit and every check of one must see it.

    A star loses Gaia's zero point where it has one, and otherwise the setup's constant: never both.
    """
    own = _own_zero_points(table, setup) + setup.gaia.residual
    constant = errors_of(setup, "parallax").zero_point
    return as_numbers(table["parallax"]) - np.where(np.isnan(own), constant, own)


def parallax_flags(table: pd.DataFrame, setup: Setup) -> dict[str, Array]:
    flags = {}
    if setup.gaia.largest_ruwe is not None and "ruwe" in table:
        flags["high_ruwe"] = as_numbers(table["ruwe"]) > setup.gaia.largest_ruwe
    if _is_corrected(table, setup):
        has_parallax = np.isfinite(as_numbers(table["parallax"]))
        flags["no_zero_point"] = has_parallax & np.isnan(_own_zero_points(table, setup))
    return flags


def about_the_parallaxes(table: pd.DataFrame, setup: Setup) -> list[str]:
    if _is_corrected(table, setup):
        notes = [
            "Gaia DR3's zero point is taken off each parallax. If that has been done already, say "
            "--set gaia.zero_point=false."
        ]
        if errors_of(setup, "parallax").zero_point:
            notes.append("errors.parallax.zero_point acts only on the stars that lack Gaia's.")
        return notes
    meant = {"nu_eff_used_in_astrometry", "astrometric_params_solved"} & set(table)
    if setup.gaia.zero_point and "parallax" in table and meant:
        lacking = ", ".join(name for name in _NEEDED if name not in table)
        return [f"Gaia's zero point is not taken off the parallaxes: it also needs {lacking}."]
    return []


def _is_corrected(table: pd.DataFrame, setup: Setup) -> bool:
    return setup.gaia.zero_point and all(name in table for name in ("parallax", *_NEEDED))


def _own_zero_points(table: pd.DataFrame, setup: Setup) -> Array:
    if not _is_corrected(table, setup):
        return np.full(len(table), np.nan)
    return gaia_zero_point(*(as_numbers(table[name]) for name in _NEEDED))

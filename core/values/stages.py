"""The stages of a star's life, as every result, label and lesson means them."""

import numpy as np
from scipy.special import ndtr

from starfathom.core.support.arrays import Array

STAGES = ("dwarf", "subgiant", "giant", "clump")
# A giant has log g below the second, as in Burnett & Binney (2010), and a subgiant lies between.
# A clump star burns helium in its core, and counts as that alone.
DWARF_LOGG, GIANT_LOGG = 4.0, 3.5
_WORTH_NAMING = 0.2  # of a solution's giant-branch and clump stars


def stage_shares(logg: Array, sd: Array, clump: Array) -> Array:
    """[stage, cloud], for clouds that are Gaussian in log g, and of which a share is `clump`."""
    sd = np.maximum(sd, 1e-9)
    giant, dwarf = ndtr((GIANT_LOGG - logg) / sd), ndtr((logg - DWARF_LOGG) / sd)
    others = np.array([dwarf, np.maximum(1 - dwarf - giant, 0), giant]) * (1 - clump)
    return np.vstack([others, clump])


def stage_of(logg: Array, clump: Array) -> Array:
    """The name of each star's stage."""
    by_gravity = (logg < DWARF_LOGG).astype(int) + (logg < GIANT_LOGG)
    return np.array(STAGES)[np.where(clump, STAGES.index("clump"), by_gravity)]


def stage_name(shares: Array) -> str:
    """What to call a solution that has these shares of the stages."""
    dwarf, subgiant, giant, clump = shares
    if giant + clump < max(dwarf, subgiant):
        return "dwarf" if dwarf > subgiant else "subgiant"
    if min(giant, clump) >= _WORTH_NAMING * (giant + clump):
        return "giant or clump"
    return "giant" if giant > clump else "clump"

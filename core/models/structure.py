"""A model star's luminosity, radius and present mass, which its atmosphere and light imply."""

import numpy as np

from starfathom.core.models.bolometric import SUN_MBOL
from starfathom.core.support.arrays import Array

SUN_LOGTEFF, SUN_LOGG = float(np.log10(5772)), 4.438
# Each is log₁₀ in solar units: so many times log Teff, log g and M_bol, each less the Sun's.
STRUCTURE = {
    "loglum": (0.0, 0.0, -0.4),
    "logradius": (-2.0, 0.0, -0.2),
    "logmass": (-4.0, 1.0, -0.4),  # the present mass; the grid's `mass` is the initial one
}


def structure_terms(name: str, logteff: Array, logg: Array, mbol: Array) -> Array:
    """One of STRUCTURE. It and the three others are [4, patch]: a mean, and three changes."""
    sun = np.zeros((3, 4, 1), np.float32)
    sun[:, 0, 0] = SUN_LOGTEFF, SUN_LOGG, SUN_MBOL
    by_logteff, by_logg, by_mbol = STRUCTURE[name]
    return by_logteff * (logteff - sun[0]) + by_logg * (logg - sun[1]) + by_mbol * (mbol - sun[2])

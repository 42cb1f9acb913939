"""Which stars of an isochrone burn helium in their cores: the clump and the horizontal branch.

It is read from the isochrone's shape, since few tables have a phase column that can be trusted.
"""

import numpy as np

from starfathom.core.models.isochrones import LOG_MASS, LOGTEFF, MBOL
from starfathom.core.support.arrays import Array

_LEAST_FADING = 0.35  # mag; the bump on the giant branch is mostly a smaller step back than this
_LEAST_QUIET_SPAN = 0.025  # in ln(initial mass)
_SHARE_OF_LIFE = 0.91  # of the time from ignition to the end of the early AGB
_CLUMP_DEPTH = 0.6  # mag; for an isochrone that ends before the AGB


def burns_helium(isochrone: Array) -> Array:
    """For each row: whether it lies between helium's ignition and its exhaustion in the core."""
    burning = np.zeros(len(isochrone), bool)
    logteff, mbol = isochrone[:, LOGTEFF], isochrone[:, MBOL]
    # Ignition ends the climb of the giant branch: the star fades, and grows hotter.
    giant = (mbol < 0) & (logteff < 3.75)
    brightest = np.minimum.accumulate(np.where(giant, mbol, np.inf))
    peak = np.maximum.accumulate(np.where(mbol == brightest, np.arange(len(mbol)), 0))
    fading = np.where(logteff > logteff[peak], mbol - brightest, -np.inf)
    faintest = int(fading.argmax())
    if fading[faintest] < _LEAST_FADING:
        return burning
    # Among evolved stars, a step in initial mass is in proportion to a step in time.
    after = slice(peak[faintest] + 1, None)
    elapsed = isochrone[after, LOG_MASS] - isochrone[peak[faintest], LOG_MASS]
    # A star that ignites faint burns for a good part of its life. Anything briefer is a deep bump.
    if mbol[peak[faintest]] > -1.5 and elapsed[-1] < _LEAST_QUIET_SPAN:
        return burning
    burning[after] = elapsed <= _SHARE_OF_LIFE * elapsed[-1]
    burning[after] |= mbol[after] > mbol[faintest] - _CLUMP_DEPTH
    return burning

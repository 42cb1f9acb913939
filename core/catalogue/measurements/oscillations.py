"""What a catalogue says of its stars' oscillations and of their evolutionary state."""

from collections.abc import Mapping

import numpy as np

from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array

# A log g from a spectrum differs from the seismic one by several times this, in the median.
_SAME_LOGG = 0.015
_FINER_THAN_A_SPECTRUM = 0.03  # an error in log g
_ENOUGH_STARS = 8  # to tell by their agreement alone


def clump_states(values: Array) -> Array:
    """1 or 0. Anything else is unknown."""
    return np.where((values == 0) | (values == 1), values, np.nan)


def about_the_gravity(measured: Mapping[str, Array], logg_error: Array, setup: Setup) -> list[str]:
    """A warning, if log g was worked out from νmax, and so says nothing more."""
    if not {"logg", "lognumax", "logteff"} <= set(measured):
        return []
    implied = setup.models.seismology.log_numax(measured["logteff"], measured["logg"])
    gap = np.abs(implied - measured["lognumax"])
    known = np.isfinite(gap)
    if not known.any() or np.median(gap[known]) > _SAME_LOGG:
        return []
    if known.sum() < _ENOUGH_STARS and not (logg_error[known] < _FINER_THAN_A_SPECTRUM).all():
        return []
    return [
        "Warning: logg agrees with numax so closely that it seems to come from it, and to fit "
        "both counts one measurement twice. Leave it out with --column logg=none."
    ]

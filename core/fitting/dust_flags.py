"""The stars whose results hang on a guess about the dust in front of them."""

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.models import extinction
from starfathom.core.prior.dust import NEAR_PLANE
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import band_terms

_NOTICEABLE, _HEAVY = 0.1, 0.4  # mag of dimming: 5% and 20% in distance
_OPTICAL = 0.45  # A/A_V
_SUN = np.array([3.76])  # the log Teff at which each band's A/A_V is taken
_TELLING_PARALLAX = 5.0  # parallax / error


def dust_flags(stars: Stars, setup: Setup, av: Array, is_guessed: Array) -> dict[str, Array]:
    """`is_guessed` marks the stars whose A_V comes from the built-in map."""
    ratio, count = np.zeros(len(stars)), np.zeros(len(stars), int)  # the largest A/A_V in use
    for name in filter(band_terms, stars.values):
        has = np.isfinite(stars.values[name])
        own = (
            extinction.ratio(band, _SUN, np.ones(1), setup.models.extinctions)[0]
            for band in band_terms(name)
        )
        ratio, count = np.maximum(ratio, has * max(own)), count + has
    dimming = np.where(is_guessed, ratio * av, 0)
    # With one band, no colour can show the dust, and only a parallax can save the distance.
    is_blind = (count == 1) & (ratio > _OPTICAL)
    if "parallax" in stars.values:
        is_blind &= ~(stars.values["parallax"] > _TELLING_PARALLAX * stars.errors["parallax"])
    return {
        "near_plane": (np.abs(stars.b) < NEAR_PLANE) & (dimming > _NOTICEABLE),
        "heavy_dust": is_blind & (dimming > _HEAVY),
        "outside_dust_map": is_guessed & (setup.dust.map is not None),
    }

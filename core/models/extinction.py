"""How much of the extinction A_V each band and colour suffers."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from starfathom import assets
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import OTHER_BANDS, band_terms

DUST_TABLE = Path(assets.__file__).parent / "tables" / "dust.npz"
COOLEST, PIVOT, HOTTEST = 3.47, 3.76, 4.2  # log Teff; the ratio is level beyond the ends
THICKEST = 6.0  # A_V at which the bolometric tables end


@cache
def tables() -> dict[str, Array]:
    with np.load(DUST_TABLE) as archive:
        return dict(archive)


def polynomial(name: str, av: Array, stated: Mapping[str, float] | None = None) -> Array:
    """[..., 4]: A/A_V behind `av` magnitudes of dust, in rising powers of log Teff − PIVOT.

    A wide band loses its blue side first, so its ratio falls in cool stars and in thick dust.
    A band in `stated`, which is a `Models.extinctions`, has that ratio in every star.
    """
    terms = np.zeros((2, 4))
    for band, multiple in band_terms(name).items():
        if stated and band in stated:
            terms[0, 0] += multiple * stated[band]
        elif band in tables():
            terms += multiple * tables()[band]
        else:
            terms[0, 0] += multiple * OTHER_BANDS[band]
    return terms[0] + np.clip(av, 0, THICKEST)[..., None] * terms[1]


def ratio(name: str, logteff: Array, av: Array, stated: Mapping[str, float] | None = None) -> Array:
    """A/A_V of a band or colour; 0 for anything else."""
    c0, c1, c2, c3 = np.moveaxis(polynomial(name, av, stated), -1, 0)
    x = np.clip(logteff, COOLEST, HOTTEST) - PIVOT
    return c0 + x * (c1 + x * (c2 + x * c3))

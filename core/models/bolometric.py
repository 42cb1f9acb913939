"""Bolometric corrections: from a star's atmosphere to its magnitude in each band."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from starfathom import assets
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import STROMGREN

SUN_MBOL = 4.74
TABLE = Path(assets.__file__).parent / "tables" / "bolometric.npz"
STROMGREN_TABLE = TABLE.with_name("stromgren.npz")  # each filter's magnitude less y's


def correction(band: str, mh: Array, logteff: Array, logg: Array) -> Array:
    """M_bol − M_band, linear between the table's nodes and level beyond its ends."""
    if band not in STROMGREN:
        return _look_up(TABLE, band, mh, logteff, logg)
    # Strömgren y is calibrated to equal V.
    colour = _look_up(STROMGREN_TABLE, band, mh, logteff, logg)
    return _look_up(TABLE, "V", mh, logteff, logg) - colour


@cache
def _table(path: Path, band: str) -> dict[str, Array]:
    with np.load(path) as archive:
        return {name: archive[name] for name in (band, "mh", "logteff", "logg")}


def _look_up(path: Path, band: str, mh: Array, logteff: Array, logg: Array) -> Array:
    table = _table(path, band)
    where = [
        np.interp(values, table[axis], np.arange(len(table[axis])))
        for axis, values in (("mh", mh), ("logteff", logteff), ("logg", logg))
    ]
    return map_coordinates(table[band], where, order=1, mode="nearest")

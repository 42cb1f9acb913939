"""Bolometric corrections: from a star's atmosphere to its magnitude in each band."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from starfathom import assets
from starfathom.core.arrays import Array

SUN_MBOL = 4.74
TABLE = Path(assets.__file__).parent / "tables" / "bolometric.npz"


@cache
def _table() -> dict[str, Array]:
    with np.load(TABLE) as archive:
        return dict(archive)


def correction(band: str, mh: Array, logteff: Array, logg: Array) -> Array:
    """M_bol − M_band, linear between the table's nodes and level beyond its ends."""
    table = _table()
    where = [
        np.interp(values, table[axis], np.arange(len(table[axis])))
        for axis, values in (("mh", mh), ("logteff", logteff), ("logg", logg))
    ]
    return map_coordinates(table[band], where, order=1, mode="nearest")

"""Numbers from the cells of a table."""

import numpy as np
import pandas as pd

from starfathom.core.arrays import Array

# What catalogues write where they have no value.
SENTINELS = (
    -99.0,
    -99.9,
    -99.99,
    -99.999,
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -9999.99,
    99.99,
    99.999,
)
_LARGEST = 1e7  # no observable comes near this, and the kernels' single precision must not overflow


def as_numbers(column: pd.Series, sentinels: bool = True) -> Array:
    """Floats, with NaN for whatever is blank, masked, a sentinel or not a number."""
    if not pd.api.types.is_numeric_dtype(column):
        text = column.astype("string").str.strip().str.replace("−", "-")
        column = pd.to_numeric(text, errors="coerce")
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values[~(np.abs(values) < _LARGEST)] = np.nan
    if sentinels:
        values[np.isin(values.astype(np.float32), np.float32(SENTINELS))] = np.nan
    return values

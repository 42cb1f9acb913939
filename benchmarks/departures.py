"""How far a table of results or pseudodata has moved from an earlier one."""

import re

import numpy as np
import pandas as pd

# Of σ, or of the other scales below. It leaves room for sums in single precision, in another order.
TOLERANCE = 0.003


def departures(then: pd.DataFrame, now: pd.DataFrame) -> dict[str, float]:
    """Each earlier column's largest change. Changed text, or a number lost or gained, is infinite.

    Estimates are measured in their own σ, probabilities and the log evidence in units of 1, χ² in
    its own size, and anything else, such as pseudodata, in thousandths of its size.
    """
    if len(then) != len(now):
        return {"the number of rows": np.inf}
    if list(now.columns[: len(then.columns)]) != list(then.columns):
        return {"the order of the columns": np.inf}
    return {name: _departure(name, then, now[name]) for name in then}


def beyond_tolerance(then: pd.DataFrame, now: pd.DataFrame) -> dict[str, float]:
    return {name: size for name, size in departures(then, now).items() if size > TOLERANCE}


def _departure(name: str, then: pd.DataFrame, now: pd.Series) -> float:
    if not all(map(pd.api.types.is_numeric_dtype, (then[name], now))):
        return 0.0 if _texts(then[name]) == _texts(now) else np.inf
    old, new = (column.to_numpy(float, na_value=np.nan) for column in (then[name], now))
    if (np.isnan(old) != np.isnan(new)).any():
        return np.inf
    moved = ~np.isnan(old) & (old != new)
    with np.errstate(divide="ignore"):
        sizes = np.abs(new[moved] - old[moved]) / _scale(name, then, old)[moved]
    return float(np.nan_to_num(sizes, nan=np.inf, posinf=np.inf).max(initial=0))


def _scale(name: str, table: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    sd = re.sub(r"(^value|(?<=_)(mean|sd|p\d\d))$", "sd", name)
    if sd.endswith("sd") and sd in table:
        return table[sd].to_numpy(float, na_value=np.nan)
    if re.search(r"^p_|weight$|^log_evidence$", name):
        return np.ones(len(values))
    if name == "chi2_min":
        return np.maximum(values, 1)
    return 1e-3 * np.maximum(np.abs(values), 1)


def _texts(column: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else str(cell) for cell in column]

"""Where a calibration's stars lie in the Kiel diagram: spreading them over it, and their range."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from starfathom.core.support.arrays import Array
from starfathom.core.survey.calibration import GIANTS_TO_DWARFS, Centre, Taught

_CELL = {"logteff": 0.02, "logg": 0.25}
_STRAY = 0.002  # a cell with a smaller share of the stars may hold only a pipeline's failures
# How far the range reaches beyond the third star from its end, and what it is rounded to.
_REACH = {"teff": (300.0, 10.0), "logg": (0.3, 0.01), "mh": (0.3, 0.01)}
_SPANS = {"teff": (1100, 99_000), "logg": (-2.9, 9.9), "mh": (-9.9, 2.9)}


def spread_evenly(measured: Mapping[str, Array], magnitude: Array, count: int) -> Array:
    """So many rows, with as many from each cell as from any other, while it has them.

    A cell's brighter half goes first, since its parallaxes are the better. No parallax is looked
    at: to choose by those would bias what is learned.
    """
    cell = np.zeros(len(magnitude), int)
    for name, size in _CELL.items():
        if name in measured:
            cell = 1000 * cell + np.nan_to_num(np.clip(measured[name], -2, 9) // size, nan=400)
    cells = pd.Series(np.nan_to_num(magnitude, nan=99)).groupby(cell)
    is_faint = cells.rank(pct=True).to_numpy() > 0.5
    turn = pd.Series(is_faint + np.random.default_rng(0).random(len(cell))).groupby(cell).rank()
    share = np.minimum(cells.transform("size").to_numpy(), _STRAY * len(cell))
    return np.sort(np.argsort(turn.to_numpy() / share, kind="stable")[:count])


def centre_of(measured: Mapping[str, Array]) -> Centre:
    """Round values near the stars' medians."""
    places = {"teff": -2, "logg": 1, "mh": 1}
    medians = {name: np.nanmedian(x) for name, x in _natural(measured).items()}
    return Centre(**{name: round(float(x), places[name]) + 0.0 for name, x in medians.items()})


def range_of(measured: Mapping[str, Array]) -> Taught:
    """A stray star or two do not stretch it."""
    values, ends = _natural(measured), {}
    for name, x in values.items():
        ends[name] = _ends(x, name)
    if "teff" in values and "logg" in values:
        teff, logg, (giants, dwarfs) = values["teff"], values["logg"], GIANTS_TO_DWARFS
        low, high = ends["logg"]
        kinds = [teff[np.isfinite(teff) & own] for own in (logg > giants, logg < dwarfs)]
        if low < dwarfs and high > giants and min(map(len, kinds)) >= 5:
            ends["teff"], ends["giant_teff"] = (_ends(x, "teff") for x in kinds)
    return Taught(
        **{f"{name}_{side}": pair[k] for name, pair in ends.items() for k, side in _SIDES}
    )


_SIDES = ((0, "min"), (1, "max"))


def _natural(measured: Mapping[str, Array]) -> dict[str, Array]:
    values = {name: measured[name] for name in ("logg", "mh") if name in measured}
    if "logteff" in measured:
        values["teff"] = 10 ** measured["logteff"]
    return {name: np.clip(x, *_SPANS[name]) for name, x in values.items() if np.isfinite(x).any()}


def _ends(values: Array, name: str) -> tuple[float, float]:
    x, (reach, step) = np.sort(values[np.isfinite(values)]), _REACH[name]
    third = min(2, (len(x) - 1) // 2)
    low, high = max(x[0], x[third] - reach), min(x[-1], x[-1 - third] + reach)
    return round(np.floor(low / step) * step, 2), round((np.floor(high / step) + 1) * step, 2)

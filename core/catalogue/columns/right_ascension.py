"""A right ascension with no unit that never passes 24 may be in hours, or in radians."""

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import Doubt, Recipe
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array

_ENOUGH = 8  # stars, to judge a unit by how they spread over the sky


def degrees_note(column: Column, pair: tuple[Recipe, Recipe], sample: FirstRows) -> list[str]:
    """A note if it might not be degrees. Raises Doubt if the stars' spread says that it is not."""
    ra, dec = _places(pair, sample)
    if not len(ra) or ra.max() > 24:
        return []
    note = [f"{column.name} is read as degrees. If it is hours, say --unit ra=hour."]
    if min(len(set(ra)), len(set(dec))) < _ENOUGH:
        return note
    # No field has a reason to end at 24°, as the sky does at 24 hours.
    span = np.ptp(ra)
    fills_the_clock = span > 12 and 24 - ra.max() < min(2, 5 * span / len(ra))
    # A program that gave our own name to degrees is doubted only if the signs are beyond chance.
    is_trusted = sample.in_memory and column.name == "ra"
    in_radians = ra.max() <= 2 * np.pi and np.abs(dec).max() <= np.pi / 2 and np.ptp(dec) > 0.1
    if in_radians and not (is_trusted and span < 5.5):
        raise Doubt(
            f"{column.name} has no unit, and looks like radians. Say --unit ra=rad "
            "--unit dec=rad, or --unit ra=deg.",
            ["--unit", "ra=rad", "--unit", "dec=rad"],
        )
    # The top of a table that is sorted by right ascension is a narrow strip, too.
    is_top = bool(np.all(np.diff(ra) > -0.5)) and ra.min() < 1
    is_narrow = np.ptp(dec) > 4 * span * np.cos(np.radians(np.median(dec)))
    is_polar = np.abs(dec).min() > 65 and np.ptp(dec) < 10  # the Small Magellanic Cloud is
    looks_like = is_narrow or (span > 12 and not is_polar)
    if fills_the_clock or (looks_like and not is_top and not is_trusted):
        raise Doubt(
            f"{column.name} has no unit, and looks like hours: it never passes 24. "
            "Say --unit ra=hour, or --unit ra=deg.",
            ["--unit", "ra=hour"],
        )
    return note


def _places(pair: tuple[Recipe, Recipe], sample: FirstRows) -> Array:
    """Of the first rows; or, if none of those passes 24, of rows from all through the file."""

    def known(cells: pa.Table) -> Array:
        places = np.array([recipe.make(cells) for recipe in pair])
        return places[:, np.isfinite(places).all(axis=0)]

    first = known(sample.cells)
    if sample.is_whole or (first[0] > 24).any():
        return first
    parts = []
    for cells in sample.all_rows([*pair[0].needs, *pair[1].needs]):
        if (places := known(cells)).size:
            rows = np.union1d(np.arange(0, places.shape[1], 50), places[0].argmax())
            parts.append(places[:, rows])
            if places[0].max() > 24:
                break
    return np.hstack(parts) if parts else first

"""Magnitudes that only their values give away: absolute ones, and zeros that stand for none."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import Recipe
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import BANDS, SOLAR, band_terms, is_band, is_colour
from starfathom.core.values.vocabulary import vocabulary

GAIA = ("G", "BP", "RP")
_BRIGHT = 3.0  # mag; a table with such stars may hold Vega, whose 0 is real
_NEAR = 1.5  # mag of distance modulus, or 20 pc


def looks_absolute(
    band: str, column: Column, recipes: Mapping[str, Recipe], sample: FirstRows
) -> bool:
    """Whether it is spelled as VizieR spells those, and would put the stars within 20 pc."""
    if not re.fullmatch(r"[A-Za-z]{1,2}(Mag|MAG)", column.stem):
        return False
    if all(other.stem == other.stem.upper() for other in sample):  # then its case says nothing
        return False

    def values(ours: str, otherwise: float) -> Array:
        given = recipes[ours].make(sample.cells) if ours in recipes else np.nan
        return np.asarray(np.nan_to_num(given + np.zeros(len(sample)), nan=otherwise))

    if np.median(values("parallax", 0)) > 40:  # they are that near
        return False
    teff = values("teff", 0)
    teff = np.where(teff > 0, teff, 10 ** values("logteff", np.log10(SOLAR["teff"])))
    # A star of the Sun's mass, with a rough colour, is right to a magnitude.
    bolometric = 4.74 + 2.5 * (values("logg", 4.5) - 4.44) - 10 * np.log10(teff / SOLAR["teff"])
    cooling = np.maximum(SOLAR["teff"] / teff - 1, 0)
    reddest = vocabulary()["photometry"]["reddest"]
    colour = (1.55 + 4.5 * cooling) * reddest.get(band, 0) / reddest["K"]
    modulus = recipes[band].make(sample.cells) - (bolometric + 3 * cooling**2 - colour)
    return bool(np.isfinite(modulus).any() and np.nanmedian(modulus) < _NEAR)


def without_zeros(recipes: Mapping[str, Recipe], sample: FirstRows) -> dict[str, Recipe]:
    """New recipes for the magnitudes in which an exact 0 is a mark for none, and their colours."""
    bands = {ours: recipe for ours, recipe in recipes.items() if is_band(ours)}
    values = {ours: recipe.make(sample.cells) for ours, recipe in bands.items()}
    others = np.concatenate([[], *(x[np.isfinite(x) & (x != 0)] for x in values.values())])
    is_faint = len(others) > 0 and others.min() > _BRIGHT
    # Only the classical bands have stars so bright.
    marked = {x: y for x, y in bands.items() if is_faint or x in GAIA or x not in BANDS}
    found = {}
    for ours, recipe in recipes.items():
        terms = GAIA if set(band_terms(ours)) <= set(GAIA) else tuple(band_terms(ours))
        if ours in marked:
            found[ours] = _unless_zero(recipe, [], bool((values[ours] == 0).any()))
        elif is_colour(ours) and (parts := [marked[x] for x in terms if x in marked]):
            found[ours] = _unless_zero(recipe, parts, False)
    return found


def _unless_zero(recipe: Recipe, bands: list[Recipe], is_seen: bool) -> Recipe:
    """A colour may well be 0, so it is missing only if it is made from such a mark."""

    def make(cells: pa.Table) -> Array:
        values = recipe.make(cells)
        is_mark = values == 0
        if bands:
            is_mark |= np.abs(values) > 8  # a magnitude less 0
            is_mark &= np.any([band.make(cells) == 0 for band in bands], axis=0)
        return np.where(is_mark, np.nan, values)

    how = ", ".join(filter(None, [recipe.how, "with 0 as missing" if is_seen else ""]))
    also = tuple(name for band in bands for name in band.needs)
    return replace(recipe, make=make, how=how, also=(*recipe.also, *also))

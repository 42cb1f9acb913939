"""Whether a column that is named like a parallax is a measured one, in milliarcseconds."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import Doubt, Recipe
from starfathom.core.catalogue.columns.uncertainties import error_recipe
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array
from starfathom.core.values.column_names import Meaning, qualifier
from starfathom.core.values.observables import BANDS
from starfathom.core.values.units import says_nothing
from starfathom.core.values.vocabulary import key

_ESTIMATED = re.compile(r"(?i)(spectro-?)?(photometric|spectroscopic|isochrone) parallax")
_METHODS = re.compile(r"sp|spec(tro)?(phot)?|phot|iso(chrone)?")
_MISSIONS = re.compile(r"(?i)tgas|gaia|hip|dr[1-4]|trig")
_DISTANCES = ("distance", "dist", "distkpc", "distpc", "distancekpc", "distancepc")


def is_estimate(column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows) -> bool:
    """Whether it is only another fit's distance, upside down, as RAVE's `parallax` is."""
    said = _ESTIMATED.search(column.description) and "trig" not in column.description.lower()
    if said or any(map(_METHODS.fullmatch, qualifier(column.stem))):
        return True
    distances = [x for x in sample if key(x.stem) in _DISTANCES]
    if not distances or _MISSIONS.search(f"{column.stem} {column.description}"):
        return False
    parallax, error = sample.numbers(column.name), _errors(column, sample)
    known = np.isfinite(parallax) & (error > 0)
    if not known.any() or parallax[known].min() <= 0:
        return False
    products = [parallax * sample.numbers(x.name) for x in distances]
    # In pc or in kpc, and a mean distance is not quite the inverse of a mean parallax.
    if not any(_is_near(x[known] / unit) for x in products for unit in (1, 1000)):
        return False
    relative = np.log10(error[known] / parallax[known])
    if np.median(relative) < np.log10(0.05):
        return False
    rivals = (x for x, found in meanings.items() if found.ours == "parallax" and x != column)
    if any(_MISSIONS.search(x.stem) for x in rivals):
        return True
    # An astrometer's errors do not shrink with the parallax, and those of a distance modulus do.
    spread = np.log10(error[known]).std()
    return bool(known.sum() >= 5 and spread > 0.2 and relative.std() < 0.7 * spread)


def _is_near(ratios: Array) -> bool:
    return bool(np.mean((ratios > 0.8) & (ratios < 1.5)) > 0.7)


def _errors(column: Column, sample: FirstRows) -> Array:
    with suppress(Doubt):
        if recipe := error_recipe("parallax", column, sample):
            return np.asarray(recipe.make(sample.cells))
    return np.full(len(sample), np.nan)


def stars_in_arcseconds(column: Column, recipes: Mapping[str, Recipe], sample: FirstRows) -> int:
    """How many stars show it: taken for mas, they would be 15 magnitudes too bright."""
    bands = [ours for ours in recipes if ours in BANDS]
    if not says_nothing(column.unit) or not bands:
        return 0
    parallax = recipes["parallax"].make(sample.cells)
    apparent = np.fmin.reduce([recipes[band].make(sample.cells) for band in bands])
    known = np.isfinite(parallax + apparent)
    if not known.any() or np.mean(parallax[known] > 0) < 0.9 or parallax[known].max() >= 1:
        return 0
    absolute = apparent + 5 * np.log10(np.where(parallax > 0, parallax, np.nan) / 100)
    # Hardly a star outshines absolute magnitude −8, and none with log g > 2 reaches −4.5.
    gravity = recipes["logg"].make(sample.cells) if "logg" in recipes else np.nan
    brightest = np.where(gravity > 2, -4.5, -8)
    is_precise = np.mean(parallax < 2 * _errors(column, sample)) < 0.5
    return int(known.sum()) if is_precise and np.mean((absolute < brightest)[known]) > 0.5 else 0

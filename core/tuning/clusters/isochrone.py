"""Small grids that are cut to order, so that a likelihood is smooth in age and metallicity."""

from itertools import pairwise

import numpy as np

from starfathom.core.models import extinction
from starfathom.core.models.choice import Models
from starfathom.core.models.families import load_family
from starfathom.core.models.grid import Grid, load_grid
from starfathom.core.models.isochrones import IsochroneSet
from starfathom.core.models.own import own_set
from starfathom.core.models.patches import cut_isochrone
from starfathom.core.models.tabulated import source_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import LN10, is_band

# The widths of one population's laws: in dex, and as a share of its age.
MH_SPREAD, AGE_SPREAD = 0.02, 0.01
_REACH = 4  # σ of those laws that one isochrone's cell spans on each side
_FINE_STEP, _COARSE_STEP = 0.06, 0.2  # mag along an isochrone
_COARSE_MH, _COARSE_LOGAGE, _YOUNGEST_COARSE = 0.25, 0.15, 8.5
_sources: Recent[IsochroneSet] = Recent(2)
_grids: Recent[Grid] = Recent(16)


def age_sigma(age: float) -> float:
    """Of one population, in Gyr. The least is the law's own bound."""
    return max(AGE_SPREAD * age, 0.001)


def one_isochrone(models: Models, mh: float, age: float) -> Grid:
    """A grid of one cell, about this metallicity and this age in Gyr."""
    sides = _REACH * np.array([-1.0, 1.0])
    logage = 9 + np.log10(age) + sides * age_sigma(age) / (age * LN10)
    return _grids.get(
        (models, mh, age), lambda: _cut(models, mh + sides * MH_SPREAD, logage, _FINE_STEP)
    )


def coarse_grid(models: Models) -> Grid:
    """For a galaxy's wide laws, which need little detail. It has no very young stars."""
    limits = load_grid(models).limits
    (poorest, richest), (youngest, oldest) = limits["mh"], limits["logage"]
    if oldest > _YOUNGEST_COARSE + _COARSE_LOGAGE:
        youngest = max(youngest, _YOUNGEST_COARSE)
    mh = np.linspace(poorest, richest, 1 + max(round((richest - poorest) / _COARSE_MH), 1))
    logage = np.linspace(youngest, oldest, 1 + max(round((oldest - youngest) / _COARSE_LOGAGE), 1))
    return _grids.get(models, lambda: _cut(models, mh, logage, _COARSE_STEP))


def as_seen(grid: Grid, name: str, modulus: float, av: float) -> Array:
    """Any observable of a grid's single stars, at a distance and behind dust."""
    ratio = extinction.ratio(name, grid["logteff"], np.array(av), grid.extinctions)
    return grid[name] + av * ratio + (modulus if is_band(name) else 0)


def interpolable(models: Models) -> IsochroneSet:
    """The isochrones behind a grid. A user's are refused if they can only be used as tabulated."""

    def load() -> IsochroneSet:
        if models.files is None:
            return load_family(models.family)
        source = source_of(own_set(models.files, models.bands))
        if not isinstance(source, IsochroneSet):
            raise InputError(
                "A cluster's fit needs isochrones that can be interpolated, and yours can only "
                "be used as tabulated. Choose one of the bundled families with --models."
            )
        return source

    return _sources.get(load_grid(models).key, load)


def _cut(models: Models, mh_edges: Array, logage_edges: Array, step: float) -> Grid:
    source = interpolable(models)
    pieces: list[dict[str, Array]] = []
    for i, mh in enumerate(pairwise(mh_edges)):
        for j, logage in enumerate(pairwise(logage_edges)):
            piece = cut_isochrone(source, np.array(mh), np.array(logage), step, len(pieces) + 1)
            node = np.ones(len(piece["mass_low"]), np.int16)
            pieces.append({**piece, "mh_node": i * node, "age_node": j * node})
    patches = {name: np.concatenate([p[name] for p in pieces], axis=-1) for name in pieces[0]}
    return Grid(mh_edges, logage_edges, patches, None, models.seismology, models.extinctions)

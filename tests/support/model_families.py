"""The bundled families of isochrones, each loaded once for all tests."""

from functools import cache

import numpy as np
import pytest

from starfathom.core.models.choice import FAMILIES
from starfathom.core.models.families import load_family
from starfathom.core.models.isochrones import LOGG, LOGTEFF, MBOL, rows_at
from starfathom.core.models.patches import cut_isochrone

family = cache(load_family)
every_family = pytest.mark.parametrize("name", FAMILIES)


def patches_at(name, mh, logage, step=0.1):
    """The patches of one cell of the default size."""
    edges = np.array([-0.5, 0.5])
    return cut_isochrone(family(name), mh + 0.125 * edges, logage + 0.025 * edges, step, 1)


def models_sun(name):
    """The row of the solar-metallicity star that has the Sun's temperature and gravity."""
    stars = []
    for logage in np.arange(9.3, 10, 0.005):
        isochrone = family(name).at(0, logage)
        dwarfs = isochrone[: np.argmax(isochrone[:, LOGG] < 4.35)]
        row = np.interp(-4.438, -dwarfs[:, LOGG], np.arange(len(dwarfs)))
        stars.append(rows_at(dwarfs, np.array([row]))[0])
    sun = min(stars, key=lambda star: abs(10 ** star[LOGTEFF] - 5772))
    assert 10 ** sun[LOGTEFF] == pytest.approx(5772, abs=3)
    return sun


def distance_to(isochrone, logteff, mbol):
    """How far stars are from the nearest inhabited part of an isochrone, in magnitudes."""
    steps = np.flatnonzero(np.diff(isochrone[:, 0]) > 1e-12)
    line = rows_at(isochrone, (steps[:, None] + np.linspace(0, 1, 5)).ravel())
    gaps = np.hypot(10 * (line[:, LOGTEFF] - logteff[:, None]), line[:, MBOL] - mbol[:, None])
    return gaps.min(axis=1)
